//! Classifiers that give probabilities, as linfa estimators.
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

mod builder;
mod classifier;
mod error;
mod estimator;
mod families;
mod family;
#[cfg(test)]
mod fixtures;
mod knn;
mod logistic;
mod matrix;
mod metric;
mod parse;
#[cfg(all(test, feature = "cli"))]
mod reference_tests;
mod simd;
mod spec;
#[cfg(test)]
mod tests;
mod training;
mod trees;
#[cfg(test)]
mod weight_tests;

pub use classifier::Classifier;
pub use error::ModelError;
pub(crate) use family::{CostProfile, FeatureEncoding};
pub use knn::{KnnParams, KnnValidParams, Weights};
pub use logistic::{LogisticParams, LogisticValidParams, Penalty};
pub(crate) use matrix::Matrix;
pub use metric::Metric;
pub(crate) use metric::Truth;
pub(crate) use spec::{Model, ModelSpec};
pub use training::Engine;
pub(crate) use training::Training;
pub use trees::{
    AdaBoostParams, AdaBoostValidParams, Algorithm, Criterion, ForestParams, ForestValidParams, GbdtParams,
    GbdtValidParams, MaxFeatures,
};

/// The parts of fitted models, for the model file to copy.
pub(crate) mod fitted {
    pub(crate) use super::knn::Knn;
    pub(crate) use super::logistic::{LinearScore, Logistic};
    pub(crate) use super::trees::{
        AdaBoost, Forest, Frequencies, FrequencyTree, Gbdt, Node, SeenClasses, Stump, Tree, TreeSplit,
    };
}
