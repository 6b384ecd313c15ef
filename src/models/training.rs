//! What a fit is given.

use serde::{Deserialize, Serialize};

use super::error::ModelError;
use super::matrix::Matrix;
use super::targets::{Labelled, Targets, is_learnable};
use crate::support::stop::Stop;

/// Early stopping holds out no more rows than this, since more would tell it nothing new.
pub(crate) const MOST_VALIDATION_ROWS: usize = 20_000;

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

/// Everything one fit is given. Families get it with targets of their own kind.
#[derive(Clone, Copy)]
pub(crate) struct Training<'a, T = Targets<'a>> {
    pub(crate) matrix: &'a Matrix,
    /// The rows of `matrix` to learn from, ascending.
    pub(crate) rows: &'a [u32],
    /// One for each entry of `rows`, so that no test row's target is within reach.
    pub(crate) targets: T,
    /// How much each entry of `rows` counts, if they differ: finite and above 0. Callers leave out rows of weight 0.
    pub(crate) weights: Option<&'a [f32]>,
    /// For each entry of `rows`, whether a family that stops early holds it back to decide when. Without this, such a
    /// family chooses rows at random. Other families learn from all of `rows`.
    pub(crate) validation: Option<&'a [bool]>,
    pub(crate) seed: u64,
    pub(crate) engine: Engine,
    /// Threads this fit may use: 1 in a pull, more for the final fit. The model does not depend on it.
    pub(crate) threads: usize,
    /// Once requested, an iterative fit returns what it has so far, or `ModelError::Stopped`.
    pub(crate) stop: &'a Stop,
}

pub(super) type ClassTraining<'a> = Training<'a, Labelled<'a>>;
pub(super) type NumberTraining<'a> = Training<'a, &'a [f64]>;

impl Training<'_> {
    /// Whether `targets`, `weights` and `validation` are as described.
    pub(super) fn check(&self) -> Result<(), ModelError> {
        let rows = self.rows.len();
        let lengths = [
            ("targets", Some(self.targets.len())),
            ("weights", self.weights.map(<[_]>::len)),
            ("validation marks", self.validation.map(<[_]>::len)),
        ];
        for (name, length) in lengths {
            if let Some(length) = length.filter(|&length| length != rows) {
                return Err(ModelError::Unsuitable(format!("{rows} rows have {length} {name}")));
            }
        }
        if let Targets::Numbers(numbers) = self.targets
            && let Some(number) = numbers.iter().find(|&&number| !is_learnable(number))
        {
            return Err(ModelError::Unsuitable(format!("targets must be from -1e150 to 1e150, not {number:e}")));
        }
        match self.weights.unwrap_or_default().iter().find(|weight| !(weight.is_finite() && **weight > 0.0)) {
            Some(weight) => Err(ModelError::Unsuitable(format!("weights must be finite and above 0, not {weight}"))),
            None => Ok(()),
        }
    }
}

impl<'a, T> Training<'a, T> {
    pub(super) fn with_targets<U>(&self, targets: U) -> Training<'a, U> {
        let Self { matrix, rows, weights, validation, seed, engine, threads, stop, .. } = *self;
        Training { matrix, rows, targets, weights, validation, seed, engine, threads, stop }
    }

    pub(super) fn total_weight(&self) -> f64 {
        total_weight(self.weights, self.rows.len())
    }
}

impl ClassTraining<'_> {
    /// How many training rows each class has.
    pub(super) fn class_counts(&self) -> Vec<usize> {
        class_counts(self.targets.labels, self.targets.classes)
    }
}

pub(super) fn class_counts(labels: &[u32], classes: usize) -> Vec<usize> {
    let mut counts = vec![0; classes];
    for &label in labels {
        counts[label as usize] += 1;
    }
    counts
}

/// The weight of the row at this position. Without weights, every row has 1.
#[inline]
pub(super) fn weight_at(weights: Option<&[f32]>, at: usize) -> f64 {
    weights.map_or(1.0, |weights| weights[at].into())
}

pub(super) fn total_weight(weights: Option<&[f32]>, rows: usize) -> f64 {
    weights.map_or(rows as f64, |weights| weights.iter().map(|&weight| f64::from(weight)).sum())
}

/// Each class's share of the total weight.
pub(super) fn class_frequencies(labels: &[u32], weights: Option<&[f32]>, classes: usize) -> Vec<f64> {
    let mut sums = vec![0.0; classes];
    for (at, &label) in labels.iter().enumerate() {
        sums[label as usize] += weight_at(weights, at);
    }
    let total = total_weight(weights, labels.len());
    sums.into_iter().map(|sum| sum / total).collect()
}

/// Fails with `ModelError::Stopped` once a stop is requested. It is for work that has no useful partial result.
pub(super) fn unless_stopped(stop: &Stop) -> Result<(), ModelError> {
    if stop.requested() { Err(ModelError::Stopped) } else { Ok(()) }
}
