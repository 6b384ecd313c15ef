//! The rows that a tree drew, and their totals at one node.
//!
//! Rows are added up in cells, one for each rank and slot. A slot is a class, except that two classes that weigh less than
//! 65,536 are paired in one slot, each in its own 16 bits.

use super::impurity::{Impurity, Side};
use crate::models::trees::loops::batched;

/// A row above its code, in one word so that it moves in one instruction.
#[derive(Clone, Copy, Default)]
pub(super) struct Sample(pub(super) u64);

impl Sample {
    #[inline(always)]
    pub(super) fn row(self) -> usize {
        (self.0 >> 32) as usize
    }

    /// Its weight, above its slot's bits.
    #[inline(always)]
    pub(super) fn code(self) -> u32 {
        self.0 as u32
    }
}

#[derive(Clone, Copy)]
pub(super) struct Packing {
    pub(super) slot_bits: u32,
}

impl Packing {
    pub(super) fn new(classes: usize, weight: usize) -> Self {
        Self {
            slot_bits: if classes == 2 && weight < 1 << 16 { 0 } else { classes.max(2).next_power_of_two().ilog2() },
        }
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

    /// What a sample adds to its cell: a row count of 1, above its weight.
    #[inline(always)]
    pub(super) fn tally(self, sample: Sample) -> u64 {
        1 << 32 | u64::from(sample.code() >> self.slot_bits)
    }
}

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
pub(super) struct Node<'a, I> {
    pub(super) impurity: &'a I,
    pub(super) packing: Packing,
    pub(super) min_leaf: u32,
    pub(super) rows: u32,
    pub(super) class_weights: Vec<u32>,
    pub(super) whole: Side,
}

impl<'a, I: Impurity> Node<'a, I> {
    pub(super) fn new(impurity: &'a I, classes: usize, rows: usize, min_leaf: usize) -> Self {
        let (packing, min_leaf) = (Packing::new(classes, rows), min_leaf.min(rows) as u32);
        Self { impurity, packing, min_leaf, rows: 0, class_weights: vec![0; classes], whole: Side::default() }
    }

    /// Totals `samples`, which come in this `packing`, and pairs them if they are now light enough.
    pub(super) fn enter(&mut self, samples: &mut [Sample], packing: Packing) {
        let unpack = |sample: Sample| (packing.slot(sample), packing.tally(sample) as u32);
        if packing.is_paired() {
            let paired: u32 = samples.iter().map(|sample| sample.code()).sum();
            self.class_weights.copy_from_slice(&pair(paired.into()));
        } else {
            self.class_weights.fill(0);
            batched(
                samples,
                |&sample| unpack(sample),
                |_, (class, weight)| self.class_weights[class as usize] += weight,
            );
        }
        self.rows = samples.len() as u32;
        self.whole = self.impurity.side(self.class_weights.iter().copied());
        self.packing = Packing::new(self.class_weights.len(), self.whole.weight as usize);
        if self.packing.is_paired() && !packing.is_paired() {
            for sample in samples {
                let (class, weight) = unpack(*sample);
                *sample = self.packing.sample(sample.row() as u32, class, weight);
            }
        }
    }

    pub(super) fn may_split(&self) -> bool {
        self.rows / 2 >= self.min_leaf && !self.class_weights.contains(&self.whole.weight)
    }

    #[inline(always)]
    pub(super) fn allows(&self, left_rows: u32) -> bool {
        left_rows.min(self.rows - left_rows) >= self.min_leaf
    }

    /// The purity of a split whose sides have one class each, if there can be one.
    pub(super) fn perfection(&self) -> f64 {
        let mut sides =
            self.class_weights.iter().filter(|&&weight| weight > 0).map(|&weight| self.impurity.side([weight]));
        match (sides.next(), sides.next(), sides.next()) {
            (Some(left), Some(right), None) => self.impurity.purity(left, right),
            _ => f64::INFINITY,
        }
    }

    /// The purity of the split that has these class weights on its left.
    #[inline(always)]
    pub(super) fn purity(&self, left: &[u32]) -> f64 {
        let right = self.class_weights[..left.len()].iter().zip(left).map(|(all, left)| all - left);
        self.impurity.purity(self.impurity.side(left.iter().copied()), self.impurity.side(right))
    }
}
