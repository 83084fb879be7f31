//! Exponential clocks, read at whole steps.
//!
//! A unit holds an Exp(1) budget and changes state in the step in which its hazard uses the
//! budget up. The hazards are those of the continuous process seen once a step, so a failure and
//! repair that both fall between two steps cost nothing.

use super::{Purpose, Stream, Streams};
use crate::system::{Model, Moment, ONES, Outage, Source};

/// A hazard that no budget survives, but that can still be added up.
const CERTAIN: f64 = 50.0;
/// How many cumulative hazards of time-varying sources are kept rather than worked out anew.
const KEPT_HAZARDS: usize = 1 << 22;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Backward,
    Forward,
}

/// Per step, for a unit that is up (`[0]`) and one that is down (`[1]`).
type Hazards = [f64; 2];

struct Clock {
    source: usize,
    /// None where the outage rate or repair time varies.
    steady: Option<Hazards>,
    /// For a varying source: hazards summed from the horizon's start, by scenario.
    kept: Vec<Vec<Hazards>>,
}

pub struct Clocks(Vec<Clock>);

impl Clocks {
    pub fn new(model: &Model, for_whole_years: bool) -> Self {
        let mut room = if for_whole_years { KEPT_HAZARDS } else { 0 };
        let failing = model.sources.iter().enumerate().filter(|(_, s)| s.outage_rate > 0.0);
        let clocks = failing.map(|(number, source)| {
            let series = [source.rate_series, source.repair_series];
            let start = Moment::default();
            let steady = (series == [ONES; 2])
                .then(|| hazards(model, source, start, start, Direction::Forward));
            let by_scenario = series.iter().any(|&s| model.series[s].varies_by_scenario());
            let scenarios = if by_scenario { model.scenarios } else { 1 };
            let mut kept = Vec::new();
            if steady.is_none() && scenarios * model.steps() <= room {
                room -= scenarios * model.steps();
                kept.extend((0..scenarios).map(|s| summed_hazards(model, source, s as u32)));
            }
            Clock { source: number, steady, kept }
        });
        Self(clocks.collect())
    }
}

/// The hazards of crossing between two neighbouring steps, in either direction.
fn hazards(
    model: &Model,
    source: &Source,
    earlier: Moment,
    later: Moment,
    direction: Direction,
) -> Hazards {
    let (before, after) = (model.outage_rate(source, earlier), model.outage_rate(source, later));
    let mttr_h = source.mttr_h * model.value(source.repair_series, earlier);
    let repair = match 1.0 - after {
        0.0 => 0.0,
        up => up * -(-model.duration_h[0] / (mttr_h * up)).exp_m1(),
    };
    // Joint probabilities of a change, held to what the two outage rates allow.
    let repaired = (before * repair).max(before - after).min(1.0 - after);
    let failed = repaired + (after - before);
    let (leaves_up, leaves_down, down) = match direction {
        Direction::Forward => (failed, repaired, before),
        Direction::Backward => (repaired, failed, after),
    };
    [(leaves_up, 1.0 - down), (leaves_down, down)].map(|(leaves, stands)| match leaves / stands {
        chance if chance >= 1.0 => CERTAIN,
        chance if chance > 0.0 => -(-chance).ln_1p(),
        _ => 0.0,
    })
}

fn summed_hazards(model: &Model, source: &Source, scenario: u32) -> Vec<Hazards> {
    let at = |step: usize| Moment { step: step as u32, scenario, load_level: 0 };
    let mut sums = vec![[0.0; 2]; model.steps()];
    for step in 1..model.steps() {
        let [up, down] = hazards(model, source, at(step - 1), at(step), Direction::Forward);
        sums[step] = [sums[step - 1][0] + up, sums[step - 1][1] + down];
    }
    sums
}

struct Running {
    down: u32,
    /// Shared by all units that are up, and by all that are down.
    budgets: [f64; 2],
    stream: Stream,
}

/// Follows every source away from a sampled state, one step at a time.
pub struct Walker {
    direction: Direction,
    running: Vec<Running>,
    pub when: Moment,
    pub state: Vec<Outage>,
}

impl Walker {
    pub fn new(direction: Direction) -> Self {
        Self { direction, running: Vec::new(), when: Moment::default(), state: Vec::new() }
    }

    /// The clocks are memoryless, so each direction draws its own, independent of the other's.
    pub fn start(
        &mut self,
        clocks: &Clocks,
        streams: &Streams,
        sample: u64,
        when: Moment,
        state: &[Outage],
    ) {
        let purpose = match self.direction {
            Direction::Backward => Purpose::WalkBackward,
            Direction::Forward => Purpose::WalkForward,
        };
        self.when = when;
        self.running.clear();
        let mut outages = state.iter().peekable();
        self.running.extend(clocks.0.iter().map(|clock| {
            let mut stream = Stream::new(streams.sources[clock.source], purpose, sample);
            let outage = outages.next_if(|outage| outage.source as usize == clock.source);
            let budgets = [stream.exponential(), stream.exponential()];
            Running { down: outage.map_or(0, |outage| outage.units), budgets, stream }
        }));
    }

