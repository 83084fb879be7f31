//! Random states: snapshots for the sampled methods, clocks for the chronological ones.

mod binomial;
mod clocks;
mod frequent;
mod proposal;
mod snapshots;
mod streams;

pub use binomial::FailureTable;
pub use clocks::{Clocks, Direction, Walker, YearEvents};
pub use proposal::{HIGHEST_RATE, MarginBins, Proposal, Tilt, with_odds};
pub use snapshots::{CHUNK, Chunk, Sampler};
pub use streams::{Purpose, Stream, Streams};
