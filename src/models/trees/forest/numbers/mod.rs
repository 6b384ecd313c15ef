//! One tree of a forest that predicts numbers.

mod block;
mod draw;
mod grow;
mod node;
mod search;
mod sweep;
#[cfg(test)]
mod tests;

pub(super) use grow::MeanGrower;
pub(super) use node::WEIGHT_RANGE;
