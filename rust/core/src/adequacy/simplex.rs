//! A dual simplex method for few rows and many bounded variables.
//!
//! Rows are added only when violated, so the tableau stays a handful of dense rows. Its answers
//! are not trusted: callers check them against the rows as given and against a dual bound.

use crate::vector::{add_scaled, dot, reset};

/// Coefficients and reduced costs below this are rounding.
pub const ZERO: f64 = 1e-9;
/// Costs are nudged by these in turn, which breaks the many ties that would stall the method.
const NUDGES: [f64; 4] = [1e-8, 1e-10, 1e-11, 1e-12];
const LARGEST_TABLEAU: usize = 1 << 23;
/// What `minimise_nearby` charges for moving, stage by stage, unless the variables are few.
const TOLLS: [f64; 7] = [3e-2, 3e-3, 3e-4, 3e-5, 3e-6, 3e-7, 3e-8];
const FEW_VARIABLES: usize = 400;

/// The answer could not be proved here. It says nothing of the problem itself.
#[derive(Debug)]
pub struct Unproven;

pub trait LazyRows {
    /// Adds rows that the current values violate, and says whether there were any.
    fn add_violated(&mut self, simplex: &mut Simplex) -> Result<bool, Unproven>;
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Row(usize),
    Column(usize),
    /// Fixed for good, and dropped from the tableau.
    Settled,
}

/// A row that no move of the columns can bring within its bounds.
pub(super) struct Blocked {
    pub row: usize,
    /// +1 where the row's variable needs to rise, −1 where it needs to fall.
    pub sign: f64,
    pub short_by: f64,
}

#[derive(Default)]
pub struct Simplex {
    /// By variable: first those added as such, then one for the value of each row.
    pub value: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) place: Vec<Place>,
    cost: Vec<f64>,
    pub(super) tolerance: f64,
    structurals: usize,
    given_rows: Vec<f64>,

    /// A move of column j by Δ moves row i's variable by tableau[i][j] × Δ.
    tableau: Vec<f64>,
    pub(super) basic: Vec<usize>,
    pub(super) columns: Vec<usize>,
    /// +1 for a column at its lower bound, −1 at its upper.
    pub(super) direction: Vec<f64>,
    pub(super) reduced: Vec<f64>,

    /// Whether the lazy rows are known to hold at the current values.
    pub(super) checked: bool,
    /// Whether a small pivot may have let rounding into the values.
    drifting: bool,
    pivots_left: usize,
    /// Roughly the arithmetic since `clear`.
    pub work: u64,
    candidates: Vec<(f64, usize)>,
    scratch: Vec<f64>,
    saved: Vec<f64>,
}

impl Simplex {
    pub fn clear(&mut self, tolerance: f64) {
        let Self { value, lower, upper, given_rows, tableau, direction, reduced, .. } = self;
        [value, lower, upper, given_rows, tableau, direction, reduced]
            .into_iter()
            .for_each(Vec::clear);
        self.place.clear();
        self.basic.clear();
        self.columns.clear();
        (self.tolerance, self.structurals, self.checked) = (tolerance, 0, false);
        (self.pivots_left, self.work, self.drifting) = (200, 0, false);
    }

    /// Starts at `lower`. All variables come before the first row.
    pub fn add_variable(&mut self, lower: f64, upper: f64) -> usize {
        let variable = self.push(lower, lower, upper, Place::Column(self.columns.len()));
        self.columns.push(variable);
        self.direction.push(1.0);
        self.reduced.push(0.0);
        self.structurals += 1;
        self.pivots_left += 4;
        variable
    }

    fn push(&mut self, value: f64, lower: f64, upper: f64, place: Place) -> usize {
        self.value.push(value);
        self.lower.push(lower);
        self.upper.push(upper);
        self.place.push(place);
        self.value.len() - 1
    }

