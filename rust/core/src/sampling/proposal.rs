//! The distribution that importance sampling draws from: a mixture of tilted copies of the true
//! one, which is itself among them so that no weight can exceed one over its share.

use std::sync::Arc;

use super::snapshots::failure_tables;
use super::streams::{choose, cumulative, look_up};
use super::{FailureTable, Stream};
use crate::system::{Moment, ONES, Outage, System};

/// No tilt makes a unit likelier than this to be down, unless it truly is.
pub const HIGHEST_RATE: f64 = 0.95;

pub fn with_odds(rate: f64, factor: f64) -> f64 {
    rate * factor / (1.0 - rate + rate * factor)
}

/// The (scenario, step) cells of the horizon, ranked by margin into bins that are narrowest
/// where the margin is thinnest.
pub struct MarginBins {
    /// The mean margin of each bin, net of the outages expected from hourly rates.
    pub margin_mw: Vec<f64>,
    /// The true probability of each bin.
    pub probability: Vec<f64>,
    bin_of_cell: Vec<u8>,
    /// By stratum, then by bin.
    cells: Vec<Vec<Vec<u32>>>,
}

impl MarginBins {
    pub const COUNT: usize = 24;

    pub fn new(system: &System) -> Self {
        let model = &system.model;
        let mut margins = system.margins.system_mw.clone();
        for (source, typical_mw) in model.sources.iter().zip(&system.effects.typical_mw) {
            if source.rate_series != ONES {
                let mw = -source.outage_rate * f64::from(source.units) * typical_mw;
                for (scenario, margins) in margins.chunks_mut(model.steps()).enumerate() {
                    let rates = model.series[source.rate_series].scenario(scenario);
                    crate::vector::add_scaled(margins, mw, rates);
                }
            }
        }
        let stratum_of = |cell: usize| model.stratum_of_step[cell % model.steps()];
        let mut ranked: Vec<f64> =
            (0..margins.len()).filter(|&c| stratum_of(c).is_some()).map(|c| margins[c]).collect();
        ranked.sort_unstable_by(f64::total_cmp);
        let edges: Vec<f64> = (1..Self::COUNT)
            .map(|bin| (bin as f64 / Self::COUNT as f64).powf(2.5))
            .map(|quantile| ranked[(quantile * ranked.len() as f64) as usize])
            .collect();

        let mut bins = Self {
            margin_mw: vec![0.0; Self::COUNT],
            probability: vec![0.0; Self::COUNT],
            bin_of_cell: vec![0; margins.len()],
            cells: vec![vec![Vec::new(); Self::COUNT]; system.strata.len()],
        };
        for (cell, &margin) in margins.iter().enumerate() {
            let Some(stratum) = stratum_of(cell) else { continue };
            let bin = edges.partition_point(|&edge| edge < margin);
            bins.bin_of_cell[cell] = bin as u8;
            bins.cells[stratum as usize][bin].push(cell as u32);
            bins.margin_mw[bin] += margin;
            bins.probability[bin] += 1.0;
        }
        for (margin, count) in bins.margin_mw.iter_mut().zip(&mut bins.probability) {
            *margin /= count.max(1.0);
            *count /= ranked.len() as f64;
        }
        bins
    }

    pub fn bin(&self, system: &System, when: Moment) -> usize {
        usize::from(self.bin_of_cell[system.margins.cell(when)])
    }
}

/// Independent units as in the true distribution, with other rates and other odds for the hours.
pub struct Tilt {
    pub(super) tables: Vec<Option<FailureTable>>,
    /// The log of this tilt's density over the true one is `log_base` + Σ units × `log_odds`.
    log_base: f64,
    log_odds: Vec<f64>,
    bin_factors: Vec<f64>,
    /// By stratum: the cumulative probability of the bins, and the mean of their factors.
    strata: Vec<(Vec<f64>, f64)>,
    level_ratios: Vec<f64>,
    levels: Vec<f64>,
}

