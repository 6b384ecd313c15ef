//! Gradient-boosted trees on histograms, grown leaf by leaf as in LightGBM.

mod bins;
mod booster;
mod family;
mod grow;
mod histogram;
pub(in crate::models) mod hold_out;
mod learning_rate;
mod log_loss;
mod model;
mod objective;
mod params;
mod parts;
mod quantile;
#[cfg(test)]
mod regression_tests;
mod residual_loss;
mod sums;
#[cfg(test)]
mod tests;

pub(crate) use model::Gbdt;
pub use params::{GbdtParams, GbdtRegressorParams, GbdtValidParams, Loss};
