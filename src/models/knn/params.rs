//! The hyperparameters of nearest neighbours.

use serde::{Deserialize, Serialize};

use crate::models::Engine;
use crate::models::builder::{builder, setters};

/// How much each neighbour's vote counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Weights {
    /// All the same.
    #[default]
    Uniform,
    /// One over the distance. Neighbours at distance zero, if there are any, share the whole vote.
    Distance,
}

/// [`KnnParams`] that have been checked.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct KnnValidParams {
    pub(super) k: usize,
    pub(super) weights: Weights,
    pub(super) smoothing: f64,
    #[serde(skip)]
    pub(super) engine: Engine,
}

impl Default for KnnValidParams {
    fn default() -> Self {
        Self { k: 5, weights: Weights::Uniform, smoothing: 0.0, engine: Engine::Fast }
    }
}

builder!(
    /// k nearest neighbours by Euclidean distance. Of equally distant rows, the earlier is the nearer.
    ///
    /// Fitting only stores the rows, so the engine makes no difference to the fitted model.
    KnnParams,
    KnnValidParams
);

builder!(
    /// The mean target of the k nearest neighbours, which are found as for [`KnnParams`].
    KnnRegressorParams,
    ForRegression<KnnValidParams>
);

setters!([KnnParams, KnnRegressorParams] {
    /// How many neighbours vote; 5 by default.
    k: usize,
    /// How much each vote counts; all the same by default.
    weights: Weights,
});

setters!([KnnParams] {
    /// Extra votes, shared out by the classes' frequencies in training, that keep probabilities off zero; 0 by
    /// default.
    smoothing: f64,
});
