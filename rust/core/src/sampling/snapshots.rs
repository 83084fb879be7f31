//! Independent states, drawn a chunk at a time and a source at a time.

use super::streams::{choose, cumulative, look_up};
use super::{FailureTable, Proposal, Purpose, Stream, Streams};
use crate::system::{Moment, ONES, Outage, System};

/// Streams restart at each chunk, so a sample's draws do not depend on how batches are cut.
pub const CHUNK: usize = 1024;

const END: u32 = u32::MAX;

/// One entry in a sample's linked list of outages.
#[derive(Clone, Copy)]
struct Draw {
    source: u32,
    /// Drawn at the source's highest rate; `units` of them hold at this hour's rate.
    candidates: u32,
    units: u32,
    next: u32,
}

pub struct Chunk {
    pub moments: [Moment; CHUNK],
    /// An upper bound on the supply that each sample lacks; infinite if a branch is out.
    pub worst_loss_mw: [f64; CHUNK],
    first_draw: [u32; CHUNK],
    draws: Vec<Draw>,
    /// The samples that come from each tilt of a proposal.
    members: Vec<Vec<u16>>,
}

impl Chunk {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            moments: [Moment::default(); CHUNK],
            worst_loss_mw: [0.0; CHUNK],
            first_draw: [END; CHUNK],
            draws: Vec::new(),
            members: Vec::new(),
        })
    }

    fn draws(&self, sample: usize) -> impl Iterator<Item = &Draw> {
        let first = self.draws.get(self.first_draw[sample] as usize);
        std::iter::successors(first, |draw| self.draws.get(draw.next as usize))
    }

    pub fn state(&self, sample: usize, state: &mut Vec<Outage>) {
        state.clear();
        for draw in self.draws(sample).filter(|draw| draw.units > 0) {
            state.push(Outage { source: draw.source, units: draw.units });
        }
    }

    /// The draws that a likelihood ratio is taken over.
    pub fn candidates(&self, sample: usize) -> impl Iterator<Item = Outage> {
        self.draws(sample).map(|draw| Outage { source: draw.source, units: draw.candidates })
    }
}

pub struct Sampler {
    pub streams: Streams,
    /// The highest outage rate that each source has at any hour.
    pub peak_rates: Vec<f64>,
    tables: Vec<Option<FailureTable>>,
    load_levels: Vec<f64>,
}

impl Sampler {
    pub fn new(system: &System, seed: u64) -> Self {
        let model = &system.model;
        let peak_rates: Vec<f64> = (model.sources.iter())
            .map(|source| source.outage_rate * system.effects.series_peak[source.rate_series])
            .map(|rate| rate.min(1.0))
            .collect();
        Self {
            streams: Streams::new(model, seed),
            tables: failure_tables(system, &peak_rates),
            peak_rates,
            load_levels: cumulative(model.load_probabilities.iter().copied()),
        }
    }

    /// Draws samples `number` × `CHUNK` onward. Sample n belongs to stratum n mod strata.
    pub fn draw(
        &self,
        system: &System,
        proposal: Option<&Proposal>,
        purpose: Purpose,
        number: u64,
        chunk: &mut Chunk,
    ) {
        chunk.worst_loss_mw.fill(0.0);
        chunk.first_draw.fill(END);
        chunk.draws.clear();
        let first_stratum = (number * CHUNK as u64 % system.strata.len() as u64) as usize;
        let strata = (first_stratum..system.strata.len()).chain((0..system.strata.len()).cycle());
        let mut stream = Stream::new(self.streams.moments, purpose, number);
        let mut members = std::mem::take(&mut chunk.members);
        if let Some(proposal) = proposal {
            members.resize(proposal.tilts.len(), Vec::new());
            members.iter_mut().for_each(Vec::clear);
            for (sample, stratum) in strata.take(CHUNK).enumerate() {
                let (tilt, moment) = proposal.draw_moment(system, stratum, &mut stream);
                chunk.moments[sample] = moment;
                members[tilt].push(sample as u16);
            }
        } else if let [steps] = &system.strata[..] {
            chunk.moments.fill_with(|| self.moment(system, steps, &mut stream));
        } else {
            for (moment, stratum) in chunk.moments.iter_mut().zip(strata) {
                *moment = self.moment(system, &system.strata[stratum], &mut stream);
            }
        }

        // Last source first, so that each sample's list comes out in source order.
        for (source, table) in self.tables.iter().enumerate().rev() {
            let Some(table) = table else { continue };
            let mut stream = Stream::new(self.streams.sources[source], purpose, number);
            let Some(proposal) = proposal else {
                self.add_outages(system, source, table, CHUNK, |n| n, &mut stream, chunk);
                continue;
            };
            for (tilt, samples) in proposal.tilts.iter().zip(&members) {
                let table = tilt.tables[source].as_ref().unwrap_or(table);
                let sample = |n: usize| usize::from(samples[n]);
                self.add_outages(system, source, table, samples.len(), sample, &mut stream, chunk);
            }
        }
        chunk.members = members;
    }

    #[inline]
    pub fn moment(&self, system: &System, steps: &[u32], stream: &mut Stream) -> Moment {
        let mut bits = stream.bits();
        let step = steps[choose(&mut bits, steps.len())];
        let scenario = choose(&mut bits, system.model.scenarios) as u32;
        let load_level = match self.load_levels.len() {
            1 => 0,
            _ => look_up(&self.load_levels, bits as f64 / 2f64.powi(64)) as u16,
        };
        Moment { step, scenario, load_level }
    }

    #[expect(clippy::too_many_arguments)]
    #[inline]
    fn add_outages(
        &self,
        system: &System,
        number: usize,
        table: &FailureTable,
        samples: usize,
        sample_at: impl Fn(usize) -> usize,
        stream: &mut Stream,
        chunk: &mut Chunk,
    ) {
        let source = &system.model.sources[number];
        let (worst_mw, steady) = (system.effects.worst_mw[number], source.rate_series == ONES);
        table.for_each_outage(samples, stream, |position, candidates, stream| {
            let sample = sample_at(position) % CHUNK;
            let units = if steady {
                candidates
            } else {
                let rate = system.model.outage_rate(source, chunk.moments[sample]);
                let kept = rate / self.peak_rates[number];
                (0..candidates).filter(|_| stream.uniform() < kept).count() as u32
            };
            if units > 0 {
                chunk.worst_loss_mw[sample] += f64::from(units) * worst_mw;
            }
            let next = std::mem::replace(&mut chunk.first_draw[sample], chunk.draws.len() as u32);
            chunk.draws.push(Draw { source: number as u32, candidates, units, next });
        });
    }
}

pub(super) fn failure_tables(system: &System, rates: &[f64]) -> Vec<Option<FailureTable>> {
    let sources = system.model.sources.iter().zip(rates);
    sources.map(|(source, &rate)| FailureTable::new(source.units, rate)).collect()
}
