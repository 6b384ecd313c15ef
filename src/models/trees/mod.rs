//! Tree ensembles and the kernels that grow them.

mod adaboost;
mod classes;
mod draw;
#[cfg(test)]
mod fixtures;
mod forest;
mod gbdt;
mod leaf_sums;
mod params;
mod partition;
mod ranks;
mod rounding;
mod row_ranks;
mod standardised;
mod stock;
mod sum;
#[cfg(test)]
mod tests;
mod tree;
mod workers;

pub(crate) use adaboost::{AdaBoost, Stump};
pub use adaboost::{AdaBoostParams, AdaBoostValidParams, Algorithm};
pub(crate) use classes::SeenClasses;
pub(super) use classes::softmax;
pub use forest::{Criterion, ForestParams, ForestRegressorParams, ForestValidParams};
pub(crate) use forest::{ExtraTreesValidParams, Forest, Frequencies, FrequencyTree};
pub(crate) use gbdt::Gbdt;
pub(super) use gbdt::hold_out;
pub use gbdt::{GbdtParams, GbdtRegressorParams, GbdtValidParams, Loss};
pub use params::MaxFeatures;
pub(super) use rounding::exp;
pub(super) use standardised::Standardised;
pub(crate) use sum::TreeSum;
pub(crate) use tree::{Node, Tree, TreeSplit};
pub(super) use workers::Workers;
