//! Binomial tables, arranged so that a sample in which no unit is down costs nothing.

use super::streams::{Stream, cumulative, look_up};

/// Terms this far below the largest cannot be drawn with 53 bits.
const NEGLIGIBLE: f64 = 1e-20;

/// The gap to the next sample with an outage is geometric, and the number of units down in it
/// follows Binomial(units, rate) given that it is not zero.
#[derive(Clone, Debug)]
pub struct FailureTable {
    mean_gap: f64,
    fewest: u32,
    cumulative: Vec<f64>,
}

impl FailureTable {
    /// None where no unit can fail.
    pub fn new(units: u32, outage_rate: f64) -> Option<Self> {
        if units == 0 || outage_rate <= 0.0 {
            return None;
        }
        if outage_rate >= 1.0 {
            return Some(Self { mean_gap: 0.0, fewest: units, cumulative: vec![1.0] });
        }
        // Working outward from the mode neither overflows nor underflows, whatever the size.
        let (count, odds) = (f64::from(units), outage_rate / (1.0 - outage_rate));
        let step_up = |down: u32| odds * (count - f64::from(down)) / f64::from(down + 1);
        let mode = (((count + 1.0) * outage_rate) as u32).clamp(1, units);
        let tail = |ratios: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
            let terms = ratios.scan(1.0, |term, ratio| {
                *term *= ratio;
                Some(*term)
            });
            terms.take_while(|&term| term > NEGLIGIBLE).collect()
        };
        let below = tail(&mut (1..mode).rev().map(|down| 1.0 / step_up(down)));
        let above = tail(&mut (mode..units).map(step_up));
        Some(Self {
            mean_gap: -1.0 / (count * (-outage_rate).ln_1p()),
            fewest: mode - below.len() as u32,
            cumulative: cumulative(below.into_iter().rev().chain([1.0]).chain(above)),
        })
    }

    /// The probability that any unit is down.
    pub fn chance(&self) -> f64 {
        -(-1.0 / self.mean_gap).exp_m1()
    }

    /// The fewest units that an outage takes, and the probability of more than that, of two more,
    /// and so on.
    pub fn tail(&self) -> (u32, Vec<f64>) {
        let beyond = self.cumulative.iter().map(|share| self.chance() * (1.0 - share));
        (self.fewest, beyond.take_while(|&chance| chance > 0.0).collect())
    }

    /// Calls `visit(sample, units down, stream)` for each of `samples` that has an outage.
    #[inline]
    pub fn for_each_outage(
        &self,
        samples: usize,
        stream: &mut Stream,
        mut visit: impl FnMut(usize, u32, &mut Stream),
    ) {
        let mut sample = 0;
        loop {
            let gap = stream.exponential() * self.mean_gap;
            sample += (gap as u32) as usize;
            if sample >= samples {
                return;
            }
            let more = match self.cumulative[..] {
                [_] => 0,
                [first, ..] => match stream.uniform() {
                    uniform if uniform < first => 0,
                    uniform => look_up(&self.cumulative, uniform) as u32,
                },
                [] => unreachable!("a table has at least its mode"),
            };
            visit(sample, self.fewest + more, stream);
            sample += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::Purpose;

    fn counts(units: u32, rate: f64, samples: usize) -> Vec<f64> {
        let mut counts = vec![0.0; units as usize + 1];
        counts[0] = samples as f64;
        let mut stream = Stream::new(7, Purpose::Snapshot, u64::from(units));
        FailureTable::new(units, rate).unwrap().for_each_outage(
            samples,
            &mut stream,
            |_, down, _| {
                counts[down as usize] += 1.0;
                counts[0] -= 1.0;
            },
        );
        counts
    }

    #[test]
    fn frequencies_match_the_binomial_formula() {
        let samples = 400_000;
        let ways = [1.0, 5.0, 10.0, 10.0, 5.0, 1.0];
        for rate in [0.02, 0.3, 0.9] {
            for (down, count) in counts(5, rate, samples).into_iter().enumerate() {
                let p = ways[down] * rate.powi(down as i32) * (1.0 - rate).powi(5 - down as i32);
                let expected = p * samples as f64;
                assert!((count - expected).abs() <= 4.0 * (expected * (1.0 - p)).sqrt() + 1.0);
            }
        }
    }

    #[test]
    fn thousands_of_units_have_the_right_mean_and_variance() {
        let (units, rate, samples) = (20_000, 0.4, 100_000.0);
        let counts = counts(units, rate, samples as usize);
        let (mean, variance) = (f64::from(units) * rate, f64::from(units) * rate * (1.0 - rate));
        let moment = |power| -> f64 {
            (0..).zip(&counts).map(|(k, n)| n * (f64::from(k) - mean).powi(power)).sum::<f64>()
                / samples
        };
        assert!(moment(1).abs() < 4.0 * (variance / samples).sqrt());
        assert!((moment(2) - variance).abs() < 4.0 * variance * (2.0 / samples).sqrt());
    }

    #[test]
    fn extreme_rates_hold() {
        assert!(FailureTable::new(3, 0.0).is_none());
        assert_eq!(counts(3, 1.0, 100), [0.0, 0.0, 0.0, 100.0]);
        assert_eq!(counts(3, 1.0 - 1e-12, 100), [0.0, 0.0, 0.0, 100.0]);
        assert_eq!(counts(3, 1e-12, 1_000_000)[0], 1e6);
        let rare = FailureTable::new(1000, 1e-12).unwrap();
        assert!((rare.mean_gap / 1e9 - 1.0).abs() < 1e-9);
    }
}
