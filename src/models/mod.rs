//! Classifiers that give probabilities, and regressors, as linfa estimators.
//!
//! Each family has a builder that implements linfa's `ParamGuard` and `Fit`, and fitting gives a [`Classifier`].
//!
//! ```
//! use linfa::prelude::*;
//! use ndarray::array;
//! use shrr::models::KnnParams;
//!
//! let sizes = array![[1.0, 1.1], [1.2, 0.9], [0.8, 1.0], [4.0, 4.2], [4.1, 3.9]];
//! let fruit = Dataset::new(sizes, array!["plum", "plum", "plum", "melon", "melon"]);
//! let model = KnnParams::new().k(3).fit(&fruit)?;
//!
//! let new = array![[3.8, 4.0]];
//! assert_eq!(model.predict(&new), array!["melon"]);
//! assert_eq!(model.classes(), ["melon", "plum"]);
//! assert_eq!(model.predict_probabilities(&new)?, array![[2.0 / 3.0, 1.0 / 3.0]]);
//! # Ok::<(), shrr::models::ModelError>(())
//! ```
//!
//! The builders for numbers give a [`Regressor`].
//!
//! ```
//! use linfa::prelude::*;
//! use ndarray::array;
//! use shrr::models::RidgeParams;
//!
//! let flats = Dataset::new(array![[30.0], [50.0], [70.0]], array![700.0, 1100.0, 1500.0]);
//! let model = RidgeParams::new().alpha(0.0).fit(&flats)?;
//! assert_eq!(model.predict_numbers(&array![[60.0]])?[0].round(), 1300.0);
//! # Ok::<(), shrr::models::ModelError>(())
//! ```

mod builder;
mod checks;
mod classifier;
pub(crate) mod ensemble;
mod error;
mod estimator;
mod families;
mod family;
#[cfg(test)]
mod fixtures;
mod inference_cost;
mod kernel;
mod knn;
mod linear;
mod logistic;
mod matrix;
mod metric;
mod mlp;
mod model;
mod parse;
mod products;
#[cfg(all(test, feature = "cli"))]
mod reference_tests;
#[cfg(test)]
mod regression_tests;
mod regressor;
mod simd;
mod spec;
mod targets;
#[cfg(test)]
mod tests;
mod training;
mod trees;
mod units;
#[cfg(test)]
mod weight_tests;

pub use builder::ForRegression;
pub use classifier::Classifier;
pub use error::ModelError;
pub(crate) use family::{Bagging, CostProfile, FeatureEncoding};
pub(crate) use inference_cost::{HasInferenceCost, InferenceCost};
pub use kernel::{KernelParams, KernelRegressorParams, KernelValidParams};
pub use knn::{KnnParams, KnnRegressorParams, KnnValidParams, Weights};
pub use linear::{
    ElasticNetParams, ElasticNetValidParams, LassoParams, LassoValidParams, RidgeParams, RidgeValidParams,
};
pub use logistic::{LogisticParams, LogisticValidParams, Penalty};
pub(crate) use matrix::Matrix;
pub use metric::{Better, CustomMetric, Metric, ScoredRows};
pub(crate) use metric::{NOISE_RISK, Needs, RowLoss, RunningScores, Truth, most_probable};
pub use mlp::{MlpParams, MlpRegressorParams, MlpValidParams};
pub(crate) use model::Model;
pub use regressor::Regressor;
pub(crate) use spec::ModelSpec;
pub(crate) use targets::Targets;
#[cfg(test)]
use targets::Task;
pub use training::Engine;
pub(crate) use training::{MOST_VALIDATION_ROWS, Training};
pub use trees::{
    AdaBoostParams, AdaBoostValidParams, Algorithm, Criterion, ForestParams, ForestRegressorParams, ForestValidParams,
    GbdtParams, GbdtRegressorParams, GbdtValidParams, Loss, MaxFeatures,
};

/// The parts of fitted models, for the model file to copy.
pub(crate) mod fitted {
    pub(crate) use super::kernel::{Expansion, Kernel, KernelRegression};
    pub(crate) use super::knn::{Knn, KnnMean};
    pub(crate) use super::linear::LinearScore;
    pub(crate) use super::logistic::Logistic;
    pub(crate) use super::mlp::{Column, Committee, Inputs, Layer, Mlp, MlpRegression, Network, Ramp};
    pub(crate) use super::model::{ClassModel, NumberModel};
    pub(crate) use super::trees::{
        AdaBoost, Forest, Frequencies, FrequencyTree, Gbdt, Node, SeenClasses, Stump, Tree, TreeSplit, TreeSum,
    };
    pub(crate) use super::units::Units;
}
