//! Kernel ridge regression, for classes and numbers: a smooth function made of one bump around each training row.

mod family;
mod gaussian;
mod link;
mod model;
mod order;
mod params;
mod relevance;
mod solve;
#[cfg(test)]
mod tests;
mod triangle;

pub(crate) use model::{Expansion, Kernel, KernelRegression};
pub use params::{KernelParams, KernelRegressorParams, KernelValidParams};
