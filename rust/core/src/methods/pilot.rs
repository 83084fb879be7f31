//! The pilot run of importance sampling: finds the failure modes, and how much to sample each.
//!
//! Its samples come from streams of their own and enter no estimate, so they cannot bias one.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::cross_entropy::{Failure, Tilts};
use crate::Engine;
use crate::adequacy::{Cause, Evaluator, Halt, Shortfall};
use crate::sampling::{CHUNK, Chunk, Proposal, Purpose, Tilt};

const STAGES: u64 = 4;
/// The true distribution keeps this share, which bounds every weight by its inverse.
const TRUE_SHARE: f64 = 0.1;
/// Kept by the explorers together, for failure modes that the pilot missed.
const EXPLORER_SHARE: f64 = 0.06;
const MOST_MODES: usize = 6;
const FEWEST_FAILURES: usize = 12;
/// The cost of a failed sample, where one that succeeds costs 1.
const FAILURE_COST: f64 = 3.0;

/// Gives the proposal, unless plain sampling promises to do as well, and the samples spent.
pub fn pilot(
    engine: &Engine,
    budget: u64,
    evaluator: &mut Evaluator,
) -> Result<(Option<Proposal>, u64), Halt> {
    let tilts = Tilts::new(engine);
    let explorers = tilts.explorers();
    let mut floors = vec![TRUE_SHARE, 0.0];
    floors.resize(2 + explorers.len(), EXPLORER_SHARE / explorers.len() as f64);
    let known: Vec<Arc<Tilt>> =
        [tilts.truth(), tilts.toward_deficit()].into_iter().chain(explorers).collect();
    let mix = |mixed: &[Arc<Tilt>], shares: &[f64]| {
        Proposal::new(tilts.bins.clone(), mixed.iter().cloned().zip(shares.iter().copied()))
    };

    let chunks = (budget / STAGES / CHUNK as u64).max(1);
    let (mut mixed, mut failures) = (known.clone(), Vec::new());
    let mut best = vec![1.0 / known.len() as f64; known.len()];
    for stage in 0..STAGES {
        // Half of the pilot goes where the evidence points, and half keeps looking.
        let even = best.iter().map(|share| share + 1.0 / best.len() as f64);
        let proposal = mix(&mixed, &even.collect::<Vec<_>>());
        if stage == STAGES - 1 {
            // The last fits are judged on failures that they have not seen.
            failures.clear();
        }
        for number in stage * chunks..(stage + 1) * chunks {
            find_failures(engine, &proposal, number, evaluator, &mut failures)?;
        }
        if failures.is_empty() {
            continue;
        }
        if stage < STAGES - 1 {
            mixed.truncate(known.len());
            mixed.extend(modes(&failures).iter().map(|mode| tilts.fit(mode)));
        }
        floors.resize(mixed.len(), 0.0);
        let gain;
        (best, gain) = best_shares(&failures, &mixed, &floors, (chunks * CHUNK as u64) as f64);
        if stage == STAGES - 1 && gain < 1.2 {
            return Ok((None, STAGES * chunks * CHUNK as u64));
        }
    }
    Ok((Some(mix(&mixed, &best)), STAGES * chunks * CHUNK as u64))
}

fn find_failures(
    engine: &Engine,
    proposal: &Proposal,
    number: u64,
    evaluator: &mut Evaluator,
    failures: &mut Vec<Failure>,
) -> Result<(), Halt> {
    let system = &engine.system;
    let (mut chunk, mut state, mut shortfall) = (Chunk::new(), Vec::new(), Shortfall::default());
    let mut suspects = Vec::new();
    engine.sampler.draw_tilted(system, proposal, Purpose::Pilot, number, &mut chunk);
    engine.sampler.suspects(system, &chunk, &mut suspects);
    for (at, when) in suspects {
        evaluator.check_cancel()?;
        engine.sampler.state(&chunk, at, &mut state);
        if !evaluator.fails(when, &state)? {
            continue;
        }
        shortfall.describe(system, &evaluator.hour, &state, &[]);
        let cause = (0..3)
            .max_by(|&a, &b| shortfall.by_cause[a].total_cmp(&shortfall.by_cause[b]))
            .unwrap_or(0);
        let worst_hit = shortfall.by_bus.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let bus =
            worst_hit.filter(|_| cause != Cause::Generation as usize).map_or(0, |(bus, _)| *bus);
        let stratum = system.stratum_of_sample(number * CHUNK as u64 + at as u64);
        let hours =
            system.strata[stratum].len() as f64 * system.model.duration_h[when.step as usize];
        let draws: Vec<_> = chunk.candidates(at).collect();
        failures.push(Failure {
            stratum,
            bin: proposal.bins.bin(system, when),
            when,
            risk: [hours * shortfall.shed_mw, hours],
            likelihood_ratio: proposal.weight(system, stratum, when, &draws),
            draws,
            mode: (cause, bus),
        });
    }
    Ok(())
}

