//! What a redispatch reads off, and pursues, once the total shedding is least.

use std::ops::Range;

use super::program::Meaning;
use super::rows::Limits;
use crate::simplex::{Simplex, Unproven, ZERO};
use crate::vector::reset;

pub(super) fn sum(simplex: &Simplex, variables: &Range<usize>) -> f64 {
    simplex.value[variables.clone()].iter().sum()
}

/// Makes the sum of some sheds least, and keeps it so.
pub(super) fn least(
    simplex: &mut Simplex,
    limits: &mut Limits,
    sheds: Range<usize>,
) -> Result<(), Unproven> {
    if sum(simplex, &sheds) <= simplex.tolerance {
        sheds.for_each(|shed| simplex.pin(shed));
    } else {
        simplex.minimise(sheds.map(|shed| (shed, 1.0)), limits)?;
        simplex.keep_optimal();
    }
    Ok(())
}

/// In each step, class by class from the highest priority: least, then level.
pub(super) fn share_shedding(
    simplex: &mut Simplex,
    limits: &mut Limits,
    sheds: &[Range<usize>],
    meanings: &[Meaning],
    class: &mut Vec<(usize, f64)>,
) -> Result<(), Unproven> {
    let groups = &limits.system.injections.groups;
    let group_of =
        |meaning: &Meaning| if let Meaning::Shed { group } = meaning { *group } else { 0 };
    let same_class =
        |a: &Meaning, b: &Meaning| groups[group_of(a)].class == groups[group_of(b)].class;
    for (step, variables) in sheds.iter().enumerate() {
        let mut end = variables.end;
        for members in meanings[variables.clone()].chunk_by(same_class).rev() {
            let start = end - members.len();
            if start > variables.start {
                least(simplex, limits, start..end)?;
            }
            let demand_mw = &limits.hours[step].conditions.group_demand_mw;
            class.clear();
            class.extend((start..end).zip(members.iter().map(|m| demand_mw[group_of(m)])));
            simplex.level(class, limits)?;
            end = start;
        }
    }
    Ok(())
}

pub(super) fn read_prices(simplex: &Simplex, first_island_row: &[usize], limits: &mut Limits) {
    for (step, hour) in limits.hours.iter_mut().enumerate() {
        let rows = limits.layout.circuit_rows.iter().filter(|row| row.0 == step);
        let binding = rows
            .map(|&(_, circuit, row)| (circuit, simplex.dual(row)))
            .filter(|(_, dual)| dual.abs() > ZERO);
        hour.circuit_values.clear();
        hour.circuit_values
            .extend(binding.clone().map(|(circuit, dual)| (circuit as u32, dual.abs())));
        if hour.circuit_values.is_empty() {
            reset(&mut hour.price, limits.system.nodes, 0.0);
        } else {
            hour.topology.sensitivities(
                limits.system.grid(hour.conditions.grid),
                binding,
                &mut hour.price,
            );
        }
        for (price, &island) in hour.price.iter_mut().zip(&hour.topology.island_of) {
            *price += simplex.dual(first_island_row[step] + island as usize);
        }
    }
}

pub(super) fn settle_storage(simplex: &mut Simplex, limits: &mut Limits) -> Result<(), Unproven> {
    let (storage, firsts) = (limits.storage, limits.layout.devices.clone());
    if storage.is_window() {
        let costs = firsts.iter().flat_map(|&first| (first..).zip([1.0, 1.0, -0.25]));
        return simplex.minimise(costs, limits);
    }
    let mut pursue = |costs: &mut dyn Iterator<Item = (usize, f64)>| {
        simplex.minimise(costs, limits)?;
        simplex.keep_optimal();
        Ok(())
    };
    if !firsts.is_empty() {
        pursue(&mut firsts.iter().map(|&first| (first, 1.0)))?;
    }
    for &device in storage.discharge_order.iter().skip(1).rev() {
        pursue(&mut [(firsts[device], 1.0)].into_iter())?;
    }
    for &device in &storage.charge_order {
        pursue(&mut [(firsts[device] + 1, -1.0)].into_iter())?;
    }
    Ok(())
}
