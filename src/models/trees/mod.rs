//! Tree ensembles and the kernels that grow them.

mod adaboost;
mod classes;
mod draw;
#[cfg(test)]
mod fixtures;
mod forest;
mod gbdt;
mod params;
mod partition;
mod ranks;
mod row_ranks;
mod stock;
#[cfg(test)]
mod tests;
mod tree;
mod workers;

pub(crate) use adaboost::{AdaBoost, Stump};
pub use adaboost::{AdaBoostParams, AdaBoostValidParams, Algorithm};
pub(crate) use classes::SeenClasses;
pub use forest::{Criterion, ForestParams, ForestValidParams};
pub(crate) use forest::{ExtraTreesValidParams, Forest, Frequencies, FrequencyTree};
pub(crate) use gbdt::Gbdt;
pub use gbdt::{GbdtParams, GbdtValidParams};
pub use params::MaxFeatures;
pub(crate) use tree::{Node, Tree, TreeSplit};
