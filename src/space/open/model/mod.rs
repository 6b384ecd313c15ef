//! What the pulls so far say of the reward and the cost of any arm.

mod cost;
mod importance;
mod kernel;
mod luck;
mod process;
mod readings;
mod surrogate;

pub(super) use cost::{Cost, Costs, share_of};
pub(super) use importance::importance;
pub(super) use luck::Luck;
pub(super) use process::Belief;
pub(super) use surrogate::{Fit, Surrogate};
