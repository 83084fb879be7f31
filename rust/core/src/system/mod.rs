//! A model together with the tables that make its states quick to evaluate.

mod effects;
mod injections;
mod loss_bounds;
mod margins;
mod model;

pub use effects::{Effects, Element};
pub use injections::{Injections, LoadGroup, Term};
pub use loss_bounds::{BLOCK, LossBounds};
pub use margins::Margins;
pub use model::*;

use crate::network::Grids;

/// Shedding up to this much is rounding, in a system that peaks at `TOLERANCE_BASE_MW` or less.
const TOLERANCE_MW: f64 = 1e-6;
const TOLERANCE_BASE_MW: f64 = 1e4;

pub struct System {
    pub model: Model,
    pub nodes: usize,
    pub injections: Injections,
    pub effects: Effects,
    pub margins: Margins,
    pub grids: Grids,
    /// The steps of each stratum.
    pub strata: Vec<Vec<u32>>,
    pub tolerance_mw: f64,
    /// More than any link needs to carry; stands in for "no limit".
    pub unlimited_mw: f64,
}

impl System {
    pub fn new(model: Model) -> Self {
        let injections = Injections::new(&model);
        let margins = Margins::new(&model, &injections);
        let mut strata = vec![Vec::new(); model.stage_of_stratum.len()];
        for (step, stratum) in model.stratum_of_step.iter().enumerate() {
            if let Some(stratum) = stratum {
                strata[*stratum as usize].push(step as u32);
            }
        }
        let charging_mw: f64 = model.devices.iter().map(|device| device.charge_mw.value).sum();
        Self {
            nodes: model.nodes(),
            effects: Effects::new(&model),
            grids: Grids::new(&model),
            tolerance_mw: TOLERANCE_MW * (margins.peak_mw / TOLERANCE_BASE_MW).max(1.0),
            unlimited_mw: 10.0 * (margins.peak_mw + charging_mw.min(margins.peak_mw * 100.0)),
            model,
            injections,
            margins,
            strata,
        }
    }

    /// How far a flow may pass its limit through rounding.
    pub fn flow_tolerance_mw(&self) -> f64 {
        self.tolerance_mw / 10.0
    }

    #[inline]
    pub fn stratum_of_sample(&self, sample: u64) -> usize {
        if self.strata.len() == 1 { 0 } else { (sample % self.strata.len() as u64) as usize }
    }

    pub fn moment_of_cell(&self, cell: u32, load_level: u16) -> Moment {
        let steps = self.model.steps() as u32;
        Moment { step: cell % steps, scenario: cell / steps, load_level }
    }

    pub fn device_node(&self, device: usize) -> usize {
        self.model.bus_node[self.model.devices[device].bus]
    }
}
