//! Combining models' predictions: choosing weights, and calibrating probabilities.

mod greedy;
mod temperature;

pub(crate) use greedy::{greedy_weights, greedy_weights_by};
pub(crate) use temperature::{best_inverse_temperature, scale_temperature};