    /// Adds lower ≤ Σ coefficient × variable ≤ upper. `fill` gets a zero for each variable.
    pub fn add_row(
        &mut self,
        lower: f64,
        upper: f64,
        fill: impl FnOnce(&mut [f64]),
    ) -> Result<usize, Unproven> {
        let start = self.given_rows.len();
        if start + self.structurals > LARGEST_TABLEAU {
            return Err(Unproven);
        }
        self.given_rows.resize(start + self.structurals, 0.0);
        fill(&mut self.given_rows[start..]);
        let given = &self.given_rows[start..];
        let coefficient = |variable: &usize| given.get(*variable).copied().unwrap_or(0.0);

        let (width, end) = (self.columns.len(), self.tableau.len());
        self.tableau.extend(self.columns.iter().map(coefficient));
        let (old, new) = self.tableau.split_at_mut(end);
        for (row, factor) in self.basic.iter().map(coefficient).enumerate() {
            if factor != 0.0 {
                add_scaled(new, factor, &old[row * width..][..width]);
            }
        }
        let value = dot(given, &self.value[..self.structurals]);
        let variable = self.push(value, lower, upper, Place::Row(self.basic.len()));
        self.basic.push(variable);
        self.pivots_left += 40;
        self.work += (width * (self.basic.len() + 60)) as u64;
        Ok(variable)
    }

    pub(super) fn row(&self, row: usize) -> &[f64] {
        &self.tableau[row * self.columns.len()..][..self.columns.len()]
    }

    pub(super) fn is_free(&self, variable: usize) -> bool {
        self.upper[variable] > self.lower[variable]
    }

    pub fn pin(&mut self, variable: usize) {
        self.lower[variable] = self.value[variable];
        self.upper[variable] = self.value[variable];
    }

