//! AdaBoost on stumps, by SAMME.R and SAMME (Zhu, Zou, Rosset and Hastie), with scikit-learn's probabilities.

mod best;
mod boost;
mod exact;
mod family;
mod model;
mod params;
mod rough;
mod runs;
mod screen;
mod stump;
#[cfg(test)]
mod tests;
mod tiers;

pub(crate) use model::{AdaBoost, Stump};
pub use params::{AdaBoostParams, AdaBoostValidParams, Algorithm};
