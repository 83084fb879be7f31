//! Pseudo-interval: storage is dispatched with foresight over the failure window.

use super::Trace;
use super::devices::{by_falling_duration, storage_offer};
use super::window::Window;
use crate::adequacy::{Evaluator, Halt, Hour, Offer, Shortfall, StoragePlan};
use crate::system::{Role, System};
use crate::tally::{Tally, Whole};

#[derive(Default)]
pub struct Interval {
    hours: Vec<Hour>,
    plan: StoragePlan,
    after: Vec<Shortfall>,
    /// One step of a dispatch without foresight, and the energy that it leaves.
    step_plan: StoragePlan,
    stored_mwh: Vec<f64>,
}

impl Interval {
    pub fn redispatch(
        &mut self,
        window: &Window,
        weight: f64,
        evaluator: &mut Evaluator,
        tally: &mut Tally,
        trace: Option<&mut Trace>,
    ) -> Result<(), Halt> {
        let (system, before) = (evaluator.system, window.steps());
        let model = &system.model;
        let unscheduled = [Role::ScheduledDischarge, Role::ScheduledCharge]
            .iter()
            .all(|&role| system.injections.terms(role).is_empty());
        // Shedding is convex in the injections, so a zero slope at every device proves them useless.
        let useless = model.devices.is_empty()
            || unscheduled
                && evaluator.screening()
                && before.iter().all(|step| !step.storage_could_help);
        let mut after = before;
        if !useless || trace.is_some() {
            self.dispatch(before, evaluator)?;
            let total_mw = |steps: &[Shortfall]| steps.iter().map(|step| step.shed_mw).sum::<f64>();
            let worse_mw = total_mw(&self.after[..before.len()]) - total_mw(before);
            if worse_mw <= 10.0 * system.tolerance_mw * before.len() as f64 {
                after = &self.after[..before.len()];
            } else if self.hours[..before.len()].iter().all(|hour| hour.conditions.all_devices_up())
            {
                // A schedule cannot foresee outages, so only without them is it at fault.
                tally.counts.schedules_kept += 1.0;
            }
        }

        // Any selected step of the window could have been the snapshot, so each gets its share.
        let selected = || {
            before.iter().filter(|step| model.stratum_of_step[step.when.step as usize].is_some())
        };
        let (count, step_h) = (selected().count() as f64, model.duration_h[0]);
        let energy_mwh = selected().map(|step| step.shed_mw).sum::<f64>() * step_h;
        let scheduled =
            [weight * step_h, weight * energy_mwh / count, weight / before.len() as f64];
        let earlier = *tally.whole(Whole::Risk);
        after.iter().for_each(|step| tally.record(step, weight / count));
        tally.end_event();
        let now = *tally.whole(Whole::Risk);
        for index in 0..3 {
            tally.whole(Whole::BeforeRedispatch)[index] += scheduled[index];
            tally.whole(Whole::SavedByRedispatch)[index] +=
                scheduled[index] - (now[index] - earlier[index]);
        }

        let Some(trace) = trace else { return Ok(()) };
        let (mut stored_mwh, mut offers) = (self.plan.opening_mwh.clone(), self.plan.offers.iter());
        for ((hour, before), after) in self.hours.iter_mut().zip(before).zip(after) {
            trace.add_step(system, &mut hour.conditions, [before.shed_mw, after.shed_mw]);
            for ((device, stored_mwh), offer) in
                model.devices.iter().zip(&mut stored_mwh).zip(&mut offers)
            {
                let closing_mwh =
                    (offer.keep * *stored_mwh + offer.stored_change_mwh(device, step_h)).max(0.0);
                trace.add_device(offer, std::mem::replace(stored_mwh, closing_mwh), closing_mwh);
            }
        }
        Ok(())
    }

