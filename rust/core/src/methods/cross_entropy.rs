//! The tilts that importance sampling may mix: some known in advance, some fitted to failures.

use std::sync::Arc;

use crate::Engine;
use crate::sampling::{HIGHEST_RATE, MarginBins, Tilt, with_odds};
use crate::system::{Moment, ONES, Outage};

/// A failed sample of the pilot.
pub struct Failure {
    pub stratum: usize,
    pub bin: usize,
    pub when: Moment,
    pub draws: Vec<Outage>,
    /// What it adds to unserved energy and to failed hours, before its likelihood ratio.
    pub risk: [f64; 2],
    pub likelihood_ratio: f64,
    /// Failures with the same cause and the same worst-hit bus are one mode.
    pub mode: (usize, u32),
}

pub struct Tilts<'a> {
    engine: &'a Engine,
    pub bins: Arc<MarginBins>,
}

impl<'a> Tilts<'a> {
    pub fn new(engine: &'a Engine) -> Self {
        Self { engine, bins: Arc::new(MarginBins::new(&engine.system)) }
    }

    fn rates(&self) -> &[f64] {
        &self.engine.sampler.peak_rates
    }

    fn units(&self, source: usize) -> f64 {
        f64::from(self.engine.system.model.sources[source].units)
    }

    fn build(
        &self,
        rate: impl Fn(usize) -> f64,
        bin_factors: Vec<f64>,
        level_factors: &[f64],
    ) -> Arc<Tilt> {
        let truth = self.rates();
        let rates: Vec<f64> =
            (0..truth.len()).map(|s| rate(s).min(HIGHEST_RATE.max(truth[s]))).collect();
        Arc::new(Tilt::new(
            &self.engine.system,
            &self.bins,
            truth,
            &rates,
            bin_factors,
            level_factors,
        ))
    }

    fn even_levels(&self) -> Vec<f64> {
        vec![1.0; self.engine.system.model.load_factors.len()]
    }

    pub fn truth(&self) -> Arc<Tilt> {
        self.build(|source| self.rates()[source], vec![1.0; MarginBins::COUNT], &self.even_levels())
    }

    /// The exponential tilt under which the mean margin is zero: close to the best there is for a
    /// lack of generation, however rare.
    pub fn toward_deficit(&self) -> Arc<Tilt> {
        let system = &self.engine.system;
        let (bins, model, typical_mw) = (&self.bins, &system.model, &system.effects.typical_mw);
        let highest = model.load_factors.iter().copied().fold(0.0, f64::max);
        let spare_mw: Vec<f64> = model
            .load_factors
            .iter()
            .map(|f| (1.0 - f / highest) * system.margins.peak_mw)
            .collect();
        let used = || bins.margin_mw.iter().zip(&bins.probability).filter(|(_, p)| **p > 0.0);
        let thinnest_mw = used().map(|(mw, _)| *mw).fold(f64::MAX, f64::min);
        let factors = |margins: &[f64], least_mw: f64, slope: f64| -> Vec<f64> {
            margins.iter().map(|mw| (slope * (least_mw - mw)).clamp(-40.0, 0.0).exp()).collect()
        };
        let mean = |margins: &[f64], probabilities: &[f64], factors: Vec<f64>| {
            let weights = probabilities.iter().zip(&factors).map(|(p, f)| p * f);
            weights.clone().zip(margins).map(|(w, mw)| w * mw).sum::<f64>() / weights.sum::<f64>()
        };
        let rate = |source: usize, slope: f64| {
            with_odds(self.rates()[source], (slope * typical_mw[source]).min(60.0).exp())
        };
        let mean_margin_mw = |slope: f64| {
            let losses = (0..typical_mw.len()).map(|source| {
                // The bins already allow for the usual outages of sources with hourly rates.
                let counted = if model.sources[source].rate_series == ONES {
                    0.0
                } else {
                    self.rates()[source]
                };
                self.units(source) * typical_mw[source] * (rate(source, slope) - counted)
            });
            mean(&bins.margin_mw, &bins.probability, factors(&bins.margin_mw, thinnest_mw, slope))
                + mean(&spare_mw, &model.load_probabilities, factors(&spare_mw, 0.0, slope))
                - losses.sum::<f64>()
        };
        let (mut low, mut high) = (0.0, 2000.0 / system.margins.peak_mw.max(system.tolerance_mw));
        for _ in 0..24 {
            let middle = f64::midpoint(low, high);
            (low, high) = if mean_margin_mw(middle) > 0.0 { (middle, high) } else { (low, middle) };
        }
        self.build(
            |source| rate(source, high),
            factors(&bins.margin_mw, thinnest_mw, high),
            &factors(&spare_mw, 0.0, high),
        )
    }

