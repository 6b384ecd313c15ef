//! The hyperparameters of kernel models.

use serde::Deserialize;

use crate::models::Engine;
use crate::models::builder::{builder, setters};

/// Checked hyperparameters of a kernel model.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct KernelValidParams {
    pub(super) gamma: f64,
    pub(super) alpha: f64,
    pub(super) relevance: f64,
    #[serde(skip)]
    pub(super) engine: Engine,
    #[serde(skip)]
    pub(super) seed: u64,
}

impl Default for KernelValidParams {
    fn default() -> Self {
        Self { gamma: 1.0, alpha: 0.1, relevance: 0.0, engine: Engine::default(), seed: 0 }
    }
}

builder!(
    /// Ridge regression on the classes' indicators with a Gaussian kernel, for up to 10,000 rows. It scales its own inputs.
    /// Both engines fit the same model.
    KernelParams,
    KernelValidParams
);

builder!(
    /// Ridge regression with a Gaussian kernel, with the defaults of [`KernelParams`].
    KernelRegressorParams,
    ForRegression<KernelValidParams>
);

setters!([KernelParams, KernelRegressorParams] {
    /// The RBF kernel is exp(-gamma · d² / mean d²), so a larger `gamma` gives a wigglier model. The default is 1.
    gamma: f64,
    /// The penalty on the function's size, from 0.001. The default is 0.1.
    alpha: f64,
    /// From 0 to 1, how strongly columns that affect the target are stretched in distances. The default, 0, treats all
    /// columns alike.
    relevance: f64,
    /// The seed of every random choice in the fit.
    seed: u64,
});
