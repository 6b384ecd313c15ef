//! Neural nets for classes and numbers. The recipe owes most to RealMLP (Holzmüller, Grinsztajn and Steinwart, 2024).

mod activation;
mod adam;
mod family;
mod inputs;
mod model;
mod network;
mod objective;
mod params;
mod pass;
mod plan;
mod start;
#[cfg(test)]
mod tests;
mod train;
mod validation;

pub(crate) use inputs::{Column, Inputs, Ramp};
pub(crate) use model::{Committee, Mlp, MlpRegression};
pub(crate) use network::{Layer, Network};
pub use params::{MlpParams, MlpRegressorParams, MlpValidParams};
