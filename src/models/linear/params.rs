//! The hyperparameters of ridge, lasso and elastic net.

use serde::Deserialize;

use crate::models::Engine;
use crate::models::builder::{builder, setters};

/// Checked hyperparameters of ridge regression.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RidgeValidParams {
    pub(super) alpha: f64,
    pub(super) intercept: bool,
    #[serde(skip)]
    pub(super) engine: Engine,
}

/// Checked hyperparameters of the lasso.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LassoValidParams {
    alpha: f64,
    intercept: bool,
    scale_target: bool,
    iterations: usize,
    tolerance: f64,
    #[serde(skip)]
    pub(super) engine: Engine,
}

/// Checked hyperparameters of an elastic net.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ElasticNetValidParams {
    pub(super) alpha: f64,
    pub(super) l1_ratio: f64,
    pub(super) intercept: bool,
    pub(super) scale_target: bool,
    pub(super) iterations: usize,
    pub(super) tolerance: f64,
    #[serde(skip)]
    pub(super) engine: Engine,
}

impl Default for ElasticNetValidParams {
    fn default() -> Self {
        Self {
            alpha: 1.0,
            l1_ratio: 0.5,
            intercept: true,
            scale_target: false,
            iterations: 1000,
            tolerance: 1e-4,
            engine: Engine::default(),
        }
    }
}

impl Default for LassoValidParams {
    fn default() -> Self {
        let ElasticNetValidParams { alpha, intercept, scale_target, iterations, tolerance, engine, .. } =
            ElasticNetValidParams::default();
        Self { alpha, intercept, scale_target, iterations, tolerance, engine }
    }
}

impl Default for RidgeValidParams {
    fn default() -> Self {
        let ElasticNetValidParams { alpha, intercept, engine, .. } = ElasticNetValidParams::default();
        Self { alpha, intercept, engine }
    }
}

impl LassoValidParams {
    pub(super) fn as_elastic_net(&self) -> ElasticNetValidParams {
        let Self { alpha, intercept, scale_target, iterations, tolerance, engine } = *self;
        ElasticNetValidParams { alpha, l1_ratio: 1.0, intercept, scale_target, iterations, tolerance, engine }
    }
}

impl RidgeValidParams {
    /// Converts the penalty, which ridge adds to the sum of the squared errors and an elastic net to their mean.
    pub(super) fn as_elastic_net(&self, total_weight: f64) -> ElasticNetValidParams {
        let Self { alpha, intercept, engine } = *self;
        let alpha = (alpha / total_weight).min(f64::MAX);
        ElasticNetValidParams { alpha, l1_ratio: 0.0, intercept, engine, ..Default::default() }
    }
}

builder!(
    /// Ridge regression: minimises the sum of squared errors plus `alpha` |w|².
    RidgeParams,
    ForRegression<RidgeValidParams>
);

builder!(
    /// The lasso: minimises half the mean squared error plus `alpha` |w|₁.
    LassoParams,
    ForRegression<LassoValidParams>
);

builder!(
    /// An elastic net: minimises half the mean squared error plus `alpha` (`l1_ratio` |w|₁ + (1 − `l1_ratio`) |w|² / 2).
    ElasticNetParams,
    ForRegression<ElasticNetValidParams>
);

setters!([RidgeParams, LassoParams, ElasticNetParams] {
    /// The strength of the penalty; 1 by default. 0 is plain least squares.
    alpha: f64,
    /// Whether to fit an intercept, which is not penalised; true by default.
    intercept: bool,
});

setters!([LassoParams, ElasticNetParams] {
    /// Whether to fit the target over its standard deviation, so that `alpha` has no units; false by default.
    scale_target: bool,
    /// The most passes over the columns; 1000 by default.
    iterations: usize,
    /// The fit ends once its duality gap is within this share of the target's sum of squares; 1e-4 by default.
    tolerance: f64,
});

setters!([ElasticNetParams] {
    /// The lasso's share of the penalty, from 0 to 1; 0.5 by default.
    l1_ratio: f64,
});
