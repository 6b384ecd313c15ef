//! The parts of a result that only the report draws. A new field needs `#[serde(default)]`.

use serde::{Deserialize, Serialize};

/// Where the workers' time went.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Timeline {
    pub(crate) slice_seconds: f64,
    /// The leading arms' ids. Each slice has one more entry, for all other arms.
    pub(crate) arms: Vec<String>,
    /// Seconds of pulls in each slice of the run.
    pub(crate) slices: Vec<Vec<f64>>,
    /// In an open search, each time at which the lead changed, and the new leader's `level` as the end found it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) leaders: Vec<(f64, f64)>,
}

/// The winner on rows that it did not train on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Evaluation {
    /// Held-out rows, or else the test rows of a fresh split.
    pub(crate) on_holdout: bool,
    /// Counts by true class, then predicted class.
    pub(crate) confusion: Vec<Vec<u32>>,
    pub(crate) calibration: Vec<CalibrationBin>,
    /// For a numeric target, which leaves those two empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) scatter: Option<Scatter>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Scatter {
    /// All that were tested.
    pub(crate) rows: usize,
    /// The predicted and the actual number of some of them.
    pub(crate) points: Vec<[f64; 2]>,
}

/// Rows given about the same probability: of the second class if there are two, else of the predicted class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CalibrationBin {
    pub(crate) predicted: f64,
    pub(crate) observed: f64,
    pub(crate) rows: u32,
}
