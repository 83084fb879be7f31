//! "Pro rata as far as the network allows": among equal totals, the split whose largest share of
//! demand is least, then its second largest, and so on. That split is unique.

use super::simplex::{Blocked, LazyRows, Place, Simplex, Unproven, ZERO};

impl Simplex {
    /// `sheds` are (variable, demand) pairs whose sum is already fixed; all end up pinned.
    pub fn level(
        &mut self,
        sheds: &mut Vec<(usize, f64)>,
        lazy: &mut impl LazyRows,
    ) -> Result<(), Unproven> {
        let mut holding = Vec::new();
        loop {
            sheds.retain(|&(variable, _)| self.is_free(variable));
            let total: f64 = sheds.iter().map(|&(variable, _)| self.value[variable]).sum();
            if sheds.len() <= 1 || total <= self.tolerance {
                break;
            }
            // Raise the common cap from the pro-rata share by Newton steps until it can be met.
            let mut share = total / sheds.iter().map(|(_, demand)| demand).sum::<f64>();
            self.reduced.fill(0.0);
            self.nudge(1.0);
            holding.clear();
            for steps in 0.. {
                sheds
                    .iter()
                    .for_each(|&(variable, demand)| self.cap(variable, share.min(1.0) * demand));
                let Some(blocked) = self.restore_feasibility(lazy)? else { break };
                let relief = self.relief_per_share(&blocked, sheds, &mut holding);
                if relief <= 0.0 || share >= 1.0 || steps > 100 + sheds.len() {
                    return Err(Unproven);
                }
                share += blocked.short_by / relief;
            }
            // The last blocked row is now only just met, so nothing in it can move again.
            holding.iter().for_each(|&variable| self.pin(variable));
            if holding.is_empty() {
                break;
            }
            if sheds.iter().all(|&(variable, _)| self.is_free(variable)) {
                return Err(Unproven);
            }
        }
        sheds.iter().for_each(|&(variable, _)| self.pin(variable));
        Ok(())
    }

    fn cap(&mut self, variable: usize, upper: f64) {
        self.upper[variable] = upper;
        if let Place::Column(column) = self.place[variable]
            && (self.direction[column] < 0.0 || self.value[variable] > upper)
        {
            self.shift(column, upper - self.value[variable]);
        }
    }

    /// How fast a higher cap eases the blocked row. Lists the row's variables in `holding`.
    fn relief_per_share(
        &self,
        blocked: &Blocked,
        sheds: &[(usize, f64)],
        holding: &mut Vec<usize>,
    ) -> f64 {
        let entries = self.row(blocked.row);
        holding.clear();
        holding.push(self.basic[blocked.row]);
        let involved =
            self.columns.iter().zip(entries).filter(|(_, entry)| entry.abs() > 100.0 * ZERO);
        holding.extend(involved.map(|(&variable, _)| variable));
        let reliefs = sheds.iter().map(|&(variable, demand)| match self.place[variable] {
            Place::Column(column) if entries[column] * blocked.sign > ZERO => {
                entries[column].abs() * demand
            }
            Place::Row(row) if row == blocked.row && blocked.sign < 0.0 => demand,
            _ => 0.0,
        });
        reliefs.sum()
    }
}

#[cfg(test)]
mod tests {
    use super::super::simplex::tests::NoRows;
    use super::*;

    #[test]
    fn a_pocket_sheds_what_it_must_and_the_rest_is_pro_rata() {
        let demands = [100.0, 300.0, 50.0, 150.0, 200.0];
        let mut simplex = Simplex::default();
        simplex.clear(1e-9);
        let mut sheds: Vec<_> =
            demands.iter().map(|&mw| (simplex.add_variable(0.0, mw), mw)).collect();
        simplex.add_row(150.0, 1e3, |row| row.fill(1.0)).unwrap();
        simplex.add_row(100.0, 1e3, |row| row[2..4].fill(1.0)).unwrap();
        simplex.add_row(0.0, 2.0, |row| row[4] = 1.0).unwrap();
        simplex.minimise((0..5).map(|variable| (variable, 1.0)), &mut NoRows).unwrap();
        simplex.keep_optimal();
        simplex.level(&mut sheds, &mut NoRows).unwrap();
        for (value, expected) in simplex.value.iter().zip([12.0, 36.0, 25.0, 75.0, 2.0]) {
            assert!((value - expected).abs() < 1e-7, "{:?}", simplex.value);
        }
    }
}
