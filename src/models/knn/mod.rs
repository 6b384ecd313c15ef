//! Classification by the votes of the nearest training rows.

mod cache;
mod family;
mod model;
mod neighbour;
mod params;
mod poll;
mod scan;
mod search;
mod stock;
#[cfg(test)]
mod tests;

pub(crate) use model::Knn;
pub use params::{KnnParams, KnnValidParams, Weights};
