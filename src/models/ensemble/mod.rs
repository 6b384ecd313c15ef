//! Combining models' predictions: choosing weights, and calibrating probabilities.

mod greedy;
mod sharpen;

pub(crate) use greedy::greedy_weights;
pub(crate) use sharpen::{best_sharpness, sharpen};
