//! The pilot run: finds the failure modes, and how much to sample each.
//!
//! Its samples come from streams of their own and enter no estimate, so they cannot bias one.

use std::sync::Arc;

use super::cross_entropy::fit_modes;
use super::priors::Priors;
use super::shares::best_shares;
use super::{Failure, importance};
use crate::Engine;
use crate::adequacy::{Cause, Evaluator, Halt, Shortfall};
use crate::sampling::{CHUNK, Chunk, Proposal, Purpose, Tilt};
use crate::system::System;

/// Stages of one chunk. Later ones double, until the failures of one tell as much as
/// `ENOUGH_EVIDENCE` equal ones would.
const SHORT_STAGES: usize = 3;
const ENOUGH_EVIDENCE: f64 = 150.0;
/// The true distribution keeps this share, which bounds every weight by its inverse.
const TRUE_SHARE: f64 = 0.1;
/// Kept by each tilt that explores or forces cuts, for failure modes that the pilot missed.
const SEARCH_SHARE: f64 = 0.02;
/// A tilt that costs more than this times the cheapest gets less of the pilot, and of its floor.
const DEAR: f64 = 4.0;
/// What tallying a failure costs, where testing a state costs 1.
const FAILURE_COST: f64 = 1.5;

/// The tilts in the running: the truth, the other priors, then the latest fits.
struct Candidates {
    tilts: Vec<Arc<Tilt>>,
    /// By tilt: the work that its samples took, and their number.
    work: Vec<[f64; 2]>,
    priors: usize,
}

impl Candidates {
    fn costs(&self) -> Vec<f64> {
        // A tilt not yet tried is taken to fail often and cheaply.
        self.work
            .iter()
            .map(|[work, samples]| (work + 1.0 + FAILURE_COST) / (samples + 1.0))
            .collect()
    }

    fn thrift(&self) -> Vec<f64> {
        let costs = self.costs();
        costs.iter().map(|cost| (DEAR * costs[0] / cost).min(1.0)).collect()
    }

    fn best_shares(&self, system: &System, failures: &[Failure], samples: f64) -> (Vec<f64>, f64) {
        let floor = |(number, thrift): (usize, f64)| match number {
            0 => TRUE_SHARE,
            _ if (2..self.priors).contains(&number) => SEARCH_SHARE * thrift,
            _ => 0.0,
        };
        let floors: Vec<f64> = self.thrift().into_iter().enumerate().map(floor).collect();
        best_shares(system, failures, samples, &self.tilts, &floors, &self.costs())
    }
}

/// Gives the proposal, unless plain sampling promises to do as well, and the samples spent.
/// The stage that reaches `budget` is the last.
pub fn pilot(
    engine: &Engine,
    budget: u64,
    evaluator: &mut Evaluator,
) -> Result<(Option<Proposal>, u64), Halt> {
    let (system, priors) = (&engine.system, Priors::new(engine));
    let build = |recipe| Tilt::new(system, priors.rates, recipe);
    let mut recipes = vec![priors.truth(), priors.toward_deficit()];
    recipes.extend(priors.explorers());
    recipes.extend(priors.toward_cuts(1_500_000 / (system.nodes + 100), evaluator)?);
    let count = recipes.len();
    let tilts = recipes.into_iter().map(build).collect();
    let mut candidates = Candidates { tilts, work: vec![[0.0; 2]; count], priors: count };

    let (mut best, mut failures) = (vec![1.0 / count as f64; count], Vec::new());
    let (mut stages, mut chunks_done): (Vec<(Proposal, f64)>, u64) = (Vec::new(), 0);
    loop {
        // Half of the pilot goes where the evidence points, and half keeps looking.
        let even = candidates.thrift().into_iter().map(|thrift| thrift / best.len() as f64);
        let proposal = Proposal::new(&candidates.tilts, even.zip(&best).map(|(a, b)| a + b));
        let chunks = 1 << stages.len().saturating_sub(SHORT_STAGES);
        let mut fresh = Vec::new();
        for number in chunks_done..chunks_done + chunks {
            find_failures(engine, &proposal, number, evaluator, &mut candidates.work, &mut fresh)?;
        }
        chunks_done += chunks;
        let (samples, spent) = ((chunks * CHUNK as u64) as f64, chunks_done * CHUNK as u64);
        stages.push((proposal, samples));

        if stages.len() >= SHORT_STAGES && (spent >= budget || evidence(&fresh) >= ENOUGH_EVIDENCE)
        {
            // The fits are judged on failures that they have not seen.
            let (shares, gain) = match fresh.is_empty() {
                true => (best, f64::INFINITY),
                false => candidates.best_shares(system, &fresh, samples),
            };
            let is_futile = gain < 1.2 && evidence(&fresh) > 20.0;
            return Ok(((!is_futile).then(|| Proposal::new(&candidates.tilts, shares)), spent));
        }
        pool(system, &stages, &mut failures, fresh);
        if !failures.is_empty() {
            candidates.tilts.truncate(count);
            candidates.tilts.extend(fit_modes(&priors, &failures).into_iter().map(build));
            candidates.work.truncate(count);
            candidates.work.resize(candidates.tilts.len(), [0.0; 2]);
            best = candidates.best_shares(system, &failures, spent as f64).0;
        }
    }
}

