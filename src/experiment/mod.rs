//! What the commands do, apart from parsing flags and printing.

pub(crate) mod check;
pub(crate) mod checkout;
mod conclude;
mod evaluation;
pub(crate) mod folder;
mod handover;
mod header;
pub(crate) mod options;
pub(crate) mod problem;
pub(crate) mod record;
pub(crate) mod result;
pub(crate) mod run;
pub(crate) mod stored;
pub(crate) mod study;
mod timeline;

use crate::arms::pull::Halt;
use crate::search::Snapshot;

/// Why a command has no result.
#[derive(Debug, thiserror::Error)]
pub(crate) enum RunError {
    #[error("{0}")]
    Input(String),
    #[error("{0}")]
    NoResult(String),
    #[error("interrupted before any result")]
    Signal(i32),
}

impl RunError {
    pub(crate) fn input(cause: impl ToString) -> Self {
        Self::Input(cause.to_string())
    }
}

impl From<Halt> for RunError {
    fn from(halt: Halt) -> Self {
        Self::input(halt)
    }
}

/// Whoever is watching a command run.
pub(crate) trait Observer {
    fn note(&mut self, message: &str);

    fn warn(&mut self, message: &str);

    fn search(&mut self, snapshot: &Snapshot);

    /// Other work, of which `share` is done.
    fn progress(&mut self, now: f64, share: f64, what: &str);
}
