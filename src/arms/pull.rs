//! What comes back from one real pull.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::space::Params;
use crate::space::resources::{CPU, PULLS, SECONDS, Usage};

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
    /// The steps that it reported, each with its score if that was finite.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) curve: Vec<(u64, Option<f64>)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) step_fault: Option<StepFault>,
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
    #[serde(rename = "stopped")]
    Stopped(StopCause),
}

/// Why a pull was ended before its last step. These names are stored, and so they stay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum StopCause {
    Behind,
    NotFinite,
    /// It was a repeat, and gave the same scores as before.
    Repeated,
    /// Another step might have passed the limit on this resource.
    Limit(String),
}

/// What was amiss with the way in which a pull reported its steps. These names are stored, and so they stay.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum StepFault {
    /// It was told to stop, and ran on to its last step.
    RanOn,
    StepWentBack,
    /// It seems to give each step's own amount of this limited resource, where the total so far is due.
    TotalDidNotGrow(String),
}

impl Score {
    pub(crate) fn value(&self) -> Option<f64> {
        match self {
            Self::Value(value) => Some(*value),
            Self::Failed(_) | Self::Stopped(_) => None,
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
        let (reported, notes, curve, step_fault, details) = Default::default();
        Self { score, seconds, cpu, reported, notes, curve, step_fault, details }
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

    /// A number that was measured or reported. A negative one is among the notes, since it is no amount.
    pub(crate) fn number(&self, name: &str) -> Option<f64> {
        match name {
            SECONDS | CPU => Some(self.used(name)),
            _ => self.reported.get(name).copied().or_else(|| self.notes.get(name)?.as_f64()),
        }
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
