//! The result of a search, as `--format json` prints it and `result.json` stores it.
//!
//! Stored results must open in every later version: a new field needs `#[serde(default)]`.

use serde::{Deserialize, Serialize};

use super::options::RunOptions;
use crate::arms::pull::Usage;
use crate::arms::space::Params;
use crate::bandit::StrategyKind;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RunResult {
    pub(crate) format: u32,
    /// Of the `tune` that wrote it.
    pub(crate) version: String,
    pub(crate) strategy: StrategyKind,
    /// A metric's name, or `score` for a space of commands.
    pub(crate) metric: String,
    pub(crate) higher_is_better: bool,
    pub(crate) seed: u64,
    pub(crate) stop: StopReason,
    /// The resource that ran out.
    pub(crate) stopped_by: Option<String>,
    pub(crate) dataset: Option<DatasetSummary>,
    pub(crate) best: ArmResult,
    pub(crate) verdict: Verdict,
    /// The score of always guessing the class frequencies.
    pub(crate) guess: Option<f64>,
    pub(crate) holdout: Option<Holdout>,
    /// Best first.
    pub(crate) arms: Vec<ArmResult>,
    pub(crate) used: Used,
    /// By how much each limit was passed, if any was.
    pub(crate) overshoot: Usage,
    pub(crate) warnings: Vec<String>,
    pub(crate) options: RunOptions,
    /// A shell command that makes this run again.
    pub(crate) command: String,
    /// The rows that the saved model learned from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) model_rows: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) timeline: Option<Timeline>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) evaluation: Option<Evaluation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum StopReason {
    Budget,
    Limit,
    Confidence,
    Interrupted,
    ClusterLost,
    /// At most one arm was left to choose, or the arms left use nothing that is limited.
    NothingLeft,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct DatasetSummary {
    pub(crate) rows: usize,
    pub(crate) features: usize,
    pub(crate) target: String,
    pub(crate) classes: Vec<String>,
    pub(crate) class_rows: Vec<usize>,
    pub(crate) digest: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ArmResult {
    pub(crate) id: String,
    pub(crate) model: String,
    pub(crate) params: Params,
    pub(crate) mean: Option<f64>,
    /// None below two pulls.
    pub(crate) ci95: Option<[f64; 2]>,
    pub(crate) pulls: u64,
    pub(crate) seconds: f64,
    pub(crate) status: Status,
    /// The phase, from 1, at whose end it was dropped.
    pub(crate) left_in_phase: Option<usize>,
    /// Why it failed or was skipped.
    pub(crate) cause: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    Winner,
    /// Still in the running at the end.
    Finalist,
    Eliminated,
    /// Its first pull was still under way at the end.
    Unfinished,
    Untried,
    /// It cannot run on this data.
    Skipped,
    Failed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Verdict {
    /// That the winner is the best arm, or within `within` of it.
    pub(crate) probability: Option<f64>,
    pub(crate) within: f64,
    /// The arms that cannot be told from the winner, best first.
    pub(crate) indistinguishable: Vec<String>,
    /// Those among them that scored exactly as it did.
    pub(crate) tied: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Holdout {
    pub(crate) rows: usize,
    pub(crate) score: f64,
    pub(crate) guess: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Used {
    /// Wall-clock.
    pub(crate) seconds: f64,
    pub(crate) pulls: u64,
    /// CPU seconds inside pulls.
    pub(crate) cpu: f64,
    #[serde(flatten)]
    pub(crate) reported: Usage,
}

/// Where the workers' time went.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Timeline {
    pub(crate) slice_seconds: f64,
    /// The leading arms' ids. Each slice has one more entry, for all other arms.
    pub(crate) arms: Vec<String>,
    /// Seconds of pulls in each slice of the run.
    pub(crate) slices: Vec<Vec<f64>>,
}

/// The winner on rows that it did not train on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Evaluation {
    /// Held-out rows, or else the test rows of a fresh split.
    pub(crate) on_holdout: bool,
    /// Counts by true class, then predicted class.
    pub(crate) confusion: Vec<Vec<u32>>,
    pub(crate) calibration: Vec<CalibrationBin>,
}

/// Rows given about the same probability: of the second class if there are two, else of the predicted class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CalibrationBin {
    pub(crate) predicted: f64,
    pub(crate) observed: f64,
    pub(crate) rows: u32,
}

impl ArmResult {
    /// The mean of an arm that has one and never failed.
    pub(crate) fn score(&self) -> Option<f64> {
        self.mean.filter(|_| self.status != Status::Failed)
    }
}

impl RunResult {
    pub(crate) fn arm(&self, id: &str) -> Option<&ArmResult> {
        self.arms.iter().find(|arm| arm.id == id)
    }
}
