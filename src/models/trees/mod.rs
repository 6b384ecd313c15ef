//! Tree ensembles and the kernels that grow them.

mod adaboost;
mod classes;
#[cfg(test)]
mod fixtures;
mod forest;
mod gbdt;
mod loops;
mod params;
mod ranks;
mod stock;
#[cfg(test)]
mod tests;
mod tree;
mod workers;

use std::sync::{Arc, Mutex};

pub(super) use adaboost::AdaBoost;
pub(super) use forest::{ExtraTreesValidParams, Forest};
pub(super) use gbdt::Gbdt;

pub(super) mod public {
    pub use super::adaboost::{AdaBoostParams, AdaBoostValidParams, Algorithm};
    pub use super::forest::{Criterion, ForestParams, ForestValidParams};
    pub use super::gbdt::{GbdtParams, GbdtValidParams};
    pub use super::params::MaxFeatures;
}

/// What tree growers work out once per matrix, without labels: at most 12 bytes for each of its values.
/// Each part grows a column at a time, so a fit that is stopped leaves its progress to the next.
#[derive(Debug, Default)]
pub(crate) struct TreeCache {
    ranks: Mutex<Arc<Vec<ranks::RankedColumn>>>,
    runs: Mutex<Arc<adaboost::Runs>>,
}
