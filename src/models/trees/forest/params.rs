//! The hyperparameters of forests and extra trees.

use serde::Deserialize;

use crate::models::Engine;
use crate::models::builder::{ForRegression, builder, setters};
use crate::models::targets::Task;
use crate::models::trees::params::MaxFeatures;

/// The impurity that a split reduces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Criterion {
    /// The chance that two rows of a node differ in class
    #[default]
    Gini,
    /// The entropy of a node's classes
    Entropy,
}

/// Checked hyperparameters of a forest.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ForestValidParams {
    pub(super) trees: usize,
    pub(super) criterion: Option<Criterion>,
    pub(super) max_depth: Option<usize>,
    pub(super) min_samples_leaf: usize,
    pub(super) max_features: Option<MaxFeatures>,
    pub(super) bootstrap: Option<bool>,
    pub(super) smoothing: f64,
    #[serde(skip)]
    pub(super) random_thresholds: bool,
    #[serde(skip)]
    pub(super) engine: Engine,
    #[serde(skip)]
    pub(super) seed: u64,
}

impl Default for ForestValidParams {
    fn default() -> Self {
        Self {
            trees: 100,
            criterion: None,
            max_depth: None,
            min_samples_leaf: 1,
            max_features: None,
            bootstrap: None,
            smoothing: 0.0,
            random_thresholds: false,
            engine: Engine::default(),
            seed: 0,
        }
    }
}

builder!(
    /// A random forest, or extra trees, with scikit-learn's meaning for every hyperparameter they share.
    ForestParams,
    ForestValidParams
);

builder!(
    /// A random forest, or extra trees, that predicts numbers. Splits reduce the squared error.
    ForestRegressorParams,
    ForRegression<ForestValidParams>
);

impl ForestParams {
    /// Extra trees: each drawn column offers one random threshold, and by default every tree has all the rows.
    pub fn extra_trees() -> Self {
        Self(ForestValidParams::default().with_random_thresholds())
    }
}

impl ForestRegressorParams {
    /// As [`ForestParams::extra_trees`].
    pub fn extra_trees() -> Self {
        Self(ForRegression(ForestParams::extra_trees().0))
    }
}

setters!([ForestParams, ForestRegressorParams] {
    /// How many trees vote. The default is 100.
    trees: usize,
    /// The most splits between the root and a leaf. The default is no limit.
    max_depth: Option<usize>,
    /// The fewest distinct training rows in a leaf. The default is 1.
    min_samples_leaf: usize,
    /// How many columns each split draws. The default is the square root of their number for classes, and all for
    /// numbers.
    max_features: MaxFeatures,
    /// Whether each tree draws its rows with replacement. The default is true, and false for extra trees.
    bootstrap: bool,
    /// The seed of every random choice in the fit.
    seed: u64,
});

setters!([ForestParams] {
    /// What a split reduces. The default is Gini impurity.
    criterion: Criterion,
    /// The weight, in trees, of one more vote for the training rows' class frequencies. The default is 0.
    smoothing: f64,
});

impl ForestValidParams {
    pub(super) fn with_random_thresholds(self) -> Self {
        Self { random_thresholds: true, ..self }
    }

    /// How many of these `columns` a split draws.
    pub(super) fn drawn_of(&self, columns: usize, task: Task) -> usize {
        let default = match task {
            Task::Classification => MaxFeatures::Sqrt,
            Task::Regression => MaxFeatures::All,
        };
        self.max_features.unwrap_or(default).of(columns)
    }

    pub(super) fn bootstraps(&self) -> bool {
        self.bootstrap.unwrap_or(!self.random_thresholds)
    }
}

/// A forest's hyperparameters, as a space names them under `extra-trees`.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub(crate) struct ExtraTreesValidParams(pub(super) ForestValidParams);
