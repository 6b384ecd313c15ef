//! Gradient-boosted trees on histograms, grown leaf by leaf as in LightGBM.

mod bins;
mod booster;
mod family;
mod grow;
mod histogram;
mod model;
mod params;
mod scores;
mod sums;
#[cfg(test)]
mod tests;

pub(crate) use model::Gbdt;
pub use params::{GbdtParams, GbdtValidParams};
