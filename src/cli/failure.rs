//! How a command ends badly.

use std::fmt::Display;

use super::signals;
use crate::support::text::indented;
use crate::{DataError, FolderError, SearchError};

/// An exit status other than 0, and what to say about it.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(super) status: i32,
    pub(super) message: Option<String>,
}

impl Failure {
    /// Bad usage or input, or output that could not be written.
    pub(super) fn input(cause: impl Display) -> Self {
        Self { status: 2, message: Some(cause.to_string()) }
    }

    /// A `check` that failed. Its report has said why.
    pub(super) fn regression() -> Self {
        Self { status: 1, message: None }
    }

    fn no_result(message: String) -> Self {
        Self { status: 3, message: Some(message) }
    }

    /// No arm meets the bounds, or the saved model does not. The result has said which.
    pub(super) fn out_of_bounds() -> Self {
        Self { status: 4, message: None }
    }

    /// An error if a signal has come, with the shell's status for it: 130 for Ctrl-C, 143 for SIGTERM.
    pub(super) fn if_interrupted() -> Result<(), Self> {
        signals::received().map_or(Ok(()), |signal| Err(Self { status: 128 + signal, message: None }))
    }
}

impl From<DataError> for Failure {
    fn from(error: DataError) -> Self {
        Self::input(error)
    }
}

impl From<&FolderError> for Failure {
    fn from(error: &FolderError) -> Self {
        let cure = match error {
            FolderError::Unwritable(..) => "; free some space there, or choose another --out",
            FolderError::InUse(_) => "; wait for it, or choose another --out",
            FolderError::HoldsRun(_) => {
                "; add --resume to continue it or --force to replace it, or choose another --out"
            }
            FolderError::HoldsFile(_) => "; add --force to replace it, or choose another --out",
            FolderError::Journal(..) => "",
        };
        Self::input(format!("{error}{cure}"))
    }
}

impl From<FolderError> for Failure {
    fn from(error: FolderError) -> Self {
        Self::from(&error)
    }
}

/// Gives each cause its exit status, and the flag that helps.
impl From<SearchError> for Failure {
    fn from(error: SearchError) -> Self {
        match &error {
            SearchError::Folder(error) => error.into(),
            SearchError::NoTable => {
                Self::input(format!("{error}: pass --dataset with a file, or with a name from `tune datasets`"))
            }
            SearchError::MaximizedLoss(metric) => Self::input(format!(
                "--maximize is for commands; for models --metric sets the direction, and {metric} is minimised"
            )),
            SearchError::NotTheSameRun(_) => Self::input(format!(
                "{error}\nUndo the change, or start afresh with --force instead of --resume. The budget and limits may grow, but not shrink, come or go."
            )),
            SearchError::UnreportedResource { resource, meant } => {
                let cure = meant.as_ref().map(|meant| format!("did you mean {meant}?")).unwrap_or_else(|| {
                    let line = format!("{{\"score\": 0.3, {resource:?}: 2}}");
                    format!("a command must print it with its score, as in {line}; pulls and cpu are always there")
                });
                Self::input(format!("--limit names {resource}, which nothing reports; {cure}"))
            }
            SearchError::BudgetTooSmall { awaited, enough, failures } => Self::no_result(format!(
                "the budget ran out before {awaited}; try --budget {}s{}",
                enough.as_secs(),
                indented(failures)
            )),
            SearchError::LimitTooSmall { resource, enough, failures } => Self::no_result(format!(
                "the limit on {resource} was reached before any pull gave a score; try --limit {resource}={}{}",
                *enough as f32,
                indented(failures)
            )),
            SearchError::NoScore(cause) => Self::no_result(cause.clone()),
            SearchError::Cancelled => Self { status: 128 + signals::received().unwrap_or(2), ..Self::input(error) },
            SearchError::Option(_) | SearchError::Data(_) | SearchError::CannotStart(_) | SearchError::Internal(_) => {
                Self::input(error)
            }
        }
    }
}
