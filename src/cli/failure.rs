//! How a command ends badly.

use std::fmt::Display;

use crate::experiment::RunError;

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

    /// The shell's convention: 130 for Ctrl-C, 143 for SIGTERM.
    pub(super) fn interrupted(signal: i32) -> Self {
        Self { status: 128 + signal, message: None }
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        let status = match error {
            RunError::Input(_) => 2,
            RunError::NoResult(_) => 3,
            RunError::Signal(signal) => Self::interrupted(signal).status,
        };
        Self { status, message: Some(error.to_string()) }
    }
}
