//! Whole passes through the horizon, driven by failures and repairs.

use std::ops::Range;

use super::Trace;
use super::devices::Devices;
use crate::Engine;
use crate::adequacy::{Evaluator, Halt, Shortfall};
use crate::sampling::{Spell, Spells};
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
    let (mut spells, mut bound_changes) = (Spells::default(), Vec::new());
    let blocks = system.model.steps().div_ceil(BLOCK);
    let mut pass = Pass { system, bounds, evaluator, tally, trace, year: Year::default() };
    for number in years {
        pass.evaluator.check_cancel()?;
        pass.evaluator.effort.states += span.len() as u64;
        let when = engine.sampler.moment(system, &[span.start as u32], number);
        spells.draw(&system.model, &engine.clocks, &engine.sampler.streams, number, when.scenario);
        pass.tally.begin(number, number);
        pass.year.start(system, when, span.end as u32 - 1);

        // Most blocks of steps would succeed even if all their outages came at once.
        reset(&mut bound_changes, blocks + 1, 0_i64);
        for spell in &spells.all {
            let loss = i64::from(bounds.unit_losses[spell.source as usize]);
            bound_changes[spell.start as usize / BLOCK] += loss;
            bound_changes[(spell.end as usize).div_ceil(BLOCK)] -= loss;
        }
        let scenario = system.margins.cell(when) / system.model.steps();
        let limits = &bounds.by_block[scenario * blocks..][..blocks];
        let mut bound = 0;
        for (block, (change, &limit)) in bound_changes.iter().zip(limits).enumerate() {
            bound += change;
            if !pass.clears(bound, limit) {
                let steps = (block * BLOCK).max(span.start)..((block + 1) * BLOCK).min(span.end);
                if !steps.is_empty() {
                    spells.during(steps.start as u32..steps.end as u32, &mut pass.year.spells);
                    pass.run_block(steps)?;
                }
            }
        }
        pass.tally.end_event();
        pass.tally.file_year();
    }
    Ok(())
}

#[derive(Default)]
struct Year {
    when: Moment,
    /// Those of the current block of steps.
    spells: Vec<Spell>,
    state: Vec<Outage>,
    devices: Devices,
    at_rest: bool,
    shortfall: Shortfall,
    /// The last failed step, and the last day counted.
    last_failed: Option<(u32, u32)>,
}

impl Year {
    fn start(&mut self, system: &System, when: Moment, last_step: u32) {
        (self.when, self.last_failed) = (when, None);
        self.devices.start(system, when, last_step);
        self.at_rest = self.devices.at_rest(system);
    }

    fn list_state(&mut self, step: u32) {
        self.state.clear();
        for spell in self.spells.iter().filter(|spell| (spell.start..spell.end).contains(&step)) {
            match self.state.last_mut() {
                Some(outage) if outage.source == spell.source => outage.units += 1,
                _ => self.state.push(Outage { source: spell.source, units: 1 }),
            }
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
    /// Whether steps with this loss and limit can be passed over.
    #[inline]
    fn clears(&self, loss: i64, limit: u16) -> bool {
        loss < i64::from(limit) && self.year.at_rest && self.trace.is_none()
    }

    fn run_block(&mut self, steps: Range<usize>) -> Result<(), Halt> {
        let mut changes = [0_i64; BLOCK + 1];
        for spell in &self.year.spells {
            let loss = i64::from(self.bounds.unit_losses[spell.source as usize]);
            changes[(spell.start as usize).max(steps.start) - steps.start] += loss;
            changes[(spell.end as usize).min(steps.end) - steps.start] -= loss;
        }
        let first_cell =
            self.system.margins.cell(Moment { step: steps.start as u32, ..self.year.when });
        let mut loss = 0;
        for ((step, change), &limit) in steps.zip(changes).zip(&self.bounds.by_cell[first_cell..]) {
            loss += change;
            if !self.clears(loss, limit) {
                self.run_step(step as u32)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn run_step(&mut self, step: u32) -> Result<(), Halt> {
        let (system, evaluator, year) = (self.system, &mut *self.evaluator, &mut self.year);
        evaluator.check_cancel()?;
        year.list_state(step);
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
