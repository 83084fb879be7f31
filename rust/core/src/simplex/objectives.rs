//! Minimising one objective after another.

use super::{LazyRows, Place, Simplex, Unproven, ZERO};
use crate::vector::{add_scaled, reset};

/// Costs are nudged by these in turn, which breaks the many ties that would stall the method.
const NUDGES: [f64; 4] = [1e-8, 1e-10, 1e-11, 1e-12];
/// What `minimise_nearby` charges for moving, stage by stage, unless the variables are few.
const TOLLS: [f64; 7] = [3e-2, 3e-3, 3e-4, 3e-5, 3e-6, 3e-7, 3e-8];
const FEW_VARIABLES: usize = 400;
/// What may be left to gain, in tolerances: at first, and once chasing it has only stirred rounding.
const CLOSE: f64 = 10.0;
const NEAR: f64 = 500.0;

impl Simplex {
    /// Minimises Σ cost × variable, from wherever the last call ended.
    pub fn minimise(
        &mut self,
        costs: impl IntoIterator<Item = (usize, f64)>,
        lazy: &mut impl LazyRows,
    ) -> Result<(), Unproven> {
        self.set_costs(costs);
        for (round, nudge) in NUDGES.into_iter().enumerate() {
            self.price_columns();
            if self.is_optimal(if round == 0 { CLOSE } else { NEAR }) {
                return Ok(());
            }
            self.flip_dear_columns();
            self.nudge(nudge);
            self.require_feasibility(lazy)?;
        }
        self.price_columns();
        self.is_optimal(NEAR).then_some(()).ok_or(Unproven)
    }

    /// As `minimise`, for variables that are moves from a good start. Moving is made dear at first
    /// and cheaper by stages, so that distant variables of little effect come last, or never.
    pub fn minimise_nearby(
        &mut self,
        costs: impl Iterator<Item = (usize, f64)> + Clone,
        lazy: &mut impl LazyRows,
    ) -> Result<(), Unproven> {
        let tolls: &[f64] = if self.structurals > FEW_VARIABLES { &TOLLS } else { &[] };
        for toll in tolls {
            self.cost.clear();
            self.cost.extend((0..self.structurals).map(|variable| toll * scatter(variable)));
            costs.clone().for_each(|(variable, cost)| self.cost[variable] += cost);
            self.price_columns();
            self.flip_dear_columns();
            self.require_feasibility(lazy)?;
            self.set_costs(costs.clone());
            self.price_columns();
            if self.is_optimal(CLOSE) {
                return Ok(());
            }
        }
        self.minimise(costs, lazy)
    }

    fn set_costs(&mut self, costs: impl IntoIterator<Item = (usize, f64)>) {
        reset(&mut self.cost, self.structurals, 0.0);
        costs.into_iter().for_each(|(variable, cost)| self.cost[variable] = cost);
    }

    fn price_columns(&mut self) {
        let cost = |variable: &usize| self.cost.get(*variable).copied().unwrap_or(0.0);
        let mut reduced = std::mem::take(&mut self.reduced);
        reduced.clear();
        reduced.extend(self.columns.iter().map(cost));
        for (row, cost) in self.basic.iter().map(cost).enumerate().filter(|(_, cost)| *cost != 0.0)
        {
            add_scaled(&mut reduced, cost, self.row(row));
        }
        self.reduced = reduced;
    }

    /// Whether the column would cost less at its other bound.
    fn is_dear(&self, column: usize) -> bool {
        self.reduced[column] * self.direction[column] < -ZERO && self.is_free(self.columns[column])
    }

    fn is_optimal(&self, tolerances: f64) -> bool {
        let dear = (0..self.columns.len()).filter(|&column| self.is_dear(column));
        self.checked
            && dear.map(|c| self.reduced[c].abs() * self.room(c)).sum::<f64>()
                <= tolerances * self.tolerance
    }

    fn require_feasibility(&mut self, lazy: &mut impl LazyRows) -> Result<(), Unproven> {
        self.restore_feasibility(ZERO, lazy)?.map_or(Ok(()), |_| Err(Unproven))
    }

    fn flip_dear_columns(&mut self) {
        for column in 0..self.columns.len() {
            if self.is_dear(column) {
                self.flip(column);
            }
        }
    }

    pub(super) fn nudge(&mut self, size: f64) {
        for ((reduced, direction), &variable) in
            self.reduced.iter_mut().zip(&self.direction).zip(&self.columns)
        {
            *reduced = direction * ((*reduced * direction).max(0.0) + size * scatter(variable));
        }
    }

    /// After `minimise`: fixes whatever could move only at a cost, so that later objectives
    /// choose among this one's optima.
    pub fn keep_optimal(&mut self) {
        let width = self.columns.len();
        for column in 0..width {
            if self.reduced[column].abs() > ZERO {
                self.pin(self.columns[column]);
            }
        }
        if width < 64 {
            return;
        }
        // The rows' own columns stay, for `refine`.
        let stays = |variable: usize| self.is_free(variable) || !self.is_structural(variable);
        let kept: Vec<usize> = (0..width).filter(|&column| stays(self.columns[column])).collect();
        let free = kept.len();
        if free > width / 4 * 3 {
            return;
        }
        self.columns.iter().for_each(|&variable| self.place[variable] = Place::Settled);
        for (new, &old) in kept.iter().enumerate() {
            (self.columns[new], self.direction[new]) = (self.columns[old], self.direction[old]);
            self.reduced[new] = self.reduced[old];
            self.place[self.columns[new]] = Place::Column(new);
        }
        for row in 0..self.basic.len() {
            for (new, &old) in kept.iter().enumerate() {
                self.tableau[row * free + new] = self.tableau[row * width + old];
            }
        }
        self.tableau.truncate(self.basic.len() * free);
        self.columns.truncate(free);
        self.direction.truncate(free);
        self.reduced.truncate(free);
    }
}

/// A number from 1 to 2 that differs from one variable to the next.
fn scatter(variable: usize) -> f64 {
    1.0 + f64::from((variable as u32).wrapping_mul(0x9e37_79b9)) / f64::from(u32::MAX)
}