    /// Moves one step, unless the horizon ends here.
    pub fn advance(&mut self, model: &Model, clocks: &Clocks) -> bool {
        let from = self.when;
        let (earlier, later) = match self.direction {
            Direction::Backward if from.step > 0 => {
                self.when.step -= 1;
                (self.when, from)
            }
            Direction::Forward if (from.step as usize) < model.steps() - 1 => {
                self.when.step += 1;
                (from, self.when)
            }
            _ => return false,
        };
        self.state.clear();
        for (clock, running) in clocks.0.iter().zip(&mut self.running) {
            let source = &model.sources[clock.source];
            let [fail, repair] = (clock.steady)
                .unwrap_or_else(|| hazards(model, source, earlier, later, self.direction));
            let Running { down, budgets, stream } = running;
            let failed = changes(source.units - *down, fail, &mut budgets[0], stream);
            *down = *down + failed - changes(*down, repair, &mut budgets[1], stream);
            if *down > 0 {
                self.state.push(Outage { source: clock.source as u32, units: *down });
            }
        }
        true
    }
}

/// How many of `units` change state in one step, spending the budget on each in turn.
#[inline]
fn changes(mut units: u32, hazard: f64, budget: &mut f64, stream: &mut Stream) -> u32 {
    let mut changed = 0;
    while *budget < f64::from(units) * hazard {
        units -= ((*budget / hazard) as u32 + 1).min(units);
        changed += 1;
        *budget = stream.exponential();
    }
    *budget -= f64::from(units) * hazard;
    changed
}

#[derive(Clone, Copy)]
struct Event {
    source: u32,
    change: i32,
    next: u32,
}

/// Every failure and repair of one pass through the horizon, filed by step.
#[derive(Default)]
pub struct YearEvents {
    first: Vec<u32>,
    /// One bit per step: whether `first` holds anything there.
    busy: Vec<u64>,
    events: Vec<Event>,
}

impl YearEvents {
    /// Units that are down at the start, by their stationary probability, fail at step 0.
    pub fn draw(
        &mut self,
        model: &Model,
        clocks: &Clocks,
        streams: &Streams,
        year: u64,
        scenario: u32,
    ) {
        let steps = model.steps();
        self.first.resize(steps, 0);
        crate::vector::reset(&mut self.busy, steps / 64 + 1, 0);
        self.events.clear();
        for clock in &clocks.0 {
            let source = &model.sources[clock.source];
            let mut stream = Stream::new(streams.sources[clock.source], Purpose::Year, year);
            let opening_rate = model.outage_rate(source, Moment { scenario, ..Moment::default() });
            let units = (clock.source as u32, source.units, opening_rate);
            if let Some(hazards) = clock.steady {
                let mean_steps = hazards.map(|hazard| 1.0 / hazard);
                self.follow(units, &mut stream, |step, down, budget| {
                    step + 1 + ((budget * mean_steps[down]) as u32) as usize
                });
                continue;
            }
            let worked_out;
            let sums = if let Some(last) = clock.kept.last() {
                clock.kept.get(scenario as usize).unwrap_or(last)
            } else {
                worked_out = summed_hazards(model, source, scenario);
                &worked_out
            };
            self.follow(units, &mut stream, |step, down, budget| {
                let spent = sums[step][down] + budget;
                step + sums[step..].partition_point(|sum| sum[down] <= spent)
            });
        }
    }

    #[inline]
    fn follow(
        &mut self,
        (source, units, opening_rate): (u32, u32, f64),
        stream: &mut Stream,
        next_change: impl Fn(usize, usize, f64) -> usize,
    ) {
        for _ in 0..units {
            let starts_down = stream.uniform() < opening_rate;
            let mut step = if starts_down { 0 } else { next_change(0, 0, stream.exponential()) };
            let mut down = 1;
            while step < self.first.len() {
                let (word, bit) = (step / 64, 1 << (step % 64));
                let next = if self.busy[word] & bit == 0 { u32::MAX } else { self.first[step] };
                self.busy[word] |= bit;
                self.first[step] = self.events.len() as u32;
                self.events.push(Event { source, change: 2 * down as i32 - 1, next });
                step = next_change(step, down, stream.exponential());
                down ^= 1;
            }
        }
    }

    /// The steps at which something changes, in order.
    pub fn steps(&self) -> impl Iterator<Item = usize> {
        self.busy.iter().enumerate().flat_map(|(word, &bits)| {
            let nonzero = |bits: u64| (bits != 0).then_some(bits);
            std::iter::successors(nonzero(bits), move |bits| nonzero(bits & (bits - 1)))
                .map(move |bits| word * 64 + bits.trailing_zeros() as usize)
        })
    }

    /// (source, change in units down) at a step that `steps` gave.
    #[inline]
    pub fn at(&self, step: usize) -> impl Iterator<Item = (usize, i32)> {
        let first = self.events.get(self.first[step] as usize);
        std::iter::successors(first, |event| self.events.get(event.next as usize))
            .map(|event| (event.source as usize, event.change))
    }
}
