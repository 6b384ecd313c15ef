//! The votes, or the mean, of the nearest training rows.

mod cache;
mod family;
mod mean;
mod model;
mod neighbour;
mod params;
mod points;
mod poll;
mod scan;
mod search;
mod stock;
#[cfg(test)]
mod tests;

pub(crate) use mean::KnnMean;
pub(crate) use model::Knn;
pub use params::{KnnParams, KnnRegressorParams, KnnValidParams, Weights};