    /// Leaves the answer in `after` and `plan`.
    fn dispatch(&mut self, before: &[Shortfall], evaluator: &mut Evaluator) -> Result<(), Halt> {
        let (system, length) = (evaluator.system, before.len());
        self.hours.resize_with(length.max(self.hours.len()), Hour::default);
        self.after.resize_with(length.max(self.after.len()), Shortfall::default);
        self.open(system, before);
        if evaluator.screening() && self.dispatch_without_foresight(before, evaluator)? {
            return Ok(());
        }
        evaluator.solve_window(&mut self.hours[..length], &mut self.plan)?;
        let devices = system.model.devices.len();
        for (step, (after, before)) in self.after.iter_mut().zip(before).enumerate() {
            let offers = &self.plan.offers[step * devices..][..devices];
            after.describe(system, &self.hours[step], &before.state, offers);
        }
        Ok(())
    }

    fn open(&mut self, system: &System, before: &[Shortfall]) {
        let (model, start) = (&system.model, before[0].when);
        self.plan.opening_mwh.clear();
        self.plan.opening_mwh.extend(model.devices.iter().map(|device| {
            let given = device
                .stored_series
                .map(|series| device.energy_mwh.value * model.value(series, start));
            given.unwrap_or(device.initial_mwh).min(model.rating(device.energy_mwh, start))
        }));
        self.plan.offers.clear();
        self.stored_mwh.clone_from(&self.plan.opening_mwh);
        for (hour, step) in self.hours.iter_mut().zip(before) {
            hour.conditions.set(system, step.when, &step.state);
            hour.conditions.fill(system, false);
            for (device, most_mwh) in self.stored_mwh.iter_mut().enumerate() {
                let offer = storage_offer(system, &hour.conditions, device, *most_mwh);
                *most_mwh = offer.capacity_mwh;
                self.plan.offers.push(offer);
            }
        }
    }

    /// On a single node, serving each step in turn is often provably best. Says whether it was.
    fn dispatch_without_foresight(
        &mut self,
        before: &[Shortfall],
        evaluator: &mut Evaluator,
    ) -> Result<bool, Halt> {
        let system = evaluator.system;
        let (devices, step_h) = (&system.model.devices, system.model.duration_h[0]);
        if system.nodes > 1 || devices.is_empty() {
            return Ok(false);
        }
        self.stored_mwh.clone_from(&self.plan.opening_mwh);
        // Until energy is gained or lost, empty stores have given all that any dispatch could.
        let mut conserved = true;
        for (step, offers) in self.plan.offers.chunks_mut(devices.len()).enumerate() {
            let plan = &mut self.step_plan;
            plan.offers.clear();
            let stores = offers.iter().zip(devices).zip(&self.stored_mwh);
            plan.offers.extend(
                stores.map(|((offer, device), &mwh)| offer.within_energy(device, mwh, step_h)),
            );
            by_falling_duration(devices, &self.stored_mwh, plan);
            std::mem::swap(&mut evaluator.hour, &mut self.hours[step]);
            let fails = evaluator.fails_with(plan);
            std::mem::swap(&mut evaluator.hour, &mut self.hours[step]);

            conserved &= self.hours[step].conditions.surplus_mw() <= 0.0;
            let (mut all_at_full_power, mut all_empty) = (true, true);
            for (number, (offer, device)) in offers.iter_mut().zip(devices).enumerate() {
                let Offer { discharge_mw, charge_mw, .. } = plan.offers[number];
                (offer.discharge_mw, offer.charge_mw) = (discharge_mw, charge_mw);
                self.stored_mwh[number] =
                    offer.settle_energy(device, self.stored_mwh[number], step_h);
                conserved &= offer.keep == 1.0 && offer.inflow_limits_mw == [0.0; 2];
                all_at_full_power &= discharge_mw >= offer.discharge_limit_mw;
                all_empty &= self.stored_mwh[number] <= system.flow_tolerance_mw();
            }
            if fails? && devices.len() > 1 && !all_at_full_power && !(all_empty && conserved) {
                return Ok(false);
            }
            self.after[step].describe(system, &self.hours[step], &before[step].state, offers);
        }
        Ok(true)
    }
}
