//! The one way in which every method learns what a state sheds.

use std::sync::atomic::{AtomicBool, Ordering};

use super::program::Program;
use super::{Hour, StoragePlan};
use crate::Engine;
use crate::system::{Moment, Outage, System};

/// Why a batch stopped before its end. It then gives no tally at all.
#[derive(Debug, PartialEq)]
pub enum Halt {
    Cancelled,
    SolverFailed,
}

/// Solves what screening cannot prove, writing the answer into the hours and the offers.
pub trait Solver {
    fn solve(
        &mut self,
        system: &System,
        hours: &mut [Hour],
        storage: &mut StoragePlan,
    ) -> Result<(), Halt>;
}

/// How many states, or windows, got how far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub states: u64,
    pub redispatches: u64,
    pub solver_calls: u64,
    /// Roughly the arithmetic that redispatch took.
    pub redispatch_work: u64,
}

pub struct Evaluator<'a> {
    pub system: &'a System,
    /// The state last given to `fails` or `dispatch`.
    pub hour: Hour,
    pub effort: Effort,
    participation: &'a [f64],
    redispatcher: Redispatcher<'a>,
    terms: Vec<(usize, f64)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(engine: &'a Engine, solver: &'a mut dyn Solver, cancel: &'a AtomicBool) -> Self {
        Self {
            system: &engine.system,
            hour: Hour::default(),
            effort: Effort::default(),
            participation: &engine.participation,
            redispatcher: Redispatcher {
                program: engine.settings.screening.then(Program::default),
                solver,
                cancel,
            },
            terms: Vec::new(),
        }
    }

    #[inline]
    pub fn screening(&self) -> bool {
        self.redispatcher.program.is_some()
    }

    #[inline]
    pub fn check_cancel(&self) -> Result<(), Halt> {
        self.redispatcher.check_cancel()
    }

    /// Whether the margin alone proves success.
    #[inline]
    fn is_safe(&self, when: Moment, state: &[Outage]) -> bool {
        self.system.effects.worst_loss_mw(state)
            <= self.system.margins.safe_mw[self.system.margins.cell(when)]
            && self.screening()
    }

    /// Whether the state sheds load. Only if it does is `hour` sure to hold its dispatch.
    pub fn fails(&mut self, when: Moment, state: &[Outage]) -> Result<bool, Halt> {
        if self.is_safe(when, state) {
            return Ok(false);
        }
        self.check_cancel()?;
        let (system, screening) = (self.system, self.screening());
        let conditions = &mut self.hour.conditions;
        conditions.set(system, when, state);
        if screening
            && conditions.circuits_out.is_empty()
            && !system.model.circuits.is_empty()
            && let Some(dense) = system.dense_flows(conditions.grid)
            && dense.serves(system, conditions, &mut self.terms)
        {
            return Ok(false);
        }
        conditions.fill(system, true);
        self.settle(&mut StoragePlan::default())
    }

    /// As `fails`, but `hour` always ends up with the dispatch and its flows.
    pub fn dispatch(&mut self, when: Moment, state: &[Outage]) -> Result<bool, Halt> {
        self.hour.conditions.set(self.system, when, state);
        self.hour.conditions.fill(self.system, true);
        self.settle(&mut StoragePlan::default())
    }

    /// Calls on the devices in order, for the conditions that `hour` has been filled with.
    pub fn fails_with(&mut self, storage: &mut StoragePlan) -> Result<bool, Halt> {
        if self.screening() {
            let (system, hour) = (self.system, &mut self.hour);
            // No dispatch does better than on a single node, so that one is right if it holds.
            let surplus_mw = hour.conditions.surplus_mw();
            storage.share_out(surplus_mw);
            for (device, offer) in storage.offers.iter().enumerate() {
                hour.conditions.supply_mw[system.device_node(device)] += offer.discharge_mw;
                hour.conditions.node_demand_mw[system.device_node(device)] += offer.charge_mw;
            }
            let least_mw = (-hour.conditions.surplus_mw()).max(0.0);
            hour.balance(system, self.participation);
            let holds =
                hour.shed_mw <= least_mw + system.flow_tolerance_mw() && hour.trial_holds(system);
            hour.conditions.fill(system, false);
            if holds {
                return Ok(hour.shed_mw > system.tolerance_mw);
            }
        }
        self.settle(storage)
    }

    fn settle(&mut self, storage: &mut StoragePlan) -> Result<bool, Halt> {
        self.hour.balance(self.system, self.participation);
        if !(self.screening() && storage.offers.is_empty() && self.hour.trial_holds(self.system)) {
            let hours = std::slice::from_mut(&mut self.hour);
            self.redispatcher.solve(self.system, hours, storage, &mut self.effort)?;
        }
        Ok(self.hour.shed_mw > self.system.tolerance_mw)
    }

    /// Dispatches storage with foresight over hours whose conditions have been filled.
    pub fn solve_window(
        &mut self,
        hours: &mut [Hour],
        storage: &mut StoragePlan,
    ) -> Result<(), Halt> {
        hours.iter_mut().for_each(|hour| hour.balance(self.system, self.participation));
        self.redispatcher.solve(self.system, hours, storage, &mut self.effort)
    }
}

struct Redispatcher<'a> {
    /// None without screening.
    program: Option<Program>,
    solver: &'a mut dyn Solver,
    cancel: &'a AtomicBool,
}

impl Redispatcher<'_> {
    fn solve(
        &mut self,
        system: &System,
        hours: &mut [Hour],
        storage: &mut StoragePlan,
        effort: &mut Effort,
    ) -> Result<(), Halt> {
        if let Some(program) = &mut self.program {
            let proved = program.solve(system, hours, storage, self.cancel).is_ok();
            effort.redispatch_work += program.work();
            if proved {
                effort.redispatches += 1;
                return Ok(());
            }
        }
        self.check_cancel()?;
        effort.solver_calls += 1;
        self.solver.solve(system, hours, storage)
    }

    #[inline]
    fn check_cancel(&self) -> Result<(), Halt> {
        if self.cancel.load(Ordering::Relaxed) { Err(Halt::Cancelled) } else { Ok(()) }
    }
}
