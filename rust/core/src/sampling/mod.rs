//! Random states: snapshots for the sampled methods, clocks for the chronological ones.

mod binomial;
mod chunk;
mod clocks;
mod frequent;
mod hour_bins;
mod proposal;
mod snapshots;
mod streams;
mod tilt;
mod walker;
mod year;

pub use binomial::FailureTable;
pub use chunk::{CHUNK, Chunk};
pub use clocks::{Clocks, Direction};
pub use hour_bins::{HourBins, Ranking};
pub use proposal::Proposal;
pub use snapshots::Sampler;
pub use streams::{Purpose, Stream, Streams};
pub use tilt::{Cut, Recipe, Tilt, with_odds};
pub use walker::Walker;
pub use year::{Spell, Spells};