impl Tilt {
    /// The factors are relative odds, in any positive scale. A rate of 0 or 1 cannot be tilted.
    pub fn new(
        system: &System,
        bins: &MarginBins,
        true_rates: &[f64],
        rates: &[f64],
        bin_factors: Vec<f64>,
        level_factors: &[f64],
    ) -> Self {
        let rates: Vec<f64> = (true_rates.iter().zip(rates))
            .map(|(&truth, &rate)| if truth > 0.0 && truth < 1.0 { rate } else { truth })
            .collect();
        let mut log_base = 0.0;
        let mut log_odds = vec![0.0; rates.len()];
        for (number, (&truth, &rate)) in true_rates.iter().zip(&rates).enumerate() {
            if rate != truth {
                let log_up = (-rate).ln_1p() - (-truth).ln_1p();
                log_base += f64::from(system.model.sources[number].units) * log_up;
                log_odds[number] = (rate / truth).ln() - log_up;
            }
        }
        let strata = bins.cells.iter().map(|cells| {
            let weights = cells.iter().zip(&bin_factors).map(|(cells, f)| cells.len() as f64 * f);
            let count: usize = cells.iter().map(Vec::len).sum();
            (cumulative(weights.clone()), weights.sum::<f64>() / count as f64)
        });
        let levels = system.model.load_probabilities.iter().zip(level_factors).map(|(p, f)| p * f);
        let mean_factor: f64 = levels.clone().sum();
        Self {
            tables: failure_tables(system, &rates),
            log_base,
            log_odds,
            strata: strata.collect(),
            bin_factors,
            level_ratios: level_factors.iter().map(|factor| factor / mean_factor).collect(),
            levels: cumulative(levels),
        }
    }

    /// This tilt's density at a sample, over the true density.
    pub fn ratio(&self, stratum: usize, bin: usize, when: Moment, draws: &[Outage]) -> f64 {
        let log_odds = draws.iter().map(|d| f64::from(d.units) * self.log_odds[d.source as usize]);
        (self.log_base + log_odds.sum::<f64>()).min(600.0).exp()
            * (self.bin_factors[bin] / self.strata[stratum].1)
            * self.level_ratios[usize::from(when.load_level)]
    }
}

pub struct Proposal {
    pub bins: Arc<MarginBins>,
    /// The first is the true distribution.
    pub tilts: Vec<Arc<Tilt>>,
    pub shares: Vec<f64>,
    cumulative: Vec<f64>,
}

impl Proposal {
    pub fn new(bins: Arc<MarginBins>, mixture: impl Iterator<Item = (Arc<Tilt>, f64)>) -> Self {
        let (tilts, mut shares): (Vec<_>, Vec<f64>) = mixture.filter(|(_, s)| *s > 0.0).unzip();
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
        Self { bins, tilts, cumulative: cumulative(shares.iter().copied()), shares }
    }

    pub(super) fn draw_moment(
        &self,
        system: &System,
        stratum: usize,
        stream: &mut Stream,
    ) -> (usize, Moment) {
        let number = look_up(&self.cumulative, stream.uniform());
        let tilt = &self.tilts[number];
        let cells = &self.bins.cells[stratum][look_up(&tilt.strata[stratum].0, stream.uniform())];
        let cell = cells[choose(&mut stream.bits(), cells.len())];
        let steps = system.model.steps() as u32;
        let load_level = look_up(&tilt.levels, stream.uniform()) as u16;
        (number, Moment { step: cell % steps, scenario: cell / steps, load_level })
    }

    /// The true density over the mixture's.
    pub fn weight(&self, system: &System, stratum: usize, when: Moment, draws: &[Outage]) -> f64 {
        let bin = self.bins.bin(system, when);
        let tilts = self.tilts.iter().zip(&self.shares);
        1.0 / tilts.map(|(tilt, share)| share * tilt.ratio(stratum, bin, when, draws)).sum::<f64>()
    }

    /// The same tilts for a variant of the system, so that the two share their random numbers.
    /// `origins` gives each of its sources' numbers here. The horizon and selection are the same.
    pub fn carry_over(
        &self,
        system: &System,
        true_rates: &[f64],
        origins: &[Option<usize>],
    ) -> Self {
        let same_cells = self.bins.bin_of_cell.len() == system.margins.system_mw.len();
        let bins = if same_cells { self.bins.clone() } else { Arc::new(MarginBins::new(system)) };
        let tilts = self.tilts.iter().map(|tilt| {
            let rate =
                |(&truth, origin): (&f64, &Option<usize>)| match origin.map(|o| tilt.log_odds[o]) {
                    None | Some(0.0) => truth,
                    Some(log_odds) => with_odds(truth, log_odds.exp()).min(HIGHEST_RATE.max(truth)),
                };
            let rates: Vec<f64> = true_rates.iter().zip(origins).map(rate).collect();
            Arc::new(Tilt::new(
                system,
                &bins,
                true_rates,
                &rates,
                tilt.bin_factors.clone(),
                &tilt.level_ratios,
            ))
        });
        Self::new(bins.clone(), tilts.zip(self.shares.iter().copied()))
    }

    pub fn largest_weight(&self) -> f64 {
        1.0 / self.shares[0]
    }
}
