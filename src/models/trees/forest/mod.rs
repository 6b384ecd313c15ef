//! Random forests and extra trees: the mean of many trees' leaves, which hold class frequencies or numbers.
//!
//! Classes and numbers share the bagging, the draw of columns, the ranks and the partition of rows. Each has its own
//! grower (`grow` and `numbers`), since the search that suits numbers is up to three times slower on classes.

mod all_cuts;
mod bagging;
mod bounds;
mod buckets;
mod contest;
mod deck;
mod family;
mod grow;
mod impurity;
mod lanes;
mod leaves;
mod model;
mod numbers;
mod params;
mod random_cuts;
mod samples;
mod screen;
mod stock;
mod sweep;
#[cfg(test)]
mod tests;
mod whole_weights;

pub(crate) use leaves::{Frequencies, FrequencyTree};
pub(crate) use model::Forest;
pub(crate) use params::ExtraTreesValidParams;
pub use params::{Criterion, ForestParams, ForestRegressorParams, ForestValidParams};
