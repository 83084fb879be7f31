//! The inner loop of each Monte Carlo method.

mod cross_entropy;
mod devices;
mod interval;
mod pilot;
mod sequential;
mod snapshots;
mod trace;
mod window;

pub use pilot::pilot;
pub use sequential::run_years;
pub use snapshots::run_snapshots;
pub use trace::Trace;
