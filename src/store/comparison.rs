//! The result of `tune compare`. A new field needs `#[serde(default)]`.

use serde::{Deserialize, Serialize};

use crate::bandit::StrategyKind;
use crate::space::resources::Usage;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Comparison {
    pub(crate) format: u32,
    pub(crate) kind: String,
    pub(crate) best: String,
    /// One entry for each budget and strategy.
    pub(crate) strategies: Vec<Entry>,
    /// By mean score, best first.
    pub(crate) arms: Vec<ArmMean>,
    pub(crate) splits: usize,
    pub(crate) round_seconds: f64,
    pub(crate) shared_splits: bool,
    pub(crate) live: bool,
    pub(crate) warnings: Vec<String>,
    pub(crate) command: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    #[serde(flatten)]
    pub(crate) performance: Performance,
    /// Seconds of pulls; None under limits alone.
    pub(crate) budget: Option<f64>,
    pub(crate) rounds: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct ArmMean {
    pub(crate) id: String,
    pub(crate) mean: f64,
    pub(crate) seconds: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Performance {
    pub(crate) name: StrategyKind,
    pub(crate) trials: usize,
    pub(crate) failure: f64,
    /// Wilson's interval.
    pub(crate) ci95: [f64; 2],
    /// How far the arm named is from the best, on average.
    pub(crate) regret: f64,
    pub(crate) mean_pulls: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) stopping: Option<Stopping>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) calibration: Vec<Bin>,
}

/// How `--confidence` did.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stopping {
    pub(crate) stopped: usize,
    /// Among those that stopped.
    pub(crate) wrong: usize,
    /// The share of the budget handed back, over all trials.
    pub(crate) saved: f64,
}

/// Trials that reported about the same probability of being right.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bin {
    pub(crate) up_to: f64,
    pub(crate) trials: usize,
    pub(crate) reported: f64,
    pub(crate) right: f64,
}

/// An open search beside random search.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct RandomComparison {
    pub(crate) format: u32,
    pub(crate) kind: String,
    pub(crate) metric: String,
    pub(crate) higher_is_better: bool,
    /// Of each trial.
    pub(crate) limits: Usage,
    /// The fresh splits on which every winner was scored.
    pub(crate) splits: usize,
    pub(crate) methods: Vec<Method>,
    pub(crate) command: String,
}

impl RandomComparison {
    pub(crate) const KIND: &str = "compare-open";
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Method {
    pub(crate) name: String,
    /// Of each trial's winner; then their mean, and Student's interval for it.
    pub(crate) scores: Vec<f64>,
    pub(crate) mean: f64,
    pub(crate) ci95: Option<[f64; 2]>,
    /// The trials in which its winner was better than the other method's.
    pub(crate) wins: usize,
    pub(crate) mean_pulls: f64,
}
