//! How much to draw from each tilt.

use std::sync::Arc;

use super::{Failure, importance};
use crate::sampling::Tilt;
use crate::system::System;
use crate::vector::dot;

/// The shares, above their floors, that need the least work for a given error; and how many times
/// less than plain sampling. `failures` were found in `samples`, and the first tilt is the truth.
pub fn best_shares(
    system: &System,
    failures: &[Failure],
    samples: f64,
    tilts: &[Arc<Tilt>],
    floors: &[f64],
    costs: &[f64],
) -> (Vec<f64>, f64) {
    let ratios: Vec<f64> = (failures.iter())
        .flat_map(|f| tilts.iter().map(|tilt| tilt.ratio(system, f.stratum, f.when, &f.draws)))
        .collect();
    let squares: Vec<f64> = failures
        .iter()
        .zip(importance(failures))
        .map(|(f, y)| samples * f.likelihood_ratio * y * y)
        .collect();
    let with_floors =
        |free: &[f64]| -> Vec<f64> { free.iter().zip(floors).map(|(a, b)| a + b).collect() };

    let spare = 1.0 - floors.iter().sum::<f64>();
    let mut free = vec![spare / tilts.len() as f64; tilts.len()];
    for _ in 0..20 {
        // Each share grows with how fast it lowers the second moment, over what it costs.
        let (shares, mut slopes) = (with_floors(&free), vec![0.0; tilts.len()]);
        for (ratios, square) in ratios.chunks(tilts.len()).zip(&squares) {
            let inverse = 1.0 / dot(ratios, &shares);
            slopes
                .iter_mut()
                .zip(ratios)
                .for_each(|(slope, ratio)| *slope += square * inverse * (ratio * inverse));
        }
        for ((share, slope), cost) in free.iter_mut().zip(slopes).zip(costs) {
            *share *= (slope / cost).powf(0.7);
        }
        let total: f64 = free.iter().sum();
        free.iter_mut().for_each(|share| *share *= spare / total);
    }
    free.iter_mut().filter(|share| **share < 0.002).for_each(|share| *share = 0.0);

    let shares = with_floors(&free);
    let mixed: f64 =
        ratios.chunks(tilts.len()).zip(&squares).map(|(r, square)| square / dot(r, &shares)).sum();
    let variance = |second_moment: f64| (second_moment - 1.0).max(0.05);
    let gain = variance(squares.iter().sum()) * costs[0] / (variance(mixed) * dot(costs, &shares));
    (shares, gain)
}
