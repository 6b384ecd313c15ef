//! Classifiers that give probabilities, as linfa estimators.

mod error;
mod matrix;
mod training;
mod trees;

pub use error::ModelError;
pub(crate) use matrix::Matrix;
pub use training::Engine;
pub(crate) use training::Training;
pub use trees::public::*;
