//! Why a search has no result.

use std::time::Duration;

use super::clock::GaveUp;
use crate::arms::pull::Halt;
use crate::data::DataError;
use crate::space::resources::PULLS;
use crate::store::folder::FolderError;
use crate::store::validity::OptionError;
use crate::support::text::{closest, indented};

/// Why a search has no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SearchError {
    /// An option has a value that it cannot take.
    #[error(transparent)]
    Option(#[from] OptionError),
    /// The table, its target or the space's file cannot be used.
    #[error(transparent)]
    Data(#[from] DataError),
    /// The run's folder cannot be used.
    #[error(transparent)]
    Folder(#[from] FolderError),
    /// The space holds models, and there is no table.
    #[error("models need data")]
    NoTable,
    /// `maximize` was asked of models whose metric, named here, is a loss.
    #[error("maximize is for commands; for models the metric sets the direction, and {0} is minimised")]
    MaximizedLoss(&'static str),
    /// The folder holds a run with other options, data or arms. Each line says what differs.
    #[error("cannot resume, because this is not the same run:{}", indented(.0))]
    NotTheSameRun(Vec<String>),
    /// A limit names a resource that no pull reports.
    #[error("a limit names {resource}, which nothing reports")]
    #[non_exhaustive]
    UnreportedResource {
        /// As it was given.
        resource: String,
        /// The resource that it is most likely a misspelling of.
        meant: Option<String>,
    },
    /// A command or the cluster could not be started. The text says why.
    #[error("{0}")]
    CannotStart(String),
    /// The time ran out before any arm had a score.
    #[error("the budget ran out before {awaited}{}", indented(.failures))]
    #[non_exhaustive]
    BudgetTooSmall {
        /// What had yet to happen.
        awaited: &'static str,
        /// A budget that should do.
        enough: Duration,
        /// The arms that failed meanwhile, with their causes.
        failures: Vec<String>,
    },
    /// Another resource ran out before any arm had a score.
    #[error("the limit on {resource} was reached before any pull gave a score{}", indented(.failures))]
    #[non_exhaustive]
    LimitTooSmall {
        /// The resource.
        resource: String,
        /// A limit that should do.
        enough: f64,
        /// The arms that failed meanwhile, with their causes.
        failures: Vec<String>,
    },
    /// No arm can give a score: all failed or are unsuited to the data, or the cluster was lost. The text says which.
    #[error("{0}")]
    NoScore(String),
    /// The search was cancelled before any arm had a score.
    #[error("interrupted before any result")]
    Cancelled,
    /// A fault in this crate, which is worth reporting.
    #[error("an internal fault came before {0}; please report it")]
    Internal(&'static str),
}

impl SearchError {
    pub(super) fn unreported<'a>(resource: &str, reported: impl IntoIterator<Item = &'a str>) -> Self {
        let meant = closest(resource, reported.into_iter().chain([PULLS])).map(String::from);
        Self::UnreportedResource { resource: resource.into(), meant }
    }

    /// Nothing has been timed to its end, so the suggestion is generous.
    pub(crate) fn budget_too_small(
        awaited: &'static str,
        budget: f64,
        seconds_needed: f64,
        failures: Vec<String>,
    ) -> Self {
        let enough = Duration::from_secs((10.0 * budget).max(seconds_needed + 2.0).ceil() as u64);
        Self::BudgetTooSmall { awaited, enough, failures }
    }

    pub(crate) fn gave_up(why: GaveUp, awaited: &'static str, budget: Option<f64>, seconds_needed: f64) -> Self {
        match why {
            GaveUp::Cancelled => Self::Cancelled,
            GaveUp::Crashed => Self::Internal(awaited),
            GaveUp::Deadline => Self::budget_too_small(awaited, budget.unwrap_or(0.0), seconds_needed, Vec::new()),
        }
    }

    pub(crate) fn cannot_start(halt: Halt) -> Self {
        Self::CannotStart(halt.to_string())
    }
}
