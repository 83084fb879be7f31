//! What a batch has seen, as sums that add across batches.

mod recording;
mod runs;
mod sums;
mod worst;

use runs::Runs;
use sums::Sums;
use worst::Worst;
pub use worst::{WorstEvent, WorstState};

use crate::adequacy::Effort;
use crate::system::{Moment, System};

/// Rounds are dealt into this many groups, which pair up between runs that share a seed.
pub const GROUPS: usize = 128;
/// Bin 0 is up to 2^`LOWEST_OCTAVE` MWh; each later bin is 1/`per_octave` of an octave wider.
pub const LOWEST_OCTAVE: i32 = -20;
const OCTAVES: usize = 64;
pub const EVENT_BINS_PER_OCTAVE: usize = 2;
pub const YEAR_BINS_PER_OCTAVE: usize = 128;

/// Rows of the table "system". A row holds failed hours, unserved energy and events.
#[derive(Clone, Copy)]
pub enum Whole {
    Risk,
    BeforeRedispatch,
    SavedByRedispatch,
    InCutWindows,
    /// Holds days with a loss of load, and whether the pass had any.
    Days,
}

/// Counts of samples. Their contributions to unserved energy give the effective sample size.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub failed: f64,
    pub cut_windows: f64,
    pub schedules_kept: f64,
    pub contributions: f64,
    pub squared_contributions: f64,
}

struct Event {
    first: Moment,
    steps: u32,
    energy_mwh: f64,
    /// (stratum, the weight of its steps in the event)
    weights: Vec<(usize, f64)>,
}

pub struct Tally<'a> {
    system: &'a System,
    chronological: bool,
    areas_are_buses: bool,
    round: u64,
    sample: u64,
    contribution: f64,
    pub counts: Counts,
    pub effort: Effort,

    whole: Sums<3>,
    strata: Sums<3>,
    stages: Sums<3>,
    areas: Sums<3>,
    buses: Sums<3>,
    steps: Sums<2>,
    causes: Sums<2>,
    /// The marginal value of capacity, and the energy unserved while the asset is out.
    assets: Sums<2>,
    durations: Sums<1>,
    energies: Sums<1>,
    /// By group: failed hours, unserved energy, events and days.
    groups: Vec<f64>,
    /// By bin of a pass's unserved energy: the passes, their sum and their sum of squares.
    years: Vec<f64>,
    worst_states: Worst<WorstState>,
    worst_events: Worst<WorstEvent>,

    event: Event,
    area_runs: Runs,
    bus_runs: Runs,
    area_shed_mw: Vec<f64>,
    listed: Vec<u32>,
}

/// A finished tally: named tables of sums, each as (values, columns), and the worst cases.
pub struct Totals {
    pub tables: Vec<(&'static str, (Vec<f64>, usize))>,
    pub counts: Counts,
    pub effort: Effort,
    pub worst_states: Vec<WorstState>,
    pub worst_events: Vec<WorstEvent>,
}

impl<'a> Tally<'a> {
    /// `longest_event` is in steps, and zero where the method follows no events.
    pub fn new(system: &'a System, longest_event: usize) -> Self {
        let model = &system.model;
        let count = |numbers: &[usize]| numbers.iter().max().map_or(0, |last| last + 1);
        let (areas, buses) = (count(&model.bus_area), model.bus_area.len());
        Self {
            system,
            chronological: longest_event > 0,
            areas_are_buses: model.bus_area.iter().copied().eq(0..buses),
            round: 0,
            sample: 0,
            contribution: 0.0,
            counts: Counts::default(),
            effort: Effort::default(),
            whole: Sums::new(Whole::Days as usize + 1),
            strata: Sums::new(system.strata.len()),
            stages: Sums::new(count(&model.stage_of_stratum)),
            areas: Sums::new(areas),
            buses: Sums::new(buses),
            steps: Sums::new(model.steps()),
            causes: Sums::new(3),
            assets: Sums::new(model.assets),
            durations: Sums::new(longest_event),
            energies: Sums::new(OCTAVES * EVENT_BINS_PER_OCTAVE),
            groups: vec![0.0; GROUPS * 4],
            years: Vec::new(),
            worst_states: Worst(Vec::new()),
            worst_events: Worst(Vec::new()),
            event: Event {
                first: Moment::default(),
                steps: 0,
                energy_mwh: 0.0,
                weights: Vec::new(),
            },
            area_runs: Runs::new(areas),
            bus_runs: Runs::new(buses),
            area_shed_mw: vec![0.0; areas],
            listed: Vec::new(),
        }
    }

