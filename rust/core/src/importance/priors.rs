//! The tilts that can be worked out before any sample is drawn.

use std::sync::Arc;

use crate::Engine;
use crate::adequacy::{Evaluator, Halt};
use crate::sampling::{Cut, HourBins, Ranking, Recipe, with_odds};
use crate::system::{Element, ONES, Outage, System};

pub struct Priors<'a> {
    pub system: &'a System,
    pub rates: &'a [f64],
    pub by_margin: Arc<HourBins>,
    /// None on a single node, where the margin says all.
    pub by_demand: Option<Arc<HourBins>>,
}

impl<'a> Priors<'a> {
    pub fn new(engine: &'a Engine) -> Self {
        let system = &engine.system;
        let bins = |ranking| Arc::new(HourBins::new(system, ranking));
        let by_demand = (system.nodes > 1).then(|| bins(Ranking::Demand));
        Self {
            system,
            rates: &engine.sampler.peak_rates,
            by_margin: bins(Ranking::Margin),
            by_demand,
        }
    }

    pub fn units(&self, source: usize) -> f64 {
        f64::from(self.system.model.sources[source].units)
    }

    pub fn truth(&self) -> Recipe {
        Recipe {
            rates: self.rates.to_vec(),
            bins: self.by_margin.clone(),
            bin_odds: vec![1.0; HourBins::COUNT],
            level_odds: vec![1.0; self.system.model.load_factors.len()],
            cuts: Vec::new(),
        }
    }

    /// The true rates, with each bin of demand e^`steepness` times as likely as the next lower.
    fn toward_peak(&self, steepness: f64) -> Recipe {
        Recipe {
            bins: self.by_demand.as_ref().unwrap_or(&self.by_margin).clone(),
            bin_odds: (0..HourBins::COUNT).map(|bin| (-steepness * bin as f64).exp()).collect(),
            ..self.truth()
        }
    }

    /// The exponential tilt under which the mean margin is zero: close to the best there is for a
    /// lack of generation, however rare.
    pub fn toward_deficit(&self) -> Recipe {
        let (system, bins) = (self.system, &self.by_margin);
        let (model, typical_mw) = (&system.model, &system.effects.typical_mw);
        let highest = model.load_factors.iter().copied().fold(0.0, f64::max);
        let spare_mw: Vec<f64> = model
            .load_factors
            .iter()
            .map(|f| (1.0 - f / highest) * system.margins.peak_mw)
            .collect();
        let used = bins.mean_mw.iter().zip(&bins.probability).filter(|(_, p)| **p > 0.0);
        let thinnest_mw = used.map(|(mw, _)| *mw).fold(f64::MAX, f64::min);
        let odds = |margins: &[f64], least_mw: f64, slope: f64| -> Vec<f64> {
            margins.iter().map(|mw| (slope * (least_mw - mw)).clamp(-40.0, 0.0).exp()).collect()
        };
        let recipe = |slope: f64| Recipe {
            rates: (self.rates.iter().zip(typical_mw))
                .map(|(&rate, mw)| with_odds(rate, (slope * mw).min(60.0).exp()))
                .collect(),
            bin_odds: odds(&bins.mean_mw, thinnest_mw, slope),
            level_odds: odds(&spare_mw, 0.0, slope),
            ..self.truth()
        };
        let mean = |margins: &[f64], probabilities: &[f64], odds: &[f64]| {
            let weights = probabilities.iter().zip(odds).map(|(p, odds)| p * odds);
            weights.clone().zip(margins).map(|(w, mw)| w * mw).sum::<f64>() / weights.sum::<f64>()
        };
        let mean_margin_mw = |recipe: Recipe| {
            let losses = recipe.rates.iter().enumerate().map(|(source, rate)| {
                // The bins already allow for the usual outages of sources with hourly rates.
                let steady = model.sources[source].rate_series == ONES;
                self.units(source)
                    * typical_mw[source]
                    * (rate - if steady { 0.0 } else { self.rates[source] })
            });
            mean(&bins.mean_mw, &bins.probability, &recipe.bin_odds)
                + mean(&spare_mw, &model.load_probabilities, &recipe.level_odds)
                - losses.sum::<f64>()
        };
        let (mut low, mut high) = (0.0, 2000.0 / system.margins.peak_mw.max(system.tolerance_mw));
        for _ in 0..24 {
            let middle = f64::midpoint(low, high);
            (low, high) =
                if mean_margin_mw(recipe(middle)) > 0.0 { (middle, high) } else { (low, middle) };
        }
        recipe(high)
    }

    fn failing(&self, branches: bool) -> impl Iterator<Item = usize> {
        (0..self.rates.len())
            .filter(move |&s| self.system.effects.is_branch(s) == branches && self.rates[s] > 0.0)
    }

