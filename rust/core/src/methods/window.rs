//! The run of failed steps around a failed snapshot.

use super::Trace;
use crate::Engine;
use crate::adequacy::{Evaluator, Halt, Shortfall};
use crate::sampling::{Direction, Walker};
use crate::system::Outage;
use crate::tally::Tally;

pub struct Window {
    /// The first `length` are in use; the rest keep their memory for later windows.
    pool: Vec<Shortfall>,
    length: usize,
    snapshot_step: u32,
    walkers: [Walker; 2],
    /// Whether the failure went on beyond the longest window that is followed.
    pub is_cut: bool,
}

impl Window {
    pub fn new() -> Self {
        let walkers = [Walker::new(Direction::Backward), Walker::new(Direction::Forward)];
        Self { pool: Vec::new(), length: 0, snapshot_step: 0, walkers, is_cut: false }
    }

    /// In order of time.
    pub fn steps(&self) -> &[Shortfall] {
        &self.pool[..self.length]
    }

    /// Walks both ways from the failed state that the evaluator holds.
    pub fn find(
        &mut self,
        engine: &Engine,
        evaluator: &mut Evaluator,
        sample: u64,
        state: &[Outage],
    ) -> Result<(), Halt> {
        let (system, when) = (&engine.system, evaluator.hour.conditions.when);
        let Self { pool, length, walkers, .. } = self;
        *length = 0;
        let mut keep = |evaluator: &Evaluator, state: &[Outage]| {
            if *length == engine.settings.max_window {
                return false;
            }
            if *length == pool.len() {
                pool.push(Shortfall::default());
            }
            pool[*length].describe(system, &evaluator.hour, state, &[]);
            *length += 1;
            true
        };
        keep(evaluator, state);
        for walker in walkers.iter_mut() {
            walker.start(&engine.clocks, &engine.sampler.streams, sample, when, state);
        }

        // Taking turns keeps the snapshot in the middle of a window that has to be cut.
        let (mut walking, mut is_cut) = ([true; 2], false);
        while walking.contains(&true) {
            evaluator.check_cancel()?;
            for (walker, walking) in
                walkers.iter_mut().zip(&mut walking).filter(|(_, walking)| **walking)
            {
                *walking = walker.advance(&system.model, &engine.clocks) && {
                    evaluator.effort.states += 1;
                    evaluator.fails(walker.when, &walker.state)?
                };
                if *walking && !keep(evaluator, &walker.state) {
                    (*walking, is_cut) = (false, true);
                }
            }
        }
        self.pool[..self.length].sort_unstable_by_key(|shortfall| shortfall.when.step);
        (self.snapshot_step, self.is_cut) = (when.step, is_cut);
        Ok(())
    }

    /// Pseudo-sequential: the snapshot alone counts, and the window gives its runs their length.
    pub fn record_snapshot(
        &self,
        weight: f64,
        evaluator: &mut Evaluator,
        tally: &mut Tally,
        trace: Option<&mut Trace>,
    ) {
        for step in self.steps() {
            tally.record(step, if step.when.step == self.snapshot_step { weight } else { 0.0 });
        }
        tally.end_event();
        let Some(trace) = trace else { return };
        for step in self.steps() {
            let conditions = &mut evaluator.hour.conditions;
            conditions.set(evaluator.system, step.when, &step.state);
            trace.add_step(evaluator.system, conditions, [step.shed_mw; 2]);
        }
    }
}
