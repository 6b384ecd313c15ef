//! One real pull: who makes it, and what comes back.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::space::resources::{CPU, PULLS, SECONDS, Usage};
use crate::space::{Params, Pick};
use crate::support::stop::Stop;

/// The arms of a space, here or on a cluster.
pub(crate) trait Arms: Send + Sync {
    /// Blocks until the pull ends, or until soon after `stop` is requested.
    fn pull(&self, pick: &Pick, seed: u64, stop: &Stop) -> Result<Pulled, Halt>;

    /// How many pulls should be under way to keep `workers` workers busy.
    fn slots(&self, workers: usize) -> usize {
        workers
    }

    /// Something that the user should be told, such as that a cluster has no workers. Each is given once.
    fn news(&self) -> Option<String> {
        None
    }

    /// Ends every process that pulls have started.
    fn shut_down(&self) {}
}

/// What a command said beside its score, other than amounts used.
pub(crate) type Notes = BTreeMap<String, serde_json::Value>;

/// The cause given to a pull that the search itself ended.
pub(crate) const OVERDUE: &str = "it was ended because it held the last worker for too long";

/// The cause given to a pull that passed its timeout.
pub(crate) fn timed_out(timeout: Duration) -> String {
    format!("timed out after {} (--pull-timeout)", humantime::format_duration(timeout))
}

/// A pull's seed in 31 bits, which suit every library's seed argument.
pub(crate) fn short_seed(seed: u64) -> u32 {
    (seed >> 33) as u32
}

/// A pull that ran to an end, good or bad.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pulled {
    #[serde(flatten)]
    pub(crate) score: Score,
    pub(crate) seconds: f64,
    pub(crate) cpu: f64,
    #[serde(default, skip_serializing_if = "Usage::is_empty")]
    pub(crate) reported: Usage,
    #[serde(default, skip_serializing_if = "Notes::is_empty")]
    pub(crate) notes: Notes,
    /// What a caller keeps with the pull. The search does not read it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) details: Option<serde_json::Value>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Score {
    /// Finite, in the metric's own units.
    #[serde(rename = "score")]
    Value(f64),
    #[serde(rename = "error")]
    Failed(String),
}

impl Score {
    pub(crate) fn value(&self) -> Option<f64> {
        match self {
            Self::Value(value) => Some(*value),
            Self::Failed(_) => None,
        }
    }
}

impl From<Result<f64, String>> for Score {
    fn from(result: Result<f64, String>) -> Self {
        match result {
            Ok(value) if value.is_finite() => Self::Value(value),
            Ok(value) => Self::Failed(format!("the score is {value}, not a finite number")),
            Err(cause) => Self::Failed(cause),
        }
    }
}

impl Pulled {
    /// A pull that reports nothing more.
    pub(crate) fn new(score: Score, seconds: f64, cpu: f64) -> Self {
        Self { score, seconds, cpu, reported: Usage::new(), notes: Notes::new(), details: None }
    }

    /// A failure of which only the length is known.
    pub(crate) fn failed(cause: impl Into<String>, seconds: f64) -> Self {
        Self::new(Score::Failed(cause.into()), seconds, 0.0)
    }

    /// The amounts used and the notes together.
    pub(crate) fn all_reported(&self) -> Params {
        let amounts = self.reported.iter().map(|(name, &amount)| (name.clone(), amount.into()));
        amounts.chain(self.notes.clone()).collect()
    }

    /// How much of the named resource this pull used.
    pub(crate) fn used(&self, resource: &str) -> f64 {
        match resource {
            SECONDS => self.seconds,
            PULLS => 1.0,
            CPU => self.cpu,
            _ => self.reported.get(resource).copied().unwrap_or(0.0),
        }
    }
}

/// Why no further pull can be made, of any arm.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Halt {
    /// The user has something to mend, such as a command that cannot start.
    #[error("{0}")]
    Broken(String),
    /// The cluster went away. The pulls so far stand.
    #[error("{0}")]
    Lost(String),
}
