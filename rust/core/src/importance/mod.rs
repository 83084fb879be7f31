//! Finding the distribution that importance sampling draws from.

mod cross_entropy;
mod pilot;
mod priors;
mod shares;

pub use pilot::pilot;

use crate::system::{Moment, Outage};

/// A failed sample of the pilot.
struct Failure {
    stratum: usize,
    when: Moment,
    draws: Vec<Outage>,
    /// What it adds to unserved energy and to failed hours, before its likelihood ratio.
    risk: [f64; 2],
    likelihood_ratio: f64,
    /// Failures with the same cause and the same worst-hit bus are one mode.
    mode: (usize, u32),
}

/// Each failure's part in the indices: mostly of unserved energy, with some regard for hours.
fn importance(failures: &[Failure]) -> Vec<f64> {
    let total =
        |index: usize| failures.iter().map(|f| f.likelihood_ratio * f.risk[index]).sum::<f64>();
    let (energy, hours) = (total(0), total(1));
    failures.iter().map(|f| 0.85 * f.risk[0] / energy + 0.15 * f.risk[1] / hours).collect()
}
