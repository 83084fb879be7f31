//! One state with its dispatch, and the proof by a trial dispatch.

use super::Conditions;
use crate::network::{Tie, Topology, Transfers};
use crate::system::System;
use crate::vector::reset;

#[derive(Clone, Copy, Default)]
struct Island {
    supply_mw: f64,
    /// The part of the supply that the reference dispatch would use first.
    preferred_mw: f64,
    demand_mw: f64,
    /// Shares of the preferred and the other supply that run.
    shares: [f64; 2],
    short_mw: f64,
    class_mw: f64,
}

#[derive(Default)]
pub struct Hour {
    pub conditions: Conditions,
    pub topology: Topology,

    pub generation_mw: Vec<f64>,
    pub link_flow_mw: Vec<f64>,
    pub flow_mw: Vec<f64>,
    pub shed_mw: f64,
    /// This and what follows are valid where there is shedding.
    pub group_shed_mw: Vec<f64>,
    /// By node: the shedding that one more MW of supply there would save.
    pub price: Vec<f64>,
    /// (circuit, the shedding that one more MW of its limit would save)
    pub circuit_values: Vec<(u32, f64)>,

    /// By node, under the trial dispatch and before any shedding.
    pub(super) injection_mw: Vec<f64>,
    balanced_mw: Vec<f64>,
    islands: Vec<Island>,
    surplus_mw: Vec<f64>,
    transfers: Transfers,
}

impl Hour {
    /// Finds the islands and a dispatch that meets each one's demand as far as supply and links
    /// allow, ignoring circuit limits. `participation` is empty for plain pro rata.
    pub fn balance(&mut self, system: &System, participation: &[f64]) {
        let (model, conditions) = (&system.model, &self.conditions);
        let ends = |c: u32| [model.circuits[c as usize].from, model.circuits[c as usize].to];
        self.topology.set(
            system.grid(conditions.grid),
            conditions.grid,
            &conditions.circuits_out,
            ends,
        );
        let island_of = &self.topology.island_of;
        let preferred = |node: usize| participation.get(node).map_or(1.0, |share| *share);

        // The sums of island 0, which usually holds nearly everything, stay in registers.
        reset(&mut self.islands, self.topology.islands, Island::default());
        let mut first = Island::default();
        let nodes = island_of.iter().zip(&conditions.supply_mw).zip(&conditions.node_demand_mw);
        for (node, ((&island, &supply_mw), &demand_mw)) in nodes.enumerate() {
            let add = |island: &mut Island| {
                island.supply_mw += supply_mw;
                island.preferred_mw += supply_mw * preferred(node);
                island.demand_mw += demand_mw;
            };
            if island == 0 { add(&mut first) } else { add(&mut self.islands[island as usize]) }
        }
        self.islands[0] = first;

        self.surplus_mw.clear();
        self.surplus_mw
            .extend(self.islands.iter().map(|island| island.supply_mw - island.demand_mw));
        self.transfers.ties.clear();
        for (number, (link, limits)) in
            model.links.iter().zip(&conditions.link_limits_mw).enumerate()
        {
            let ends = [link.from, link.to].map(|node| island_of[node] as usize);
            if let Some([min_mw, max_mw]) = *limits
                && ends[0] != ends[1]
            {
                self.transfers.ties.push(Tie { link: number, ends, min_mw, max_mw, flow_mw: 0.0 });
            }
        }
        self.transfers.cover(&mut self.surplus_mw, system.tolerance_mw * 1e-4);

        self.shed_mw = 0.0;
        for (island, &surplus_mw) in self.islands.iter_mut().zip(&self.surplus_mw) {
            island.short_mw = (-surplus_mw).max(0.0);
            self.shed_mw += island.short_mw;
            let needed_mw = island.supply_mw - surplus_mw;
            island.shares = if surplus_mw <= 0.0 {
                [1.0, 1.0]
            } else if needed_mw <= island.preferred_mw {
                [if needed_mw > 0.0 { needed_mw / island.preferred_mw } else { 0.0 }, 0.0]
            } else {
                [1.0, (needed_mw - island.preferred_mw) / (island.supply_mw - island.preferred_mw)]
            };
        }
        self.generation_mw.clear();
        let supplies = island_of.iter().zip(&conditions.supply_mw).enumerate();
        self.generation_mw.extend(supplies.map(|(node, (&island, &supply_mw))| {
            let [first, rest] = self.islands[island as usize].shares;
            supply_mw * (rest + (first - rest) * preferred(node))
        }));
        self.injection_mw.clear();
        let nodes = self.generation_mw.iter().zip(&conditions.node_demand_mw);
        self.injection_mw.extend(nodes.map(|(generation, demand)| generation - demand));
        reset(&mut self.link_flow_mw, model.links.len(), 0.0);
        for tie in &self.transfers.ties {
            self.link_flow_mw[tie.link] = tie.flow_mw;
            self.injection_mw[model.links[tie.link].from] -= tie.flow_mw;
            self.injection_mw[model.links[tie.link].to] += tie.flow_mw;
        }
    }

    /// Whether the dispatch from `balance` is the answer. No dispatch sheds less, so it is
    /// whenever its flows hold and the rule for sharing the shedding leaves no choice.
    pub fn trial_holds(&mut self, system: &System) -> bool {
        let short = |island: &usize| self.islands[*island].short_mw > 0.0;
        let sheds = self.shed_mw > 0.0;
        if sheds && self.transfers.ties.iter().any(|tie| tie.ends.iter().any(short)) {
            return false;
        }
        if sheds {
            self.share_shedding(system);
        }
        if system.model.circuits.is_empty() {
            return true;
        }
        if !self.topology.solvable {
            return false;
        }
        let mut injection_mw = &self.injection_mw;
        if sheds {
            self.balanced_mw.clone_from(injection_mw);
            for (group, shed_mw) in system.injections.groups.iter().zip(&self.group_shed_mw) {
                self.balanced_mw[group.node] += shed_mw;
            }
            injection_mw = &self.balanced_mw;
        }
        self.topology.flows(system.grid(self.conditions.grid), injection_mw, &mut self.flow_mw);
        let tolerance_mw = system.flow_tolerance_mw();
        (self.flow_mw.iter().zip(&system.grids.limits_mw))
            .fold(true, |holds, (flow, limit)| holds & (flow.abs() <= limit + tolerance_mw))
    }

    /// Within each short island: the lowest priority first, and pro rata within a priority.
    fn share_shedding(&mut self, system: &System) {
        let (injections, demand_mw) = (&system.injections, &self.conditions.group_demand_mw);
        let island_of =
            |group: usize| self.topology.island_of[injections.groups[group].node] as usize;
        self.circuit_values.clear();
        self.price.clear();
        let short = |&island: &u32| f64::from(self.islands[island as usize].short_mw > 0.0);
        self.price.extend(self.topology.island_of.iter().map(short));
        self.group_shed_mw.clear();
        for class in &injections.classes {
            self.islands.iter_mut().for_each(|island| island.class_mw = 0.0);
            class
                .clone()
                .for_each(|group| self.islands[island_of(group)].class_mw += demand_mw[group]);
            self.group_shed_mw.extend(class.clone().map(|group| {
                let Island { short_mw, class_mw, .. } = self.islands[island_of(group)];
                demand_mw[group] * if short_mw < class_mw { short_mw / class_mw } else { 1.0 }
            }));
            for island in &mut self.islands {
                island.short_mw = (island.short_mw - island.class_mw).max(0.0);
            }
        }
    }
}