/// Adds the last stage's failures, and weights all as draws from the mixture of all stages. A
/// failure that an early stage met by luck then weighs no more than its like met later.
fn pool(
    system: &System,
    stages: &[(Proposal, f64)],
    failures: &mut Vec<Failure>,
    fresh: Vec<Failure>,
) {
    let Some((latest, earlier)) = stages.split_last() else { return };
    let earlier_samples: f64 = earlier.iter().map(|(_, samples)| samples).sum();
    let density = |(proposal, samples): &(Proposal, f64), failure: &Failure| {
        samples / proposal.weight(system, failure.stratum, failure.when, &failure.draws)
    };
    for failure in failures.iter_mut() {
        let density = earlier_samples / failure.likelihood_ratio + density(latest, failure);
        failure.likelihood_ratio = (earlier_samples + latest.1) / density;
    }
    failures.extend(fresh.into_iter().map(|failure| {
        let densities = earlier.iter().map(|stage| density(stage, &failure));
        let density = densities.sum::<f64>() + latest.1 / failure.likelihood_ratio;
        Failure { likelihood_ratio: (earlier_samples + latest.1) / density, ..failure }
    }));
}

/// The effective number of failures.
fn evidence(failures: &[Failure]) -> f64 {
    let weights = failures.iter().zip(importance(failures)).map(|(f, y)| f.likelihood_ratio * y);
    if failures.is_empty() { 0.0 } else { 1.0 / weights.map(|weight| weight * weight).sum::<f64>() }
}

/// Work is counted in operations rather than time, so that the outcome can be repeated.
fn find_failures(
    engine: &Engine,
    proposal: &Proposal,
    number: u64,
    evaluator: &mut Evaluator,
    work: &mut [[f64; 2]],
    failures: &mut Vec<Failure>,
) -> Result<(), Halt> {
    let system = &engine.system;
    let state_work = 40.0 * (system.nodes + system.model.circuits.len()) as f64;
    let (mut chunk, mut suspects) = (Chunk::new(), Vec::new());
    let (mut state, mut shortfall) = (Vec::new(), Shortfall::default());
    engine.sampler.draw_tilted(system, proposal, Purpose::Pilot, number, &mut chunk);
    for &tilt in &chunk.tilts {
        work[usize::from(tilt)] = work[usize::from(tilt)].map(|sum| sum + 1.0);
    }
    engine.sampler.suspects(system, &chunk, &mut suspects);
    for (at, when) in suspects {
        evaluator.check_cancel()?;
        engine.sampler.state(&chunk, at, &mut state);
        let work_before = evaluator.effort.redispatch_work;
        let fails = evaluator.fails(when, &state)?;
        work[usize::from(chunk.tilts[at])][0] +=
            (evaluator.effort.redispatch_work - work_before) as f64 / state_work
                + f64::from(fails) * FAILURE_COST;
        if !fails {
            continue;
        }
        shortfall.describe(system, &evaluator.hour, &state, &[]);
        let by_size =
            |a: &usize, b: &usize| shortfall.by_cause[*a].total_cmp(&shortfall.by_cause[*b]);
        let cause = (0..3).max_by(by_size).unwrap_or(0);
        let worst_hit = shortfall.by_bus.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let bus =
            worst_hit.filter(|_| cause != Cause::Generation as usize).map_or(0, |(bus, _)| *bus);
        let stratum = system.stratum_of_sample(number * CHUNK as u64 + at as u64);
        let hours =
            system.strata[stratum].len() as f64 * system.model.duration_h[when.step as usize];
        let draws: Vec<_> = chunk.candidates(at).collect();
        failures.push(Failure {
            stratum,
            when,
            risk: [hours * shortfall.shed_mw, hours],
            likelihood_ratio: proposal.weight(system, stratum, when, &draws),
            draws,
            mode: (cause, bus),
        });
    }
    Ok(())
}
