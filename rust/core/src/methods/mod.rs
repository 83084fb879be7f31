//! The inner loop of each Monte Carlo method.

mod devices;
mod interval;

mod sequential;
mod snapshots;
mod trace;
mod window;

pub use sequential::run_years;
pub use snapshots::run_snapshots;
pub use trace::Trace;
