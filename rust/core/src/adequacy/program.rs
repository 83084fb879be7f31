//! Redispatch from the trial dispatch, along distribution factors.
//!
//! The objectives, each among the optima of those before: least shedding; earliest steps served
//! first; higher priorities served first; pro rata; least use of storage, or its given order.
//! `dispatch/` in Python solves the same problem with HiGHS.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use super::objectives::{least, read_prices, settle_storage, share_shedding, sum};
use super::rows::{Layout, Limits, Move};
use super::{Hour, StoragePlan};
use crate::simplex::{LazyRows, Simplex, Unproven};
use crate::system::System;
use crate::vector::reset;

const MOST_VARIABLES: usize = 1 << 17;

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Raise { node: usize },
    Lower { node: usize },
    Link { link: usize, sign: f64 },
    Shed { group: usize },
    Device,
}

#[derive(Default)]
pub struct Program {
    simplex: Simplex,
    layout: Layout,
    meanings: Vec<Meaning>,
    /// By step.
    sheds: Vec<Range<usize>>,
    first_island_row: Vec<usize>,
    class: Vec<(usize, f64)>,
}

impl Program {
    /// Each hour has been balanced. On success they and the offers hold the answer.
    pub fn solve(
        &mut self,
        system: &System,
        hours: &mut [Hour],
        storage: &mut StoragePlan,
        cancel: &AtomicBool,
    ) -> Result<(), Unproven> {
        self.build(system, hours, storage)?;
        let Self { simplex, layout, meanings, sheds, first_island_row, class } = self;
        let limits = &mut Limits { system, hours, storage, layout, cancel };

        simplex.minimise_nearby(sheds.iter().cloned().flatten().map(|shed| (shed, 1.0)), limits)?;
        let sheds_any =
            sheds.iter().map(|step| sum(simplex, step)).sum::<f64>() > system.tolerance_mw;
        if sheds_any {
            let proved = simplex.duality_gap().abs() <= 10.0 * system.tolerance_mw;
            if !proved {
                return Err(Unproven);
            }
            read_prices(simplex, first_island_row, limits);
        }
        if sheds_any || !storage.offers.is_empty() {
            simplex.keep_optimal();
        }
        let sheds = if sheds_any { &sheds[..] } else { &[] };
        for step in sheds.iter().rev().skip(1).rev() {
            least(simplex, limits, step.clone())?;
        }
        simplex.save()?;
        if sheds_any || !storage.offers.is_empty() {
            let finished = share_shedding(simplex, limits, sheds, meanings, class)
                .and_then(|()| settle_storage(simplex, limits))
                .and_then(|()| simplex.save());
            if finished.is_err() {
                // Where the split hangs on sensitivities near rounding, no solver does better
                // than the last level reached. The order of devices, though, must be kept.
                simplex.restore();
                let keeps_order = storage.offers.is_empty() || storage.is_window();
                if !keeps_order || limits.add_violated(simplex)? {
                    return Err(Unproven);
                }
            }
        }
        self.read_dispatch(system, hours, storage);
        Ok(())
    }

    pub fn work(&self) -> u64 {
        self.simplex.work
    }

