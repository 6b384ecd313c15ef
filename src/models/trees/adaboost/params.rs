//! The hyperparameters of AdaBoost.

use serde::Deserialize;

use crate::models::Engine;
use crate::models::builder::{builder, setters};

/// How stumps vote and reweight the rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Algorithm {
    /// By the logarithms of their leaves' class frequencies
    #[default]
    #[serde(rename = "samme.r")]
    SammeR,
    /// By their leaves' most frequent classes
    #[serde(rename = "samme")]
    Samme,
}

/// Checked hyperparameters of AdaBoost.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AdaBoostValidParams {
    pub(super) rounds: usize,
    pub(super) learning_rate: f64,
    pub(super) algorithm: Algorithm,
    #[serde(skip)]
    pub(super) engine: Engine,
}

impl Default for AdaBoostValidParams {
    fn default() -> Self {
        Self { rounds: 50, learning_rate: 1.0, algorithm: Algorithm::SammeR, engine: Engine::default() }
    }
}

builder!(
    /// AdaBoost on trees of one split, chosen by Gini impurity.
    AdaBoostParams,
    AdaBoostValidParams
);

setters!([AdaBoostParams] {
    /// The most stumps to fit. The default is 50.
    rounds: usize,
    /// How far each stump moves the rows' weights. The default is 1.
    learning_rate: f64,
    /// The default is SAMME.R.
    algorithm: Algorithm,
});
