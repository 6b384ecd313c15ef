//! How a command ends badly.

use std::fmt::Display;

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

    /// The budget was too small, or every arm failed.
    pub(super) fn no_result(cause: impl Display) -> Self {
        Self { status: 3, message: Some(cause.to_string()) }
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
