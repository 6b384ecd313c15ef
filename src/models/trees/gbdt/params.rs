//! The hyperparameters of gradient-boosted trees.

use serde::Deserialize;

use crate::models::Engine;
use crate::models::builder::{builder, setters};
use crate::models::trees::params::MaxFeatures;

/// What boosting minimises when the targets are numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Loss {
    /// The squared error, which predicts the mean
    #[default]
    Squared,
    /// The absolute error, which predicts the median and ignores how far an outlier lies
    Absolute,
    /// Squared for most rows, and absolute for those with the largest errors
    Huber,
}

/// Checked hyperparameters of gradient-boosted trees.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GbdtValidParams {
    pub(super) rounds: usize,
    pub(super) learning_rate: f64,
    pub(super) leaves: usize,
    pub(super) max_depth: Option<usize>,
    pub(super) min_samples_leaf: usize,
    pub(super) l2: f64,
    pub(super) max_features: MaxFeatures,
    pub(super) subsample: f64,
    pub(super) max_bins: usize,
    pub(super) random_cuts: bool,
    pub(super) early_stopping: usize,
    pub(super) validation_fraction: f64,
    pub(super) refit: bool,
    pub(super) loss: Option<Loss>,
    pub(super) huber_quantile: Option<f64>,
    #[serde(skip)]
    pub(super) engine: Engine,
    #[serde(skip)]
    pub(super) seed: u64,
}

impl Default for GbdtValidParams {
    fn default() -> Self {
        Self {
            rounds: 100,
            learning_rate: 0.1,
            leaves: 31,
            max_depth: None,
            min_samples_leaf: 20,
            l2: 0.0,
            max_features: MaxFeatures::All,
            subsample: 1.0,
            max_bins: 255,
            random_cuts: false,
            early_stopping: 0,
            validation_fraction: 0.2,
            refit: true,
            loss: None,
            huber_quantile: None,
            engine: Engine::default(),
            seed: 0,
        }
    }
}

builder!(
    /// Gradient-boosted trees, with LightGBM's defaults. linfa-trees has no regression trees, so both engines
    /// fit the same model.
    GbdtParams,
    GbdtValidParams
);

builder!(
    /// Gradient-boosted trees that predict numbers, with the defaults of [`GbdtParams`].
    GbdtRegressorParams,
    ForRegression<GbdtValidParams>
);

setters!([GbdtRegressorParams] {
    /// What is minimised. The default is the squared error.
    loss: Loss,
    /// The share of the rows whose error the Huber loss squares, which sets its threshold. The default is 0.9.
    huber_quantile: f64,
});

setters!([GbdtParams, GbdtRegressorParams] {
    /// The most rounds. Each grows one tree, or one per class if there are over two. The default is 100.
    rounds: usize,
    /// The factor on every leaf's step. The default is 0.1.
    learning_rate: f64,
    /// The most leaves in a tree. The default is 31.
    leaves: usize,
    /// The most splits between the root and a leaf. The default is no limit.
    max_depth: Option<usize>,
    /// The fewest rows in a leaf, estimated from its share of its parent's hessian. The default is 20.
    min_samples_leaf: usize,
    /// What is added to a leaf's hessian. The default is 0.
    l2: f64,
    /// How many columns each tree draws. The default is all.
    max_features: MaxFeatures,
    /// The chance that a row takes part in a round. The default is 1.
    subsample: f64,
    /// The most bins for a column's values, from 2 to 256. The default is 255.
    max_bins: usize,
    /// Whether a leaf tries only one cut of each column, drawn at random, which gives smoother models. The default is false.
    random_cuts: bool,
    /// How many rounds may pass without a lower loss on validation rows. The default, 0, holds out no rows.
    early_stopping: usize,
    /// The share of the rows, and of each class, that early stopping holds out, up to 20,000. The default is 0.2.
    validation_fraction: f64,
    /// Whether to fit again on all rows once early stopping has chosen the rounds. The default is true.
    /// There is no second fit on tables so large that the limit of 20,000 rows applied.
    refit: bool,
    /// The seed of every random choice in the fit.
    seed: u64,
});
