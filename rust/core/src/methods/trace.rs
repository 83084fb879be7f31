//! A sample written out step by step.

use crate::adequacy::{Conditions, Offer};
use crate::system::System;

#[derive(Default)]
pub struct Trace {
    pub scenario: u32,
    pub steps: Vec<u32>,
    /// By step: demand and available capacity, both without storage, then shedding before and
    /// after the devices are dispatched.
    pub power_mw: Vec<[f64; 4]>,
    /// By step and device: net injection, and the energy held before and after the step.
    pub devices: Vec<[f64; 3]>,
}

impl Trace {
    pub fn add_step(&mut self, system: &System, conditions: &mut Conditions, shed_mw: [f64; 2]) {
        conditions.fill(system, false);
        self.scenario = conditions.when.scenario;
        self.steps.push(conditions.when.step);
        let (demand_mw, supply_mw) =
            (conditions.node_demand_mw.iter().sum(), conditions.supply_mw.iter().sum());
        self.power_mw.push([demand_mw, supply_mw, shed_mw[0], shed_mw[1]]);
    }

    pub fn add_device(&mut self, offer: &Offer, opening_mwh: f64, closing_mwh: f64) {
        self.devices.push([offer.net_mw(), opening_mwh, closing_mwh]);
    }
}
