//! Random states: snapshots for the sampled methods, clocks for the chronological ones.

mod binomial;
mod clocks;
mod frequent;
mod hour_bins;
mod proposal;
mod snapshots;
mod streams;
mod tilt;

pub use binomial::FailureTable;
pub use clocks::{Clocks, Direction, Walker, YearEvents};
pub use hour_bins::{HourBins, Ranking};
pub use proposal::Proposal;
pub use snapshots::{CHUNK, Chunk, Sampler};
pub use streams::{Purpose, Stream, Streams};
pub use tilt::{Cut, Recipe, Tilt, with_odds};
