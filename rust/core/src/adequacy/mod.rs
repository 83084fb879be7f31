//! The least shedding in a state, or in a window of states coupled by storage.
//!
//! Proofs are tried from the cheapest up: a margin, a trial dispatch whose flows hold, then
//! redispatch along distribution factors with a dual bound. What none proves goes to a [`Solver`].

mod conditions;
mod evaluator;
mod hour;
mod objectives;
mod program;
mod reference;
mod rows;
mod shortfall;
mod storage;

pub use conditions::Conditions;
pub use evaluator::{Effort, Evaluator, Halt, Solver};
pub use hour::Hour;
pub use reference::participation;
pub use shortfall::{Cause, Shortfall};
pub use storage::{Offer, StoragePlan};
