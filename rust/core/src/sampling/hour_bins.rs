//! The (scenario, step) cells of the horizon, ranked into bins that are narrowest where the
//! stress is highest.

use crate::system::{Moment, ONES, System};
use crate::vector::add_scaled;

#[derive(Clone, Copy)]
pub enum Ranking {
    /// Thinnest margin first, net of the outages expected from hourly rates.
    Margin,
    /// Highest demand first, which is what strains a network.
    Demand,
}

pub struct HourBins {
    pub ranking: Ranking,
    /// The mean of what is ranked, in each bin.
    pub mean_mw: Vec<f64>,
    /// The true probability of each bin.
    pub probability: Vec<f64>,
    pub(super) bin_of_cell: Vec<u8>,
    /// By stratum, then by bin.
    pub(super) cells: Vec<Vec<Vec<u32>>>,
}

impl HourBins {
    pub const COUNT: usize = 24;

    pub fn new(system: &System, ranking: Ranking) -> Self {
        let model = &system.model;
        let figures = match ranking {
            Ranking::Margin => expected_margins_mw(system),
            Ranking::Demand => system.margins.demand_mw.iter().map(|mw| -mw).collect(),
        };
        let strata = || model.stratum_of_step.iter().cycle().zip(figures.iter().copied());
        let mut ranked: Vec<f64> =
            strata().filter_map(|(stratum, mw)| stratum.and(Some(mw))).collect();
        ranked.sort_unstable_by(f64::total_cmp);
        let edges: Vec<f64> = (1..Self::COUNT)
            .map(|bin| (bin as f64 / Self::COUNT as f64).powf(2.5))
            .map(|quantile| ranked[(quantile * ranked.len() as f64) as usize])
            .collect();

        let mut bins = Self {
            ranking,
            mean_mw: vec![0.0; Self::COUNT],
            probability: vec![0.0; Self::COUNT],
            bin_of_cell: vec![0; figures.len()],
            cells: vec![vec![Vec::new(); Self::COUNT]; system.strata.len()],
        };
        for (cell, (stratum, mw)) in strata().enumerate() {
            let Some(stratum) = *stratum else { continue };
            let bin = edges.partition_point(|&edge| edge < mw);
            bins.bin_of_cell[cell] = bin as u8;
            bins.cells[stratum as usize][bin].push(cell as u32);
            bins.mean_mw[bin] += mw;
            bins.probability[bin] += 1.0;
        }
        for (mean_mw, count) in bins.mean_mw.iter_mut().zip(&mut bins.probability) {
            *mean_mw /= count.max(1.0);
            *count /= ranked.len() as f64;
        }
        bins
    }

    pub fn bin(&self, system: &System, when: Moment) -> usize {
        usize::from(self.bin_of_cell[system.margins.cell(when)])
    }

    /// A moment of this bin or, where it is empty, of the nearest before it.
    pub fn example(&self, system: &System, bin: usize) -> Moment {
        let cells =
            (0..=bin).rev().flat_map(|bin| self.cells.iter().filter_map(move |s| s[bin].first()));
        let load_level = system.margins.peak.load_level;
        cells
            .map(|&cell| system.moment_of_cell(cell, load_level))
            .next()
            .unwrap_or(system.margins.peak)
    }
}

fn expected_margins_mw(system: &System) -> Vec<f64> {
    let model = &system.model;
    let mut margins = system.margins.system_mw.clone();
    for (source, typical_mw) in model.sources.iter().zip(&system.effects.typical_mw) {
        if source.rate_series != ONES {
            let mw = -source.outage_rate * f64::from(source.units) * typical_mw;
            for (scenario, margins) in margins.chunks_mut(model.steps()).enumerate() {
                add_scaled(margins, mw, model.series[source.rate_series].scenario(scenario));
            }
        }
    }
    margins
}
