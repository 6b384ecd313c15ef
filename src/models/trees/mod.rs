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
mod row_ranks;
mod sort;
mod stock;
#[cfg(test)]
mod tests;
mod tree;
mod workers;

use std::sync::{Arc, Mutex, OnceLock};

pub(super) use adaboost::AdaBoost;
pub(super) use forest::{ExtraTreesValidParams, Forest};
pub(super) use gbdt::Gbdt;

pub(super) mod fitted {
    pub(crate) use super::adaboost::{AdaBoost, Stump};
    pub(crate) use super::classes::SeenClasses;
    pub(crate) use super::forest::{Forest, Frequencies, FrequencyTree};
    pub(crate) use super::gbdt::Gbdt;
    pub(crate) use super::tree::{Node, Split, Tree};
}

pub(super) mod public {
    pub use super::adaboost::{AdaBoostParams, AdaBoostValidParams, Algorithm};
    pub use super::forest::{Criterion, ForestParams, ForestValidParams};
    pub use super::gbdt::{GbdtParams, GbdtValidParams};
    pub use super::params::MaxFeatures;
}

/// What tree growers work out once per matrix, without labels: at most 16 bytes for each of its values.
/// Ranks and runs grow a column at a time, so a fit that is stopped leaves its progress to the next.
#[derive(Debug, Default)]
pub(crate) struct TreeCache {
    ranks: Mutex<Arc<Vec<ranks::RankedColumn>>>,
    row_ranks: OnceLock<row_ranks::RowRanks>,
    runs: Mutex<Arc<adaboost::Runs>>,
}
