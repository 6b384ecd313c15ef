//! What a fitted model asks of whoever keeps and uses it. It is counted, not timed, so equal models have equal burdens.

use std::iter::Sum;
use std::ops::Add;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct InferenceCost {
    pub(crate) bytes: f64,
    /// To predict one row among many, on one core with AVX2.
    pub(crate) nanoseconds: f64,
}

impl InferenceCost {
    const NANOSECONDS_PER_PRODUCT: f64 = 0.05;

    /// Of so many numbers in single precision, by each of which a row is multiplied once.
    pub(crate) fn of_weights(count: usize) -> Self {
        Self { bytes: 4.0 * count as f64, nanoseconds: Self::NANOSECONDS_PER_PRODUCT * count as f64 }
    }

    /// How much of `limit` it takes, in whichever respect that is more.
    pub(crate) fn share_of(self, limit: Self) -> f64 {
        (self.bytes / limit.bytes).max(self.nanoseconds / limit.nanoseconds)
    }
}

impl Add for InferenceCost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { bytes: self.bytes + other.bytes, nanoseconds: self.nanoseconds + other.nanoseconds }
    }
}

impl Sum for InferenceCost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), Add::add)
    }
}

/// Implemented by every fitted model.
pub(crate) trait HasInferenceCost {
    fn inference_cost(&self) -> InferenceCost;

    /// Keeps about this share of itself, below 1, if it is a mean of like parts. At least one part stays.
    fn thin(&mut self, _share: f64) {}
}

/// Keeps this share of the `parts`, and at least one. Gives the share that it really kept.
pub(super) fn keep_share<T>(parts: &mut Vec<T>, share: f64) -> f64 {
    let before = parts.len() as f64;
    parts.truncate(((share * before) as usize).max(1));
    parts.len() as f64 / before
}
