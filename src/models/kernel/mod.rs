//! Kernel ridge regression with the Gaussian (RBF) kernel, for classes and numbers. The fitted function is a weighted
//! sum of kernels, one centred on each training row.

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
