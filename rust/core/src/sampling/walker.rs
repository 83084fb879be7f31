//! Follows every source away from a sampled state, one step at a time.

use super::clocks::hazards;
use super::{Clocks, Direction, Purpose, Stream, Streams};
use crate::system::{Model, Moment, Outage};

struct Running {
    down: u32,
    /// Shared by all units that are up, and by all that are down.
    budgets: [f64; 2],
    stream: Stream,
}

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
