//! What storage and demand response can do in the hours being dispatched, and what they then do.

use crate::system::Device;

/// One device in one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offer {
    pub discharge_limit_mw: f64,
    pub charge_limit_mw: f64,
    /// The next three matter only across a window. Inflow is negative where energy must spill.
    pub inflow_limits_mw: [f64; 2],
    pub capacity_mwh: f64,
    /// The share of the stored energy that outlasts the step.
    pub keep: f64,

    pub discharge_mw: f64,
    pub charge_mw: f64,
    pub inflow_mw: f64,
}

impl Offer {
    /// The stored MWh per hour that one MW of discharge, of charge and of inflow add.
    pub fn storing(device: &Device) -> [f64; 3] {
        [-1.0 / device.discharge_efficiency, device.charge_efficiency, 1.0]
    }

    pub fn stored_change_mwh(&self, device: &Device, step_h: f64) -> f64 {
        let [discharge, charge, inflow] = Self::storing(device);
        step_h * (discharge * self.discharge_mw + charge * self.charge_mw + inflow * self.inflow_mw)
    }

    pub fn net_mw(&self) -> f64 {
        self.discharge_mw - self.charge_mw
    }

    /// What a store that holds `stored_mwh` can do in this step on its own, taking its inflow.
    pub fn within_energy(mut self, device: &Device, stored_mwh: f64, step_h: f64) -> Self {
        let inflow_mw = self.inflow_limits_mw[1];
        let held_mwh = self.keep * stored_mwh;
        let drawn_mw = (held_mwh / step_h).min(device.discharge_ramp_mwh) + inflow_mw;
        let room_mw =
            ((self.capacity_mwh - held_mwh) / step_h).min(device.charge_ramp_mwh) - inflow_mw;
        self.discharge_limit_mw =
            self.discharge_limit_mw.min(drawn_mw * device.discharge_efficiency);
        self.charge_limit_mw =
            self.charge_limit_mw.min(room_mw.max(0.0) / device.charge_efficiency);
        self
    }

    /// Once discharge and charge are set: takes the inflow that fits, and gives the new energy.
    pub fn settle_energy(&mut self, device: &Device, stored_mwh: f64, step_h: f64) -> f64 {
        self.inflow_mw = 0.0;
        let held_mwh = self.keep * stored_mwh;
        let without_mwh = held_mwh + self.stored_change_mwh(device, step_h);
        let highest_mwh = self.capacity_mwh.min(held_mwh + device.charge_ramp_mwh * step_h);
        let closing_mwh =
            (without_mwh + self.inflow_limits_mw[1] * step_h).min(highest_mwh).max(0.0);
        self.inflow_mw = (closing_mwh - without_mwh) / step_h;
        closing_mwh
    }
}

/// Either a window with foresight (`opening_mwh` is given), or one step in which the devices are
/// called on in a fixed order.
#[derive(Default)]
pub struct StoragePlan {
    /// By step, then by device; empty where nothing is dispatched.
    pub offers: Vec<Offer>,
    pub opening_mwh: Vec<f64>,
    pub discharge_order: Vec<usize>,
    pub charge_order: Vec<usize>,
}

impl StoragePlan {
    pub fn is_window(&self) -> bool {
        !self.opening_mwh.is_empty()
    }

    /// Covers a deficit, or stores a surplus, in order and with no regard to the network.
    pub fn share_out(&mut self, surplus_mw: f64) {
        let mut left_mw = surplus_mw.abs();
        self.offers.iter_mut().for_each(|offer| (offer.discharge_mw, offer.charge_mw) = (0.0, 0.0));
        for &device in if surplus_mw < 0.0 { &self.discharge_order } else { &self.charge_order } {
            let offer = &mut self.offers[device];
            let (used_mw, limit_mw) = match surplus_mw < 0.0 {
                true => (&mut offer.discharge_mw, offer.discharge_limit_mw),
                false => (&mut offer.charge_mw, offer.charge_limit_mw),
            };
            *used_mw = left_mw.min(limit_mw);
            left_mw -= *used_mw;
        }
    }
}
