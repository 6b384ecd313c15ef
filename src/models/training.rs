//! What a fit is given.

use serde::{Deserialize, Serialize};

use super::error::ModelError;
use super::matrix::Matrix;
use crate::support::stop::Stop;

/// Whose code finds neighbours, solves logistic problems and grows trees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Engine {
    /// Tuned, repeatable kernels
    #[default]
    Fast,
    /// The stock linfa crates
    Linfa,
}

/// The kind of target that is learned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Task {
    Classification,
}

impl Task {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Classification => "classification",
        }
    }
}

/// Everything one fit is given.
#[derive(Clone, Copy)]
pub(crate) struct Training<'a> {
    pub(crate) matrix: &'a Matrix,
    /// The rows of `matrix` to learn from, ascending.
    pub(crate) rows: &'a [u32],
    /// The class of each entry of `rows`, so that no test label is within reach.
    pub(crate) labels: &'a [u32],
    /// The classes of the whole dataset. Some may be absent from `labels`.
    pub(crate) classes: usize,
    pub(crate) seed: u64,
    pub(crate) engine: Engine,
    /// Threads this fit may use: 1 in a pull, more for the final fit. The model does not depend on it.
    pub(crate) threads: usize,
    /// Once requested, an iterative fit returns what it has so far, or `ModelError::Stopped`.
    pub(crate) stop: &'a Stop,
}

impl Training<'_> {
    /// Labels are classes.
    pub(super) fn task(&self) -> Task {
        Task::Classification
    }

    /// How many training rows each class has.
    pub(super) fn class_counts(&self) -> Vec<usize> {
        class_counts(self.labels, self.classes)
    }
}

pub(super) fn class_counts(labels: &[u32], classes: usize) -> Vec<usize> {
    let mut counts = vec![0; classes];
    for &label in labels {
        counts[label as usize] += 1;
    }
    counts
}

/// For work that has nothing to show until it ends.
pub(super) fn unless_stopped(stop: &Stop) -> Result<(), ModelError> {
    if stop.requested() { Err(ModelError::Stopped) } else { Ok(()) }
}