    /// Tilts that look for failures of any kind: more branches out, more plants out, or both.
    pub fn explorers(&self) -> Vec<Recipe> {
        // Rare sources get more than their due of the extra outages, or they would never be seen.
        let appetite = |source: usize| self.units(source) * self.rates[source].sqrt();
        let [plants, branches] =
            [false, true].map(|kind| self.failing(kind).map(appetite).sum::<f64>());
        let usual: f64 = self.failing(false).map(|s| self.units(s) * self.rates[s]).sum();
        let more_plants = 2.0 + 2.0 * usual.sqrt();
        let mut plans = vec![];
        if branches > 0.0 {
            plans.extend([(0.0, 1.0, 0.0), (0.0, 2.5, 0.15)]);
        }
        if plants > 0.0 {
            plans.extend([(more_plants, 0.0, 0.0), (more_plants, 1.0, 0.25)]);
        }
        let recipes =
            plans.into_iter().map(|(extra_plants, extra_branches, steepness): (f64, f64, f64)| {
                let rates = self.rates.iter().enumerate().map(|(source, &truth)| {
                    let is_branch = self.system.effects.is_branch(source);
                    let per_appetite =
                        if is_branch { extra_branches / branches } else { extra_plants / plants };
                    (truth + per_appetite * truth.sqrt()).min(truth.max(0.6))
                });
                Recipe { rates: rates.collect(), ..self.toward_peak(steepness) }
            });
        recipes.collect()
    }

    /// Tilts that force out a branch, or a pair, known to shed load: one for those that do so at
    /// any hour, one for the peak. Random search would miss too many. Every branch is tried, then
    /// up to `pairs` pairs, neighbours first.
    pub fn toward_cuts(
        &self,
        pairs: usize,
        evaluator: &mut Evaluator,
    ) -> Result<Vec<Recipe>, Halt> {
        let Some(bins) = &self.by_demand else { return Ok(Vec::new()) };
        let moments = [0, 9, 18].map(|bin| bins.example(self.system, bin));
        let mut cuts = [Vec::new(), Vec::new()];
        let mut sheds_mw = |sources: &[u32], when| -> Result<f64, Halt> {
            evaluator.check_cancel()?;
            let state: Vec<Outage> =
                sources.iter().map(|&source| Outage { source, units: 1 }).collect();
            Ok(if evaluator.fails(when, &state)? { evaluator.hour.shed_mw } else { 0.0 })
        };
        let [peak_mw, high_mw, usual_mw] = moments.map(|when| sheds_mw(&[], when));
        let intact_mw = [peak_mw?, high_mw?, usual_mw?];
        let mut is_cut = |sources: &[u32]| -> Result<bool, Halt> {
            let mut more_mw = [0.0; 3];
            for (at, when) in moments.into_iter().enumerate() {
                more_mw[at] =
                    (sheds_mw(sources, when)? - intact_mw[at] - self.system.tolerance_mw).max(0.0);
                if more_mw[at] == 0.0 {
                    break;
                }
            }
            let chance: f64 = sources.iter().map(|&source| self.rates[source as usize]).product();
            for (cuts, mw) in cuts
                .iter_mut()
                .zip([more_mw[2] + 0.2 * more_mw[1], more_mw[0] + more_mw[1] - 2.0 * more_mw[2]])
            {
                cuts.extend(
                    (mw > 0.0).then(|| Cut { sources: sources.to_vec(), weight: chance * mw }),
                );
            }
            Ok(more_mw[0] > 0.0)
        };

        let mut harmless = Vec::new();
        for source in self.failing(true).filter(|&s| self.rates[s] < 1.0 && self.units(s) == 1.0) {
            if !is_cut(&[source as u32])? {
                harmless.push(source as u32);
            }
        }
        for pair in self.pairs_of(&harmless, pairs) {
            is_cut(&pair)?;
        }
        let recipes = cuts.into_iter().zip([0.03, 0.25]).filter(|(cuts, _)| !cuts.is_empty());
        Ok(recipes
            .map(|(cuts, steepness)| Recipe { cuts, ..self.toward_peak(steepness) })
            .collect())
    }

    /// All pairs if they are few enough; else those that meet at a node, least connected first.
    fn pairs_of(&self, sources: &[u32], most: usize) -> Vec<[u32; 2]> {
        let all = |of: &[u32]| -> Vec<[u32; 2]> {
            (0..of.len()).flat_map(|b| (0..b).map(move |a| [of[a], of[b]])).collect()
        };
        if sources.len() * sources.len() <= 2 * most {
            return all(sources);
        }
        let (model, mut at_node) = (&self.system.model, vec![Vec::new(); self.system.nodes]);
        for &source in sources {
            let ends = match self.system.effects.elements[source as usize][..] {
                [Element::Circuit(n)] => {
                    [model.circuits[n as usize].from, model.circuits[n as usize].to]
                }
                [Element::Link(n)] => [model.links[n as usize].from, model.links[n as usize].to],
                _ => continue,
            };
            ends.into_iter().for_each(|node| at_node[node].push(source));
        }
        at_node.sort_by_key(Vec::len);
        let mut pairs: Vec<_> =
            at_node.iter().flat_map(|sources| all(sources)).take(most).collect();
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }
}