    /// Minimises Σ cost × variable, from wherever the last call ended.
    pub fn minimise(
        &mut self,
        costs: impl IntoIterator<Item = (usize, f64)>,
        lazy: &mut impl LazyRows,
    ) -> Result<(), Unproven> {
        self.set_costs(costs);
        for nudge in NUDGES {
            self.price_columns();
            if self.is_optimal() {
                return Ok(());
            }
            self.flip_dear_columns();
            self.nudge(nudge);
            self.require_feasibility(lazy)?;
        }
        self.price_columns();
        self.is_optimal().then_some(()).ok_or(Unproven)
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
            if self.is_optimal() {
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

    fn is_optimal(&self) -> bool {
        let dear = (0..self.columns.len()).filter(|&column| self.is_dear(column));
        self.checked
            && dear.map(|c| self.reduced[c].abs() * self.room(c)).sum::<f64>()
                <= 10.0 * self.tolerance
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

    /// How far a column can move away from its bound.
    fn room(&self, column: usize) -> f64 {
        let variable = self.columns[column];
        let far =
            if self.direction[column] > 0.0 { self.upper[variable] } else { self.lower[variable] };
        (far - self.value[variable]) * self.direction[column]
    }

    fn flip(&mut self, column: usize) {
        self.shift(column, self.room(column) * self.direction[column]);
        self.direction[column] = -self.direction[column];
    }

    pub(super) fn shift(&mut self, column: usize, step: f64) {
        self.value[self.columns[column]] += step;
        let entries = self.tableau.iter().skip(column).step_by(self.columns.len());
        for (&variable, entry) in self.basic.iter().zip(entries) {
            self.value[variable] += entry * step;
        }
        self.checked = false;
    }

    /// Entries up to `smallest` are not pivoted on.
    pub(super) fn restore_feasibility(
        &mut self,
        smallest: f64,
        lazy: &mut impl LazyRows,
    ) -> Result<Option<Blocked>, Unproven> {
        loop {
            while let Some((row, sign, distance)) = self.most_violated_row() {
                self.pivots_left = self.pivots_left.checked_sub(1).ok_or(Unproven)?;
                match self.entering_column(row, sign, distance, smallest) {
                    Ok((column, step)) => self.pivot(row, column, sign, step),
                    Err(short_by) => return Ok(Some(Blocked { row, sign, short_by })),
                }
            }
            if std::mem::take(&mut self.drifting) {
                self.refine();
            } else if self.checked || !lazy.add_violated(self)? {
                self.checked = true;
                return Ok(None);
            }
        }
    }

    /// One step of iterative refinement against the rows as they were added.
    fn refine(&mut self) {
        for basic in [false, true] {
            for row in 0..self.basic.len() {
                let (variable, count) = (self.structurals + row, self.structurals);
                let actual = || dot(&self.given_rows[row * count..][..count], &self.value[..count]);
                match self.place[variable] {
                    Place::Row(_) if basic => self.value[variable] = actual(),
                    Place::Column(column) if !basic => {
                        let held = self.value[variable];
                        self.shift(column, held - actual());
                        self.value[variable] = held;
                    }
                    _ => {}
                }
            }
        }
    }

    /// By steepest edge: (row, the way its variable must move, how far).
    fn most_violated_row(&self) -> Option<(usize, f64, f64)> {
        let mut violated = self.basic.iter().enumerate().filter_map(|(row, &variable)| {
            let value = self.value[variable];
            let (below, above) = (self.lower[variable] - value, value - self.upper[variable]);
            (below.max(above) > self.tolerance)
                .then(|| if below > above { (row, 1.0, below) } else { (row, -1.0, above) })
        });
        let first = violated.next()?;
        let Some(second) = violated.next() else { return Some(first) };
        let scored = [first, second].into_iter().chain(violated).map(|(row, sign, distance)| {
            (distance * distance / (1.0 + dot(self.row(row), self.row(row))), (row, sign, distance))
        });
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, choice)| choice)
    }

    /// The long-step ratio test. The cheapest columns that help cross to their other bound, until
    /// one can finish the job: gives it and its step, or else what would still be lacking.
    fn entering_column(
        &mut self,
        row: usize,
        sign: f64,
        distance: f64,
        smallest: f64,
    ) -> Result<(usize, f64), f64> {
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.clear();
        for (column, (entry, direction)) in self.row(row).iter().zip(&self.direction).enumerate() {
            let help = entry * direction * sign;
            if help > smallest && self.is_free(self.columns[column]) {
                candidates.push(((self.reduced[column] * direction).max(0.0) / help, column));
            }
        }
        let (mut lacking, mut sorted, mut chosen) = (distance, 0, None);
        for position in 0..candidates.len() {
            if position == sorted {
                // Usually the first few suffice, so order only as many as are reached.
                let rest = &mut candidates[sorted..];
                let count = (8 + 4 * sorted).min(rest.len());
                let by_ratio = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
                if count < rest.len() {
                    rest.select_nth_unstable_by(count, by_ratio);
                }
                rest[..count].sort_unstable_by(by_ratio);
                sorted += count;
            }
            let column = candidates[position].1;
            let (help, room) = (self.row(row)[column].abs(), self.room(column));
            if lacking - help * room <= self.tolerance / 2.0 {
                candidates[..position].iter().for_each(|&(_, crossing)| self.flip(crossing));
                chosen = Some((column, (lacking / help).min(room) * self.direction[column]));
                break;
            }
            lacking -= help * room;
        }
        self.candidates = candidates;
        chosen.ok_or(lacking)
    }

    fn pivot(&mut self, row: usize, column: usize, sign: f64, step: f64) {
        self.shift(column, step);
        let width = self.columns.len();
        self.work += (width * (self.basic.len() + 30)) as u64;
        let inverse = 1.0 / self.tableau[row * width + column];
        self.drifting |= inverse.abs() > 1e3;
        self.scratch.clear();
        self.scratch
            .extend(self.tableau[row * width..][..width].iter().map(|entry| -entry * inverse));
        self.scratch[column] = inverse;
        let rows = self.tableau.chunks_mut(width).chain([&mut self.reduced[..]]);
        for (number, entries) in rows.enumerate() {
            if number == row {
                entries.copy_from_slice(&self.scratch);
            } else if let factor = std::mem::take(&mut entries[column])
                && factor.abs() > 1e-16 * ZERO
            {
                add_scaled(entries, factor, &self.scratch);
            }
        }
        std::mem::swap(&mut self.basic[row], &mut self.columns[column]);
        self.place[self.basic[row]] = Place::Row(row);
        self.place[self.columns[column]] = Place::Column(column);
        self.direction[column] = sign;
    }

    /// After `minimise`: how the objective grows with the bound that holds a row.
    pub fn dual(&self, row_variable: usize) -> f64 {
        match self.place[row_variable] {
            Place::Column(column) => self.reduced[column],
            _ => 0.0,
        }
    }

    /// After the first `minimise`: the objective less the bound that weak duality gives from the
    /// rows as they were added, whatever rounding the tableau has gathered.
    pub fn duality_gap(&mut self) -> f64 {
        let mut reduced = std::mem::take(&mut self.scratch);
        reduced.clone_from(&self.cost);
        for (row, given) in self.given_rows.chunks(self.structurals.max(1)).enumerate() {
            let dual = self.dual(self.structurals + row);
            if dual != 0.0 {
                add_scaled(&mut reduced[..self.structurals], -dual, given);
            }
            reduced.push(dual);
        }
        let bounds = reduced.iter().zip(&self.lower).zip(&self.upper);
        let bound: f64 = bounds
            .map(|((&cost, lower), upper)| cost * if cost > 0.0 { lower } else { upper })
            .sum();
        self.scratch = reduced;
        dot(&self.cost, &self.value[..self.structurals]) - bound
    }

    /// Keeps the current values, if the tableau's value of each row is still what the row as
    /// added gives.
    pub fn save(&mut self) -> Result<(), Unproven> {
        let (variables, rows) = self.value.split_at(self.structurals);
        let given = self.given_rows.chunks(self.structurals.max(1));
        let agrees = |(given, value): (&[f64], &f64)| {
            (dot(given, variables) - value).abs() <= 10.0 * self.tolerance
        };
        if !given.zip(rows).all(agrees) {
            return Err(Unproven);
        }
        self.saved.clear();
        self.saved.extend(variables);
        Ok(())
    }

    /// Goes back to the values last saved. They can then be read, but not optimised further.
    pub fn restore(&mut self) {
        self.value[..self.structurals].copy_from_slice(&self.saved);
    }

    pub(super) fn is_structural(&self, variable: usize) -> bool {
        variable < self.structurals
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

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::sampling::{Purpose, Stream};

    pub struct NoRows;

    impl LazyRows for NoRows {
        fn add_violated(&mut self, _: &mut Simplex) -> Result<bool, Unproven> {
            Ok(false)
        }
    }

    #[test]
    fn optimum_in_the_plane_equals_the_best_vertex() {
        for trial in 0..300 {
            let mut stream = Stream::new(2, Purpose::Snapshot, trial);
            let mut number = || 2.0 * stream.uniform() - 1.0;
            // Each is |a x + b y| ≤ c; the first two are the bounds.
            let mut strips = vec![[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]];
            strips.extend((0..4).map(|_| [number(), number(), number().abs()]));
            let cost = [number(), number()];

            let edges: Vec<[f64; 3]> =
                strips.iter().flat_map(|&[a, b, c]| [[a, b, c], [a, b, -c]]).collect();
            let corners = edges.iter().flat_map(|[a, b, c]| {
                edges.iter().map(move |[d, e, f]| {
                    [c * e - b * f, a * f - c * d].map(|v| v / (a * e - b * d))
                })
            });
            let best = corners
                .filter(|[x, y]| strips.iter().all(|[a, b, c]| (a * x + b * y).abs() <= c + 1e-9))
                .map(|[x, y]| cost[0] * x + cost[1] * y)
                .fold(f64::INFINITY, f64::min);

            let mut simplex = Simplex::default();
            simplex.clear(1e-9);
            let variables = [simplex.add_variable(-1.0, 1.0), simplex.add_variable(-1.0, 1.0)];
            for &[a, b, c] in &strips[2..] {
                simplex.add_row(-c, c, |row| row.copy_from_slice(&[a, b])).unwrap();
            }
            simplex.minimise(variables.into_iter().zip(cost), &mut NoRows).unwrap();
            assert!((dot(&cost, &simplex.value[..2]) - best).abs() < 1e-7);
            assert!(simplex.duality_gap().abs() < 1e-7 && simplex.save().is_ok());
        }
    }
}
