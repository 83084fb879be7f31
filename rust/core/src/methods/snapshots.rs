//! The three methods that start from independent snapshots of the system.

use std::ops::Range;

use super::Trace;
use super::interval::Interval;
use super::window::Window;
use crate::adequacy::{Evaluator, Halt, Shortfall};
use crate::sampling::{CHUNK, Chunk, Purpose};
use crate::tally::{Tally, Whole};
use crate::{Engine, Method};

pub fn run_snapshots(
    engine: &Engine,
    samples: Range<u64>,
    evaluator: &mut Evaluator,
    tally: &mut Tally,
    mut trace: Option<&mut Trace>,
) -> Result<(), Halt> {
    let (system, sampler, proposal) = (&engine.system, &engine.sampler, engine.proposal.as_ref());
    let mut suspects = Vec::new();
    let strata = system.strata.len() as u64;
    let (mut chunk, mut state, mut draws) = (Chunk::new(), Vec::new(), Vec::new());
    let (mut snapshot, mut window, mut interval) =
        (Shortfall::default(), Window::new(), Interval::default());
    evaluator.effort.states += samples.end - samples.start;

    for number in samples.start / CHUNK as u64..samples.end.div_ceil(CHUNK as u64) {
        evaluator.check_cancel()?;
        match proposal {
            Some(proposal) => {
                sampler.draw_tilted(system, proposal, Purpose::Snapshot, number, &mut chunk)
            }
            None => sampler.draw(system, number, &mut chunk),
        }
        sampler.suspects(system, &chunk, &mut suspects);
        for &(at, when) in &suspects {
            let sample = number * CHUNK as u64 + at as u64;
            if !samples.contains(&sample) {
                continue;
            }
            sampler.state(&chunk, at, &mut state);
            if !evaluator.fails(when, &state)? {
                continue;
            }
            let stratum = system.stratum_of_sample(sample);
            let mut weight = system.strata[stratum].len() as f64;
            if let Some(proposal) = proposal {
                draws.clear();
                draws.extend(chunk.candidates(at));
                weight *= proposal.weight(system, stratum, when, &draws);
            }
            tally.begin(sample / strata, sample);
            if engine.settings.method == Method::NonSequential {
                snapshot.describe(system, &evaluator.hour, &state, &[]);
                tally.record(&snapshot, weight);
                continue;
            }

            window.find(engine, evaluator, sample, &state)?;
            let earlier = *tally.whole(Whole::Risk);
            if engine.settings.method == Method::PseudoInterval {
                interval.redispatch(&window, weight, evaluator, tally, trace.as_deref_mut())?;
            } else {
                window.record_snapshot(weight, evaluator, tally, trace.as_deref_mut());
            }
            if window.is_cut {
                tally.counts.cut_windows += 1.0;
                let now = *tally.whole(Whole::Risk);
                (0..3).for_each(|n| tally.whole(Whole::InCutWindows)[n] += now[n] - earlier[n]);
            }
        }
    }
    Ok(())
}