    fn build(
        &mut self,
        system: &System,
        hours: &[Hour],
        storage: &StoragePlan,
    ) -> Result<(), Unproven> {
        self.simplex.clear(system.flow_tolerance_mw() / 10.0);
        self.layout.clear();
        self.layout.store_rows.resize(storage.offers.len(), [false; 2]);
        self.meanings.clear();
        self.sheds.clear();
        self.first_island_row.clear();
        let (model, none) = (&system.model, system.nodes);
        let mut offers = storage.offers.chunks(model.devices.len().max(1));
        for hour in hours {
            if self.meanings.len() > MOST_VARIABLES
                || !(hour.topology.solvable || model.circuits.is_empty())
            {
                return Err(Unproven);
            }
            let (conditions, start) = (&hour.conditions, self.meanings.len());
            for (node, (&supply_mw, &running_mw)) in
                conditions.supply_mw.iter().zip(&hour.generation_mw).enumerate()
            {
                self.add_if_any(supply_mw - running_mw, [node, none], Meaning::Raise { node });
                self.add_if_any(running_mw, [none, node], Meaning::Lower { node });
            }
            for (link, limits) in conditions.link_limits_mw.iter().enumerate() {
                let Some([min_mw, max_mw]) = limits else { continue };
                let (from, to, flow_mw) =
                    (model.links[link].from, model.links[link].to, hour.link_flow_mw[link]);
                self.add_if_any(max_mw - flow_mw, [to, from], Meaning::Link { link, sign: 1.0 });
                self.add_if_any(flow_mw - min_mw, [from, to], Meaning::Link { link, sign: -1.0 });
            }
            let first_shed = self.meanings.len();
            for (group, &demand_mw) in conditions.group_demand_mw.iter().enumerate() {
                self.add_if_any(
                    demand_mw,
                    [system.injections.groups[group].node, none],
                    Meaning::Shed { group },
                );
            }
            self.sheds.push(first_shed..self.meanings.len());
            for (device, offer) in offers.next().into_iter().flatten().enumerate() {
                let node = system.device_node(device);
                self.layout.devices.push(self.meanings.len());
                self.add([0.0, offer.discharge_limit_mw], [node, none], Meaning::Device);
                self.add([0.0, offer.charge_limit_mw], [none, node], Meaning::Device);
                self.add(offer.inflow_limits_mw, [none, none], Meaning::Device);
            }
            self.layout.steps.push(start..self.meanings.len());
        }

        for (hour, variables) in hours.iter().zip(&self.layout.steps) {
            self.first_island_row.push(self.simplex.value.len());
            let island_of = &hour.topology.island_of;
            for island in 0..hour.topology.islands as u32 {
                let inside = |node: u32| f64::from(island_of.get(node as usize) == Some(&island));
                let nodes = island_of.iter().zip(&hour.injection_mw);
                let excess_mw: f64 =
                    nodes.filter(|(own, _)| **own == island).map(|(_, mw)| mw).sum();
                self.simplex.add_row([-excess_mw; 2], variables.clone(), |row| {
                    for (entry, moved) in row.iter_mut().zip(&self.layout.moves[variables.clone()])
                    {
                        *entry = inside(moved.into) - inside(moved.out_of);
                    }
                })?;
            }
        }
        Ok(())
    }

    #[inline]
    fn add_if_any(&mut self, upper: f64, ends: [usize; 2], meaning: Meaning) {
        if upper > 0.0 {
            self.add([0.0, upper], ends, meaning);
        }
    }

    fn add(&mut self, [lower, upper]: [f64; 2], [into, out_of]: [usize; 2], meaning: Meaning) {
        self.simplex.add_variable(lower, upper);
        self.layout.moves.push(Move { into: into as u32, out_of: out_of as u32 });
        self.meanings.push(meaning);
    }

    fn read_dispatch(&self, system: &System, hours: &mut [Hour], storage: &mut StoragePlan) {
        let value = &self.simplex.value;
        for (hour, variables) in hours.iter_mut().zip(&self.layout.steps) {
            reset(&mut hour.group_shed_mw, system.injections.groups.len(), 0.0);
            for variable in variables.clone().filter(|&variable| value[variable] > 0.0) {
                let mw = value[variable];
                match self.meanings[variable] {
                    Meaning::Raise { node } => hour.generation_mw[node] += mw,
                    Meaning::Lower { node } => hour.generation_mw[node] -= mw,
                    Meaning::Link { link, sign } => hour.link_flow_mw[link] += sign * mw,
                    Meaning::Shed { group } => hour.group_shed_mw[group] = mw,
                    Meaning::Device => {}
                }
            }
            hour.shed_mw = hour.group_shed_mw.iter().sum();
        }
        for (offer, &first) in storage.offers.iter_mut().zip(&self.layout.devices) {
            offer.discharge_mw = value[first].clamp(0.0, offer.discharge_limit_mw);
            offer.charge_mw = value[first + 1].clamp(0.0, offer.charge_limit_mw);
            offer.inflow_mw = value[first + 2];
        }
    }
}
