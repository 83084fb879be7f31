//! Whole passes through the horizon, driven by failures and repairs.

use std::ops::Range;

use super::Trace;
use super::devices::Devices;
use crate::Engine;
use crate::adequacy::{Evaluator, Halt, Shortfall};
use crate::sampling::YearEvents;
use crate::system::{BLOCK, LossBounds, Moment, Outage, System};
use crate::tally::{Tally, Whole};
use crate::vector::reset;

pub fn run_years(
    engine: &Engine,
    years: Range<u64>,
    evaluator: &mut Evaluator,
    tally: &mut Tally,
    trace: Option<&mut Trace>,
) -> Result<(), Halt> {
    let (system, bounds) = (&engine.system, &engine.sampler.bounds);
    let selected = || {
        (0..).zip(&system.model.stratum_of_step).filter(|(_, s)| s.is_some()).map(|(step, _)| step)
    };
    let span = selected().next().unwrap_or(0)..selected().last().map_or(0, |last: usize| last + 1);
    let mut events = YearEvents::default();
    let mut pass = Pass { system, bounds, evaluator, tally, trace, year: Year::default() };
    for number in years {
        pass.evaluator.check_cancel()?;
        pass.evaluator.effort.states += span.len() as u64;
        let when = engine.sampler.moment(system, &[span.start as u32], number);
        events.draw(&system.model, &engine.clocks, &engine.sampler.streams, number, when.scenario);
        pass.tally.begin(number, number);
        pass.year.start(system, when, span.end as u32 - 1);

        let mut reached = span.start;
        for step in events.steps().take_while(|&step| step < span.end) {
            pass.run_steps(reached..step)?;
            reached = reached.max(step);
            events.at(step).for_each(|(source, change)| pass.year.change(bounds, source, change));
        }
        pass.run_steps(reached..span.end)?;
        pass.tally.end_event();
        pass.tally.file_year();
    }
    Ok(())
}

#[derive(Default)]
struct Year {
    when: Moment,
    down: Vec<i32>,
    /// In the steps of `LossBounds`.
    loss: i64,
    /// `down` as a list, where `state_is_current`.
    state: Vec<Outage>,
    state_is_current: bool,
    devices: Devices,
    at_rest: bool,
    shortfall: Shortfall,
    last_failed: Option<(u32, u32)>,
}

impl Year {
    fn start(&mut self, system: &System, when: Moment, last_step: u32) {
        reset(&mut self.down, system.model.sources.len(), 0);
        (self.when, self.loss) = (when, 0);
        (self.state_is_current, self.last_failed) = (false, None);
        self.devices.start(system, when, last_step);
        self.at_rest = self.devices.at_rest(system);
    }

    #[inline]
    fn change(&mut self, bounds: &LossBounds, source: usize, change: i32) {
        self.down[source] += change;
        self.state_is_current = false;
        self.loss += i64::from(change) * i64::from(bounds.unit_losses[source]);
    }

    fn list_state(&mut self) {
        if !std::mem::replace(&mut self.state_is_current, true) {
            self.state.clear();
            let down = (0..).zip(&self.down).filter(|(_, units)| **units > 0);
            self.state.extend(down.map(|(source, &units)| Outage { source, units: units as u32 }));
        }
    }
}

struct Pass<'a, 'e, 't> {
    system: &'a System,
    bounds: &'a LossBounds,
    evaluator: &'a mut Evaluator<'e>,
    tally: &'a mut Tally<'t>,
    trace: Option<&'a mut Trace>,
    year: Year,
}

impl Pass<'_, '_, '_> {
    /// Steps in which no component changes state.
    #[inline]
    fn run_steps(&mut self, steps: Range<usize>) -> Result<(), Halt> {
        let (bounds, loss) =
            (self.bounds, if self.trace.is_some() { i64::MAX } else { self.year.loss });
        let first_cell = self.system.margins.cell(Moment { step: 0, ..self.year.when });
        let clears = |year: &Year, limit: u16| year.at_rest && loss < i64::from(limit);
        // Most spans lie in one or two blocks, or lose too little to matter in any.
        let blocks = [steps.start, steps.end.max(1) - 1].map(|step| (first_cell + step) / BLOCK);
        let nearby = bounds
            .by_block
            .get(blocks[0])
            .map_or(0, |&first| first.min(bounds.by_block[blocks[1]]));
        if clears(&self.year, if blocks[1] <= blocks[0] + 1 { nearby } else { bounds.always }) {
            return Ok(());
        }
        let mut step = steps.start;
        while step < steps.end {
            let cell = first_cell + step;
            if clears(&self.year, bounds.by_block[cell / BLOCK]) {
                step += BLOCK - cell % BLOCK;
                continue;
            }
            if !clears(&self.year, bounds.by_cell[cell]) {
                self.run_step(step as u32)?;
            }
            step += 1;
        }
        Ok(())
    }

    #[inline(never)]
    fn run_step(&mut self, step: u32) -> Result<(), Halt> {
        let (system, evaluator, year) = (self.system, &mut *self.evaluator, &mut self.year);
        evaluator.check_cancel()?;
        year.list_state();
        let when = Moment { step, ..year.when };
        let mut unaided_mw = 0.0;
        if self.trace.is_some() {
            if evaluator.dispatch(when, &year.state)? {
                unaided_mw = evaluator.hour.shed_mw;
            }
        } else if year.at_rest && !evaluator.fails(when, &year.state)? {
            return Ok(());
        }
        let opening_mwh = self.trace.as_ref().map(|_| year.devices.held_mwh.clone());
        if system.model.devices.is_empty() {
            year.shortfall.describe(system, &evaluator.hour, &year.state, &[]);
        } else {
            evaluator.hour.conditions.set(system, when, &year.state);
            evaluator.hour.conditions.fill(system, false);
            year.devices.offer(system, &evaluator.hour.conditions);
            evaluator.fails_with(&mut year.devices.plan)?;
            year.shortfall.describe(
                system,
                &evaluator.hour,
                &year.state,
                &year.devices.plan.offers,
            );
            year.devices.carry_out(system, &mut year.shortfall);
            year.at_rest = year.devices.at_rest(system);
        }
        if let (Some(trace), Some(opening_mwh)) = (&mut self.trace, opening_mwh) {
            trace.add_step(
                system,
                &mut evaluator.hour.conditions,
                [unaided_mw, year.shortfall.shed_mw],
            );
            for (device, offer) in year.devices.plan.offers.iter().enumerate() {
                trace.add_device(offer, opening_mwh[device], year.devices.held_mwh[device]);
            }
        }
        if year.shortfall.shed_mw > 0.0 {
            self.record(step);
        }
        Ok(())
    }

    fn record(&mut self, step: u32) {
        let model = &self.system.model;
        let (last_step, mut last_day) = self.year.last_failed.unwrap_or((u32::MAX, u32::MAX));
        if last_step.checked_add(1) != Some(step) {
            self.tally.end_event();
        }
        self.tally.record(&self.year.shortfall, 1.0);
        let day = ((f64::from(step) + 0.5) * model.duration_h[0] / 24.0) as u32;
        if model.stratum_of_step[step as usize].is_some()
            && day != std::mem::replace(&mut last_day, day)
        {
            let days = self.tally.whole(Whole::Days);
            (days[0], days[1]) = (days[0] + 1.0, 1.0);
        }
        self.year.last_failed = Some((step, last_day));
    }
}
