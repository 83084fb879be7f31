//! Dual simplex steps, from a basis that is cheapest to one that is also feasible.

use super::{LazyRows, Place, Simplex, Unproven, ZERO};
use crate::vector::{add_scaled, dot};

/// How many of the rows that are furthest out are weighed by their edge.
const SHORTLIST: usize = 16;

/// A row that no move of the columns can bring within its bounds.
pub(super) struct Blocked {
    pub row: usize,
    /// +1 where the row's variable needs to rise, −1 where it needs to fall.
    pub sign: f64,
    pub short_by: f64,
}

impl Simplex {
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
        let mut violated: Vec<_> = [first, second].into_iter().chain(violated).collect();
        if violated.len() > SHORTLIST {
            violated.select_nth_unstable_by(SHORTLIST, |a, b| b.2.total_cmp(&a.2));
        }
        let scored = violated.into_iter().take(SHORTLIST).map(|(row, sign, distance)| {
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
}
