//! Each row's weight as a whole multiple of 2^-52, which makes every sum exact in any order.

use crate::support::buffer::Buffer;

/// The weight that a whole number 1 stands for.
pub(super) const UNIT: f64 = f64::EPSILON;
const WEIGHT_BITS: u32 = 53;
/// Stands for every class that the remaining bits cannot hold.
const OTHER_CLASS: u64 = u64::MAX >> WEIGHT_BITS;

pub(super) struct ExactWeights<'a> {
    labels: &'a [u32],
    /// Each row's class in the high bits and its weight in the low ones, so that a visit to a row of a large table
    /// misses the cache only once. The last row is padding.
    words: Buffer<u64>,
    /// Each class's weight.
    pub(super) totals: Vec<i64>,
}

impl<'a> ExactWeights<'a> {
    pub(super) fn new(labels: &'a [u32], classes: usize) -> Self {
        Self { labels, words: Buffer::zeros(labels.len() + 1), totals: vec![0; classes] }
    }

    /// Takes `weights` that sum to 1.
    pub(super) fn set(&mut self, weights: &[f64]) {
        self.totals.fill(0);
        for ((word, &class), weight) in self.words.iter_mut().zip(self.labels).zip(weights) {
            let units = (weight / UNIT + 0.5) as i64;
            *word = u64::from(class).min(OTHER_CLASS) << WEIGHT_BITS | units as u64;
            self.totals[class as usize] += units;
        }
    }

    /// A word for each position in the training rows.
    #[inline(always)]
    pub(super) fn words(&self) -> &[u64] {
        &self.words
    }

    /// The class in the `word` of the row at `position`.
    #[inline(always)]
    pub(super) fn class(&self, word: u64, position: u32) -> usize {
        match word >> WEIGHT_BITS {
            OTHER_CLASS => self.labels[position as usize] as usize,
            class => class as usize,
        }
    }
}

#[inline(always)]
pub(super) fn weight(word: u64) -> i64 {
    (word & ((1 << WEIGHT_BITS) - 1)) as i64
}
