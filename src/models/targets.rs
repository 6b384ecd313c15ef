//! What is learned: classes or numbers.

pub(super) use crate::data::Task;

/// The target of each training row.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Targets<'a> {
    /// `count` is that of the whole dataset's classes. Some may be absent from `labels`.
    Classes { labels: &'a [u32], count: usize },
    /// The numbers are in the user's units, whatever their scale and offset.
    Numbers(&'a [f64]),
}

impl Targets<'_> {
    pub(super) fn task(self) -> Task {
        match self {
            Self::Classes { .. } => Task::Classification,
            Self::Numbers(_) => Task::Regression,
        }
    }

    pub(super) fn len(self) -> usize {
        match self {
            Self::Classes { labels, .. } => labels.len(),
            Self::Numbers(numbers) => numbers.len(),
        }
    }
}

/// Targets that are known to be classes.
#[derive(Clone, Copy)]
pub(crate) struct Labelled<'a> {
    pub(super) labels: &'a [u32],
    pub(super) classes: usize,
}

/// The largest size that a numeric target may have, so that sums over targets cannot overflow.
const LARGEST_NUMBER: f64 = 1e150;

pub(super) fn is_learnable(number: f64) -> bool {
    number.abs() <= LARGEST_NUMBER
}
