//! A system made ready to simulate.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::AtomicBool;

use crate::adequacy::{self, Evaluator, Halt, Solver};
use crate::methods::{self, Trace};
use crate::network::safe_losses_mw;
use crate::sampling::{Clocks, Proposal, Sampler};
use crate::system::{Model, System};
use crate::tally::{Tally, Totals};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    NonSequential,
    PseudoSequential,
    PseudoInterval,
    Sequential,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub method: Method,
    pub seed: u64,
    /// The longest window that a walk follows, in steps.
    pub max_window: usize,
    /// Without it every state goes to the solver.
    pub screening: bool,
    /// About how many states will be tested, which decides what is worth working out ahead.
    pub expected_states: f64,
}

pub struct Engine {
    pub system: System,
    pub settings: Settings,
    pub sampler: Sampler,
    pub clocks: Clocks,
    pub participation: Vec<f64>,
    /// None for plain sampling.
    pub proposal: Option<Proposal>,
}

impl Engine {
    pub fn new(model: Model, settings: Settings) -> Self {
        let mut system = System::new(model);
        if settings.expected_states > 10.0 * system.margins.safe_mw.len() as f64
            && let Some(safe_mw) = safe_losses_mw(&system)
        {
            system.margins.safe_mw = safe_mw;
        }
        Self {
            sampler: Sampler::new(&system, settings.seed, settings.screening),
            clocks: Clocks::new(&system.model, settings.method == Method::Sequential),
            participation: adequacy::participation(&system),
            proposal: None,
            system,
            settings,
        }
    }

    /// Runs the pilot of importance sampling, up to about `budget` samples, and gives its length.
    /// Sampling stays plain where the pilot finds nothing better.
    pub fn tune(
        &mut self,
        budget: u64,
        solver: &mut dyn Solver,
        cancel: &AtomicBool,
    ) -> Result<u64, Halt> {
        let (proposal, samples) =
            crate::importance::pilot(self, budget, &mut Evaluator::new(self, solver, cancel))?;
        self.proposal = proposal;
        Ok(samples)
    }

    /// Takes over the tuning of another variant of the same study.
    pub fn tune_like(&mut self, other: &Engine) {
        let keys = other.system.model.sources.iter().map(|source| &source.key);
        let numbers: HashMap<_, _> = keys.zip(0..).collect();
        let origins: Vec<_> =
            self.system.model.sources.iter().map(|s| numbers.get(&s.key).copied()).collect();
        self.proposal = (other.proposal.as_ref())
            .map(|proposal| proposal.carry_over(&self.system, &self.sampler.peak_rates, &origins));
    }

    pub fn run(
        &self,
        rounds: Range<u64>,
        solver: &mut dyn Solver,
        cancel: &AtomicBool,
    ) -> Result<Totals, Halt> {
        let per_round = match self.settings.method {
            Method::Sequential => 1,
            _ => self.system.strata.len() as u64,
        };
        self.simulate(rounds.start * per_round..rounds.end * per_round, None, solver, cancel)
    }

    /// Replays one sample, or one pass of the sequential method, step by step.
    pub fn trace(
        &self,
        sample: u64,
        solver: &mut dyn Solver,
        cancel: &AtomicBool,
    ) -> Result<Trace, Halt> {
        let mut trace = Trace::default();
        self.simulate(sample..sample + 1, Some(&mut trace), solver, cancel)?;
        Ok(trace)
    }

    fn simulate(
        &self,
        samples: Range<u64>,
        trace: Option<&mut Trace>,
        solver: &mut dyn Solver,
        cancel: &AtomicBool,
    ) -> Result<Totals, Halt> {
        let steps = self.system.model.steps();
        let longest_event = match self.settings.method {
            Method::NonSequential => 0,
            Method::Sequential => steps,
            _ => self.settings.max_window.min(steps),
        };
        let mut tally = Tally::new(&self.system, longest_event);
        let mut evaluator = Evaluator::new(self, solver, cancel);
        match self.settings.method {
            Method::Sequential => {
                methods::run_years(self, samples, &mut evaluator, &mut tally, trace)?
            }
            _ => methods::run_snapshots(self, samples, &mut evaluator, &mut tally, trace)?,
        }
        tally.effort = evaluator.effort;
        Ok(tally.finish())
    }
}
