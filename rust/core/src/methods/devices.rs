//! Storage and demand response from one step to the next, with no foresight.

use crate::adequacy::{Conditions, Offer, Shortfall, StoragePlan};
use crate::system::{Device, DeviceKind, Moment, ONES, System};

/// What a store may do in a step. `most_mwh` is the most that it can hold at the step's start.
pub fn storage_offer(
    system: &System,
    conditions: &Conditions,
    number: usize,
    most_mwh: f64,
) -> Offer {
    let (model, when) = (&system.model, conditions.when);
    let (device, step_h) = (&model.devices[number], model.duration_h[0]);
    if !conditions.device_serves(system, number) {
        return Offer { capacity_mwh: most_mwh, keep: 1.0, ..Offer::default() };
    }
    let capacity_mwh = model.rating(device.energy_mwh, when);
    Offer {
        discharge_limit_mw: model.rating(device.discharge_mw, when),
        charge_limit_mw: model.rating(device.charge_mw, when),
        inflow_limits_mw: [
            ((capacity_mwh - most_mwh) / step_h).min(0.0),
            model.rating(device.inflow_mw, when),
        ],
        capacity_mwh,
        keep: if device.self_discharge > 0.0 {
            (1.0 - device.self_discharge).powf(step_h)
        } else {
            1.0
        },
        ..Offer::default()
    }
}

/// Orders the devices that have something to offer. Storage discharges first, the longest-lasting
/// foremost, then demand response. Charging goes the other way, so debts are paid first.
pub fn by_falling_duration(devices: &[Device], held_mwh: &[f64], plan: &mut StoragePlan) {
    let rank = |&a: &usize, &b: &usize| {
        let lasts_h = |number: usize| {
            let device = &devices[number];
            let mwh = match device.kind {
                DeviceKind::Storage => held_mwh[number] * device.discharge_efficiency,
                _ => device.energy_mwh.value - held_mwh[number],
            };
            mwh / device.discharge_mw.value.max(f64::MIN_POSITIVE)
        };
        devices[a].kind.cmp(&devices[b].kind).then(lasts_h(b).total_cmp(&lasts_h(a)))
    };
    let StoragePlan { offers, discharge_order, charge_order, .. } = plan;
    discharge_order.clear();
    discharge_order
        .extend((0..offers.len()).filter(|&device| offers[device].discharge_limit_mw > 0.0));
    discharge_order.sort_by(rank);
    charge_order.clear();
    charge_order.extend((0..offers.len()).filter(|&device| offers[device].charge_limit_mw > 0.0));
    charge_order.sort_by(|a, b| rank(b, a));
}

/// The state of every device during a pass through the horizon.
#[derive(Default)]
pub struct Devices {
    pub plan: StoragePlan,
    /// Stored energy, or for demand response the energy that is owed.
    pub held_mwh: Vec<f64>,
    /// By device: the last step in which to pay back what it owes.
    due: Vec<Option<u32>>,
    last_step: u32,
}

impl Devices {
    pub fn start(&mut self, system: &System, when: Moment, last_step: u32) {
        let model = &system.model;
        self.held_mwh.clear();
        self.held_mwh.extend(
            model.devices.iter().map(|d| d.initial_mwh.min(model.rating(d.energy_mwh, when))),
        );
        crate::vector::reset(&mut self.due, model.devices.len(), None);
        self.last_step = last_step;
    }

    /// Whether nothing will change until there is shedding to avoid.
    #[inline]
    pub fn at_rest(&self, system: &System) -> bool {
        system.model.devices.iter().zip(&self.held_mwh).all(|(device, &held_mwh)| {
            match device.kind {
                DeviceKind::Storage => {
                    let fills = device.charge_mw.value > 0.0 || device.inflow_mw.value > 0.0;
                    device.energy_mwh.series == ONES
                        && (device.self_discharge == 0.0 || held_mwh == 0.0)
                        && (!fills || held_mwh >= device.energy_mwh.value)
                }
                _ => held_mwh == 0.0,
            }
        })
    }

    /// Sets out the offers under conditions that have been filled.
    pub fn offer(&mut self, system: &System, conditions: &Conditions) {
        let (model, when, step_h) = (&system.model, conditions.when, system.model.duration_h[0]);
        self.plan.offers.clear();
        for (number, (device, &held_mwh)) in model.devices.iter().zip(&self.held_mwh).enumerate() {
            let mut offer = Offer::default();
            if device.kind == DeviceKind::Storage {
                offer = storage_offer(system, conditions, number, held_mwh)
                    .within_energy(device, held_mwh, step_h);
            } else if conditions.device_serves(system, number) {
                // Providers at one bus cannot together give up more than it takes.
                let earlier = model.devices.iter().zip(&self.plan.offers);
                let rivals = earlier.filter(|(other, _)| {
                    other.bus == device.bus && other.kind != DeviceKind::Storage
                });
                let point = system.injections.point_of_bus[device.bus];
                let load_mw = point.map_or(0.0, |point| conditions.point_demand_mw[point])
                    - rivals.map(|(_, offer)| offer.discharge_limit_mw).sum::<f64>();
                let credit_mw = (model.rating(device.energy_mwh, when) - held_mwh) / step_h;
                offer.discharge_limit_mw =
                    model.rating(device.discharge_mw, when).min(load_mw).min(credit_mw).max(0.0);
                offer.charge_limit_mw = model
                    .rating(device.charge_mw, when)
                    .min(held_mwh / step_h / device.charge_efficiency);
            }
            self.plan.offers.push(offer);
        }
        by_falling_duration(&model.devices, &self.held_mwh, &mut self.plan);
    }

    /// Carries out the plan. Debts that fall due unpaid join the shortfall.
    pub fn carry_out(&mut self, system: &System, shortfall: &mut Shortfall) {
        let (step, step_h, dust_mwh) =
            (shortfall.when.step, system.model.duration_h[0], system.flow_tolerance_mw());
        let states = self.held_mwh.iter_mut().zip(&mut self.due).zip(&mut self.plan.offers);
        for (device, ((held_mwh, due), offer)) in system.model.devices.iter().zip(states) {
            match device.kind {
                DeviceKind::Storage => {
                    *held_mwh = offer.settle_energy(device, *held_mwh, step_h);
                    if offer.charge_mw > 0.0 && *held_mwh > offer.capacity_mwh - dust_mwh {
                        *held_mwh = offer.capacity_mwh;
                    }
                }
                DeviceKind::ShiftedLoad => {
                    *held_mwh -= offer.stored_change_mwh(device, step_h);
                    // One clock runs from the step in which the debt rose above zero.
                    let window = (device.payback_h / step_h + 1e-9) as u32;
                    let last = *due.get_or_insert(step.saturating_add(window).min(self.last_step));
                    let owes = *held_mwh / step_h > system.tolerance_mw;
                    if owes && step >= last {
                        shortfall.add(device.bus, *held_mwh / step_h);
                    }
                    if !owes || step >= last {
                        (*held_mwh, *due) = (0.0, None);
                    }
                }
                DeviceKind::ShedLoad => {}
            }
        }
    }
}
