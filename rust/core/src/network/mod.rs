//! DC power flow: a sparse factorisation for the planned network, updated for outages.

mod dense;
mod factor;
mod grid;
mod safe_loss;
mod topology;
mod transfers;

pub use dense::DenseFlows;
pub use factor::Factor;
pub use grid::{Grid, Grids};
pub use safe_loss::safe_losses_mw;
pub use topology::{Topology, UnionFind};
pub use transfers::{Tie, Transfers};
