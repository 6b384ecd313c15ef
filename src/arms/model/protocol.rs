//! What decides every pull's rows and randomness.

use serde::{Deserialize, Serialize};

use crate::data::Dataset;
use crate::data::split::RowSplitter;
use crate::models::{CustomMetric, Engine, Metric};
use crate::support::seed;

// The first two streams are derived from a pull's seed, and the others from the run's.
pub(super) const SPLIT: u64 = 0;
pub(super) const MODEL: u64 = 1;
pub(super) const HOLDOUT: u64 = u64::MAX;
const SAMPLE: u64 = u64::MAX - 1;
pub(super) const FINAL_FIT: u64 = u64::MAX - 2;
pub(super) const SAMPLE_FIT: u64 = u64::MAX - 3;
pub(super) const SHUFFLE: u64 = u64::MAX - 4;

/// How every pull is made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Protocol {
    pub(crate) engine: Engine,
    pub(crate) metric: Metric,
    /// It scores in place of `metric`. A function cannot be sent to a cluster.
    #[serde(skip)]
    pub(crate) custom_metric: Option<CustomMetric>,
    pub(crate) test_fraction: f64,
    pub(crate) stratified: bool,
    pub(crate) holdout: Option<f64>,
    pub(crate) seed: u64,
    /// The search uses a sample of this many rows.
    pub(crate) search_rows: Option<usize>,
    /// Whether a blend will want the pulls' predictions.
    pub(crate) ensemble: bool,
    /// Whether pulls report `predict_us`, and whether `model_mb`.
    pub(crate) measures_time: bool,
    pub(crate) measures_size: bool,
    /// The user's upper bounds on those two, to which every fit of trees is cut.
    pub(crate) most_us: Option<f64>,
    pub(crate) most_mb: Option<f64>,
}

impl Protocol {
    /// Whether a pull needs its model, and not only its predictions.
    pub(crate) fn measures(&self) -> bool {
        self.measures_time || self.measures_size
    }

    /// The seed of every arm's pull with this number, when splits are shared.
    pub(super) fn seed_of(&self, split: usize) -> u64 {
        seed::derive(self.seed, split as u64)
    }
}

/// A stratified sample of about `most` of the rows, in which no class is lost.
pub(super) fn sample(dataset: &Dataset, rows: &[u32], most: usize, seed: u64) -> Vec<u32> {
    if most >= rows.len() {
        return rows.to_vec();
    }
    let dropped = 1.0 - most as f64 / rows.len() as f64;
    RowSplitter::new(&dataset.labels, rows.to_vec(), dropped, true).split(seed::derive(seed, SAMPLE)).train
}
