//! The rows that a tree drew, and their totals at one node.
//!
//! A sample's weight is a whole number: how often its row was drawn, times the row's own weight if it has one.
//! Samples are added up in tallies, one for each rank and slot.
//! A slot is a class, except that two classes that together weigh less than 65,536 are paired in one slot,
//! each in its own 16 bits, so that one addition serves both.

use super::impurity::{Impurity, Side};
use super::whole_weights::WeightRange;
use crate::models::training::ClassTraining;

/// The bounds take sums of weights as `i32`, and this leaves room for rounding.
pub(super) const MAX_TOTAL_WEIGHT: u32 = 1 << 30;

/// The row number in the high 32 bits, and its class and weight in the low ones. It moves in one instruction.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct Sample(pub(super) u64);

impl Sample {
    #[inline(always)]
    pub(super) fn row(self) -> usize {
        (self.0 >> 32) as usize
    }

    /// Its class and weight, as a [`Packing`] wrote them.
    #[inline(always)]
    pub(super) fn code(self) -> u32 {
        self.0 as u32
    }
}

/// How a sample's code is laid out: the slot in the lowest `slot_bits`, and the weight in the rest.
/// Paired classes need no slot: the first's weight is in the low 16 bits, and the second's in the high ones.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    pub(super) slot_bits: u32,
}

impl Packing {
    pub(super) fn of(training: &ClassTraining) -> Self {
        let classes = training.targets.classes;
        let can_pair = classes == 2 && training.weights.is_none() && training.rows.len() < 1 << 16;
        Self { slot_bits: if can_pair { 0 } else { classes.max(2).next_power_of_two().ilog2() } }
    }

    pub(super) fn weight_range(self) -> WeightRange {
        WeightRange { total: MAX_TOTAL_WEIGHT, each: u32::MAX >> self.slot_bits }
    }

    #[inline(always)]
    pub(super) fn is_paired(self) -> bool {
        self.slot_bits == 0
    }

    #[inline(always)]
    pub(super) fn sample(self, row: u32, class: u32, weight: u32) -> Sample {
        let code = if self.is_paired() { weight << (16 * class) } else { weight << self.slot_bits | class };
        Sample(u64::from(row) << 32 | u64::from(code))
    }

    #[inline(always)]
    pub(super) fn slot(self, sample: Sample) -> u32 {
        sample.code() & ((1 << self.slot_bits) - 1)
    }

    /// Its weight, or with paired classes both of their weights.
    #[inline(always)]
    pub(super) fn weight(self, sample: Sample) -> u32 {
        sample.code() >> self.slot_bits
    }

    /// What a sample adds to a tally, which has a count of rows in its high 32 bits and their weight in the low ones.
    #[inline(always)]
    pub(super) fn tally(self, sample: Sample) -> u64 {
        1 << 32 | u64::from(self.weight(sample))
    }
}

/// The count of rows in a tally.
#[inline(always)]
pub(super) fn rows(tally: u64) -> u32 {
    (tally >> 32) as u32
}

/// The two classes' weights in a paired tally.
#[inline(always)]
pub(super) fn pair(tally: u64) -> [u32; 2] {
    [u32::from(tally as u16), tally as u32 >> 16]
}

/// The node being split, and the rules for splitting it.
pub(super) struct OpenNode<'a, I> {
    pub(super) impurity: &'a I,
    pub(super) packing: Packing,
    pub(super) min_leaf: u32,
    pub(super) rows: u32,
    pub(super) class_weights: Vec<u32>,
    pub(super) whole: Side,
}

impl<'a, I: Impurity> OpenNode<'a, I> {
    pub(super) fn new(impurity: &'a I, packing: Packing, classes: usize, min_leaf: u32) -> Self {
        Self { impurity, packing, min_leaf, rows: 0, class_weights: vec![0; classes], whole: Side::default() }
    }

    /// Moves on to the node that has these `samples`.
    pub(super) fn enter(&mut self, samples: &[Sample]) {
        let packing = self.packing;
        if packing.is_paired() {
            let paired: u32 = samples.iter().map(|sample| sample.code()).sum();
            self.class_weights.copy_from_slice(&pair(paired.into()));
        } else {
            self.class_weights.fill(0);
            for &sample in samples {
                self.class_weights[packing.slot(sample) as usize] += packing.weight(sample);
            }
        }
        self.rows = samples.len() as u32;
        self.whole = self.impurity.side(self.class_weights.iter().copied());
    }

    pub(super) fn may_split(&self) -> bool {
        let has_one_class = self.class_weights.contains(&self.whole.weight);
        self.rows / 2 >= self.min_leaf && !has_one_class
    }

    /// Whether a split with this many rows on its left leaves enough on both sides.
    #[inline(always)]
    pub(super) fn allows(&self, left_rows: u32) -> bool {
        left_rows.min(self.rows - left_rows) >= self.min_leaf
    }

    /// The purity of the split that has these class weights on its left.
    #[inline(always)]
    pub(super) fn purity(&self, left: &[u32]) -> f64 {
        let right = self.class_weights[..left.len()].iter().zip(left).map(|(all, left)| all - left);
        self.impurity.purity(self.impurity.side(left.iter().copied()), self.impurity.side(right))
    }
}
