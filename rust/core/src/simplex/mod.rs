//! A dual simplex method for few rows and many bounded variables.
//!
//! Rows are added only when violated, so the tableau stays a handful of dense rows. Its answers
//! are not trusted: callers check them against the rows as given and against a dual bound.

mod levelling;
mod objectives;
mod pivoting;
mod verification;

use std::ops::Range;

use crate::vector::{add_scaled, dot};

/// Coefficients and reduced costs below this are rounding.
pub const ZERO: f64 = 1e-9;
const LARGEST_TABLEAU: usize = 1 << 23;

/// The answer could not be proved here. It says nothing of the problem itself.
#[derive(Debug)]
pub struct Unproven;

pub trait LazyRows {
    /// Adds rows that the current values violate, and says whether there were any.
    fn add_violated(&mut self, simplex: &mut Simplex) -> Result<bool, Unproven>;
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Row(usize),
    Column(usize),
    /// Fixed for good, and dropped from the tableau.
    Settled,
}

#[derive(Default)]
pub struct Simplex {
    /// By variable: first those added as such, then one for the value of each row.
    pub value: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    place: Vec<Place>,
    cost: Vec<f64>,
    pub tolerance: f64,
    structurals: usize,
    /// The rows as added: each one's variables, and where its coefficients start.
    spans: Vec<(Range<usize>, usize)>,
    given_rows: Vec<f64>,

    /// A move of column j by Δ moves row i's variable by tableau[i][j] × Δ.
    tableau: Vec<f64>,
    basic: Vec<usize>,
    columns: Vec<usize>,
    /// +1 for a column at its lower bound, −1 at its upper.
    direction: Vec<f64>,
    reduced: Vec<f64>,

    /// Whether the lazy rows are known to hold at the current values.
    checked: bool,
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
        self.spans.clear();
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

    /// Adds lower ≤ Σ coefficient × variable ≤ upper. `fill` gets a zero for each of `span`.
    pub fn add_row(
        &mut self,
        [lower, upper]: [f64; 2],
        span: Range<usize>,
        fill: impl FnOnce(&mut [f64]),
    ) -> Result<usize, Unproven> {
        let start = self.given_rows.len();
        if start.max(self.tableau.len()) + self.structurals > LARGEST_TABLEAU {
            return Err(Unproven);
        }
        self.given_rows.resize(start + span.len(), 0.0);
        fill(&mut self.given_rows[start..]);
        self.spans.push((span.clone(), start));
        let given = &self.given_rows[start..];
        let coefficient =
            |variable: &usize| given.get(variable.wrapping_sub(span.start)).copied().unwrap_or(0.0);

        let (width, end) = (self.columns.len(), self.tableau.len());
        self.tableau.extend(self.columns.iter().map(coefficient));
        let (old, new) = self.tableau.split_at_mut(end);
        for (row, factor) in self.basic.iter().map(coefficient).enumerate() {
            if factor != 0.0 {
                add_scaled(new, factor, &old[row * width..][..width]);
            }
        }
        let value = self.given_value(self.basic.len());
        let variable = self.push(value, lower, upper, Place::Row(self.basic.len()));
        self.basic.push(variable);
        self.pivots_left += 40;
        self.work += (width * (self.basic.len() + 60)) as u64;
        Ok(variable)
    }

    fn given(&self, row: usize) -> (Range<usize>, &[f64]) {
        let (span, start) = &self.spans[row];
        (span.clone(), &self.given_rows[*start..][..span.len()])
    }

    fn given_value(&self, row: usize) -> f64 {
        let (span, coefficients) = self.given(row);
        dot(coefficients, &self.value[span])
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.tableau[row * self.columns.len()..][..self.columns.len()]
    }

    fn is_free(&self, variable: usize) -> bool {
        self.upper[variable] > self.lower[variable]
    }

    pub fn pin(&mut self, variable: usize) {
        self.lower[variable] = self.value[variable];
        self.upper[variable] = self.value[variable];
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

    fn shift(&mut self, column: usize, step: f64) {
        self.value[self.columns[column]] += step;
        let entries = self.tableau.iter().skip(column).step_by(self.columns.len());
        for (&variable, entry) in self.basic.iter().zip(entries) {
            self.value[variable] += entry * step;
        }
        self.checked = false;
    }

    fn is_structural(&self, variable: usize) -> bool {
        variable < self.structurals
    }
}

#[cfg(test)]
mod tests {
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
                simplex.add_row([-c, c], 0..2, |row| row.copy_from_slice(&[a, b])).unwrap();
            }
            simplex.minimise(variables.into_iter().zip(cost), &mut NoRows).unwrap();
            assert!((dot(&cost, &simplex.value[..2]) - best).abs() < 1e-7);
            assert!(simplex.duality_gap().abs() < 1e-7 && simplex.save().is_ok());
        }
    }
}
