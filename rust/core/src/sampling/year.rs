//! Every failure and repair of one pass through the horizon, filed by step.

use super::clocks::summed_hazards;
use super::{Clocks, Purpose, Stream, Streams};
use crate::system::{Model, Moment};

#[derive(Clone, Copy)]
struct Event {
    source: u32,
    change: i32,
    next: u32,
}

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