/// Each failure's part in the indices: mostly of unserved energy, with some regard for hours.
fn importance(failures: &[Failure]) -> Vec<f64> {
    let total =
        |index: usize| failures.iter().map(|f| f.likelihood_ratio * f.risk[index]).sum::<f64>();
    let (energy, hours) = (total(0), total(1));
    failures.iter().map(|f| 0.85 * f.risk[0] / energy + 0.15 * f.risk[1] / hours).collect()
}

/// The weightiest failure modes each by itself, then all the others together.
fn modes(failures: &[Failure]) -> Vec<Vec<(&Failure, f64)>> {
    let mut modes: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (failure, importance) in failures.iter().zip(importance(failures)) {
        modes
            .entry(failure.mode)
            .or_default()
            .push((failure, failure.likelihood_ratio * importance));
    }
    let weight = |mode: &[(&Failure, f64)]| mode.iter().map(|(_, weight)| weight).sum::<f64>();
    let mut modes: Vec<_> = modes.into_values().collect();
    modes.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    let (mut chosen, mut others) = (Vec::new(), Vec::new());
    for mode in modes {
        if chosen.len() < MOST_MODES && mode.len() >= FEWEST_FAILURES && weight(&mode) > 0.01 {
            chosen.push(mode);
        } else {
            others.extend(mode);
        }
    }
    chosen.extend((others.len() >= FEWEST_FAILURES && weight(&others) > 0.0).then_some(others));
    chosen
}

/// The shares, above their floors, that make the second moment of the estimate least; and how
/// many times less work than plain sampling they promise, were `failures` found in `samples`.
fn best_shares(
    failures: &[Failure],
    tilts: &[Arc<Tilt>],
    floors: &[f64],
    samples: f64,
) -> (Vec<f64>, f64) {
    let ratios: Vec<f64> = (failures.iter())
        .flat_map(|f| tilts.iter().map(|tilt| tilt.ratio(f.stratum, f.bin, f.when, &f.draws)))
        .collect();
    let squares: Vec<f64> = failures
        .iter()
        .zip(importance(failures))
        .map(|(f, y)| f.likelihood_ratio * y * y)
        .collect();
    let spare = 1.0 - floors.iter().sum::<f64>();
    let mut free = vec![spare / tilts.len() as f64; tilts.len()];
    let density = |ratios: &[f64], free: &[f64]| -> f64 {
        ratios
            .iter()
            .zip(free)
            .zip(floors)
            .map(|((ratio, free), floor)| ratio * (free + floor))
            .sum()
    };
    for _ in 0..25 {
        let mut slopes = vec![0.0; tilts.len()];
        for (ratios, square) in ratios.chunks(tilts.len()).zip(&squares) {
            let density = density(ratios, &free);
            slopes
                .iter_mut()
                .zip(ratios)
                .for_each(|(slope, ratio)| *slope += square / density * (ratio / density));
        }
        free.iter_mut().zip(&slopes).for_each(|(share, slope)| *share *= slope.powf(0.7));
        let total: f64 = free.iter().sum();
        free.iter_mut().for_each(|share| *share *= spare / total);
    }
    free.iter_mut().filter(|share| **share < 0.005).for_each(|share| *share = 0.0);

    // [plain, mixed]: the second moment over the squared mean, and the share of failed samples.
    let (mut moments, mut failing) = ([0.0; 2], [0.0; 2]);
    for ((ratios, square), failure) in ratios.chunks(tilts.len()).zip(&squares).zip(failures) {
        for (kind, density) in [1.0, density(ratios, &free)].into_iter().enumerate() {
            moments[kind] += samples * square / density;
            failing[kind] += failure.likelihood_ratio * density / samples;
        }
    }
    let work = |kind: usize| {
        (moments[kind] - 1.0).max(0.05) * (1.0 + (FAILURE_COST - 1.0) * failing[kind])
    };
    (free.iter().zip(floors).map(|(free, floor)| free + floor).collect(), work(0) / work(1))
}