    /// Tilts that look for failures of any kind: more branches out, more plants out, or both.
    pub fn explorers(&self) -> Vec<Arc<Tilt>> {
        let effects = &self.engine.system.effects;
        let members = |branches: bool| {
            (0..self.rates().len())
                .filter(move |&s| effects.is_branch(s) == branches && self.rates()[s] > 0.0)
        };
        // Rare sources get more than their due of the extra outages, or they would never be seen.
        let appetite = |source: usize| self.units(source) * self.rates()[source].sqrt();
        let [plants, branches] =
            [false, true].map(|branches| members(branches).map(appetite).sum::<f64>());
        let usual: f64 = members(false).map(|s| self.units(s) * self.rates()[s]).sum();
        let more_plants = 2.0 + 2.0 * usual.sqrt();
        let mut plans = vec![];
        if branches > 0.0 {
            plans.extend([(0.0, 1.0, 0.0), (0.0, 2.5, 0.15)]);
        }
        if plants > 0.0 {
            plans.extend([(more_plants, 0.0, 0.0), (more_plants, 1.0, 0.25)]);
        }
        let tilts =
            plans.into_iter().map(|(extra_plants, extra_branches, peakiness): (f64, f64, f64)| {
                let rate = |source: usize| {
                    let per_appetite = if effects.is_branch(source) {
                        extra_branches / branches
                    } else {
                        extra_plants / plants
                    };
                    let truth = self.rates()[source];
                    (truth + per_appetite * truth.sqrt()).min(truth.max(0.6))
                };
                let bin_factors = (0..MarginBins::COUNT).map(|bin| (-peakiness * bin as f64).exp());
                self.build(rate, bin_factors.collect(), &self.even_levels())
            });
        tilts.collect()
    }

    /// The cross-entropy fit to weighted failures. A rate moves only where the evidence is clear:
    /// noise in thousands of fitted rates would ruin the weights.
    pub fn fit(&self, failures: &[(&Failure, f64)]) -> Arc<Tilt> {
        let (system, truth) = (&self.engine.system, self.rates());
        let total: f64 = failures.iter().map(|(_, weight)| weight).sum();
        let squares: f64 = failures.iter().map(|(_, weight)| (weight / total).powi(2)).sum();
        // By source: Σ w k, Σ w² k and Σ w² k², where k is the share of its units that are down.
        let mut sums = vec![[0.0; 3]; truth.len()];
        let mut by_bin = vec![0.0; MarginBins::COUNT];
        let mut by_level = vec![0.0; system.model.load_factors.len()];
        for (failure, weight) in failures {
            let weight = weight / total;
            by_bin[failure.bin] += weight;
            by_level[usize::from(failure.when.load_level)] += weight;
            for draw in &failure.draws {
                let (sums, share) = (
                    &mut sums[draw.source as usize],
                    f64::from(draw.units) / self.units(draw.source as usize),
                );
                *sums = [
                    sums[0] + weight * share,
                    sums[1] + weight * weight * share,
                    sums[2] + (weight * share).powi(2),
                ];
            }
        }
        let failing = truth.iter().filter(|&&rate| rate > 0.0).count() as f64;
        let threshold = (1.5 * (1.0 + failing).ln()).sqrt();
        let is_clear = |source: usize| {
            let [rate, cross, square] = sums[source];
            let seen = square - 2.0 * rate * cross + rate * rate * squares;
            let expected = squares * truth[source] * (1.0 - truth[source]) / self.units(source);
            rate - truth[source] > threshold * seen.max(expected).sqrt()
        };
        // The others move together, plants as one family and branches as another.
        let mut families = [[0.0; 2]; 2];
        for source in (0..truth.len()).filter(|&source| !is_clear(source)) {
            let family = &mut families[usize::from(system.effects.is_branch(source))];
            *family = [
                family[0] + self.units(source) * sums[source][0],
                family[1] + self.units(source) * truth[source],
            ];
        }
        let rate = |source: usize| {
            let [seen, expected] = families[usize::from(system.effects.is_branch(source))];
            if is_clear(source) {
                sums[source][0]
            } else {
                with_odds(truth[source], (seen / expected).max(1.0))
            }
        };

        // Thin evidence is blended with the true odds.
        let doubt = (8.0 * squares).clamp(0.02, 1.0);
        let factors = |seen: &[f64], truth: &[f64]| -> Vec<f64> {
            let near = |values: &[f64], at: usize| {
                values[at]
                    + values[at.saturating_sub(1)..(at + 2).min(values.len())].iter().sum::<f64>()
            };
            (0..seen.len())
                .map(|at| doubt + (1.0 - doubt) * near(seen, at) / near(truth, at).max(1e-12))
                .collect()
        };
        self.build(
            rate,
            factors(&by_bin, &self.bins.probability),
            &factors(&by_level, &system.model.load_probabilities),
        )
    }
}
