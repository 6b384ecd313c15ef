//! The validated choices that define a run. Results and journals store them, so a new field needs `#[serde(default)]`.

use serde::{Deserialize, Serialize};

use crate::data::ReadOptions;
use crate::models::{Engine, Metric};
use crate::search::SearchOptions;

/// What the arms are and how they are scored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ProblemOptions {
    /// A built-in dataset's name, a path, or `-`.
    pub(crate) dataset: Option<String>,
    #[serde(flatten)]
    pub(crate) read: ReadOptions,
    pub(crate) space: String,
    pub(crate) engine: Engine,
    pub(crate) metric: Metric,
    pub(crate) maximize: bool,
    pub(crate) independent_splits: bool,
    pub(crate) test_fraction: f64,
    pub(crate) holdout: Option<f64>,
    pub(crate) seed: u64,
    /// In seconds.
    pub(crate) pull_timeout: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RunOptions {
    #[serde(flatten)]
    pub(crate) problem: ProblemOptions,
    #[serde(flatten)]
    pub(crate) search: SearchOptions,
    /// Where relative paths start, from the root of the project.
    pub(crate) directory: String,
}
