//! Every outage of one pass through the horizon.

use std::ops::Range;

use super::clocks::summed_hazards;
use super::{Clocks, Purpose, Stream, Streams};
use crate::system::{Model, Moment};

/// One unit is down from step `start` up to, but not in, step `end`.
#[derive(Clone, Copy)]
pub struct Spell {
    pub source: u32,
    pub start: u32,
    pub end: u32,
}

#[derive(Default)]
pub struct Spells {
    /// By source, then by unit, then by time.
    pub all: Vec<Spell>,
    /// For each unit, its spells that `during` has not yet passed.
    ahead: Vec<Range<usize>>,
}

impl Spells {
    /// Each unit starts down with its long-run probability.
    pub fn draw(
        &mut self,
        model: &Model,
        clocks: &Clocks,
        streams: &Streams,
        year: u64,
        scenario: u32,
    ) {
        self.all.clear();
        self.ahead.clear();
        for clock in &clocks.0 {
            let source = &model.sources[clock.source];
            let mut stream = Stream::new(streams.sources[clock.source], Purpose::Year, year);
            let opening_rate = model.outage_rate(source, Moment { scenario, ..Moment::default() });
            let units = (clock.source as u32, source.units, opening_rate);
            if let Some(hazards) = clock.steady {
                let mean_steps = hazards.map(|hazard| 1.0 / hazard);
                self.follow(units, model.steps(), &mut stream, |step, down, budget| {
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
            self.follow(units, model.steps(), &mut stream, |step, down, budget| {
                let spent = sums[step][down] + budget;
                step + sums[step..].partition_point(|sum| sum[down] <= spent)
            });
        }
    }

    #[inline]
    fn follow(
        &mut self,
        (source, units, opening_rate): (u32, u32, f64),
        steps: usize,
        stream: &mut Stream,
        next_change: impl Fn(usize, usize, f64) -> usize,
    ) {
        for _ in 0..units {
            let (first, starts_down) = (self.all.len(), stream.uniform() < opening_rate);
            let mut start = if starts_down { 0 } else { next_change(0, 0, stream.exponential()) };
            while start < steps {
                let end = next_change(start, 1, stream.exponential()).min(steps);
                self.all.push(Spell { source, start: start as u32, end: end as u32 });
                start = if end < steps { next_change(end, 0, stream.exponential()) } else { end };
            }
            if self.all.len() > first {
                self.ahead.push(first..self.all.len());
            }
        }
    }

    /// The spells that touch these steps, in source order. Calls must go forward in time.
    pub fn during(&mut self, steps: Range<u32>, spells: &mut Vec<Spell>) {
        spells.clear();
        for ahead in &mut self.ahead {
            ahead.start +=
                self.all[ahead.clone()].iter().take_while(|s| s.end <= steps.start).count();
            spells.extend(self.all[ahead.clone()].iter().take_while(|s| s.start < steps.end));
        }
    }
}
