//! Inference cost: the memory that a fitted model takes, and its time to predict. It is counted rather than timed, so
//! equal models have equal costs.

use std::iter::Sum;
use std::ops::Add;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct InferenceCost {
    pub(crate) bytes: f64,
    /// The time to predict one row of a large batch, on one core with AVX2.
    pub(crate) nanoseconds: f64,
}

impl InferenceCost {
    const NANOSECONDS_PER_PRODUCT: f64 = 0.05;

    /// The cost of `count` single-precision weights, each of which takes one multiplication for each row.
    pub(crate) fn of_weights(count: usize) -> Self {
        Self { bytes: 4.0 * count as f64, nanoseconds: Self::NANOSECONDS_PER_PRODUCT * count as f64 }
    }

    /// Its share of the `limit` in memory or in time, whichever share is larger.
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

    /// Keeps about this share of a forest's trees, or of the first rounds of boosted trees. At least one stays, and other
    /// models do not change.
    fn thin(&mut self, _share: f64) {}
}

/// Keeps this share of the `parts`, and at least one. Returns the share that was really kept.
pub(super) fn keep_share<T>(parts: &mut Vec<T>, share: f64) -> f64 {
    let before = parts.len() as f64;
    parts.truncate(((share * before) as usize).max(1));
    parts.len() as f64 / before
}