    /// What is recorded next belongs to this sample. Samples come in rising order.
    pub fn begin(&mut self, round: u64, sample: u64) {
        self.end_sample();
        if round != self.round {
            self.end_round();
        }
        (self.round, self.sample) = (round, sample);
    }

    /// The current round's figures in one of the system's rows.
    pub fn whole(&mut self, row: Whole) -> &mut [f64; 3] {
        self.whole.row(row as usize)
    }

    /// Files the current round's unserved energy in the distribution over passes.
    pub fn file_year(&mut self) {
        self.years.resize(3 * OCTAVES * YEAR_BINS_PER_OCTAVE, 0.0);
        let energy_mwh = self.whole(Whole::Risk)[1];
        if energy_mwh > 0.0 {
            let bin = &mut self.years[3 * energy_bin(energy_mwh, YEAR_BINS_PER_OCTAVE)..];
            (0..3).for_each(|power| bin[power] += energy_mwh.powi(power as i32));
        }
    }

    fn end_sample(&mut self) {
        self.end_event();
        let contribution = std::mem::take(&mut self.contribution);
        self.counts.failed += f64::from(contribution > 0.0);
        self.counts.contributions += contribution;
        self.counts.squared_contributions += contribution * contribution;
    }

    fn end_round(&mut self) {
        let [hours, energy, events] = *self.whole(Whole::Risk);
        let risk = [hours, energy, events, self.whole(Whole::Days)[0]];
        let group = &mut self.groups[4 * (self.round % GROUPS as u64) as usize..];
        group.iter_mut().zip(risk).for_each(|(sum, value)| *sum += value);
        let Self {
            whole,
            strata,
            stages,
            areas,
            buses,
            steps,
            causes,
            assets,
            durations,
            energies,
            ..
        } = self;
        [whole, strata, stages, areas, buses].into_iter().for_each(Sums::end_round);
        [steps, causes, assets].into_iter().for_each(Sums::end_round);
        [durations, energies].into_iter().for_each(Sums::end_round);
    }

    pub fn finish(mut self) -> Totals {
        self.end_sample();
        self.end_round();
        let buses = self.buses.finish();
        Totals {
            tables: vec![
                ("system", self.whole.finish()),
                ("strata", self.strata.finish()),
                ("stages", self.stages.finish()),
                ("areas", if self.areas_are_buses { buses.clone() } else { self.areas.finish() }),
                ("buses", buses),
                ("steps", self.steps.finish()),
                ("causes", self.causes.finish()),
                ("assets", self.assets.finish()),
                ("durations", self.durations.finish()),
                ("energies", self.energies.finish()),
                ("groups", (self.groups, 4)),
                ("years", (self.years, 3)),
            ],
            counts: self.counts,
            effort: self.effort,
            worst_states: self.worst_states.0.into_iter().map(|(_, state)| state).collect(),
            worst_events: self.worst_events.0.into_iter().map(|(_, event)| event).collect(),
        }
    }
}

fn energy_bin(energy_mwh: f64, per_octave: usize) -> usize {
    let octaves = energy_mwh.log2() - f64::from(LOWEST_OCTAVE);
    ((octaves * per_octave as f64).ceil() as usize).min(OCTAVES * per_octave - 1)
}
