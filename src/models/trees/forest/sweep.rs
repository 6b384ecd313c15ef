//! Finds the best threshold of one column at one node, exactly.
//!
//! The node's samples are added up by rank and slot, and the occupied cells are moved from right to left in order of
//! rank. Sums are whole numbers, so the cut must equal the first best one that sorting the rows and trying every
//! threshold finds.

use super::impurity::{Impurity, Side};
use super::samples::{OpenNode, Packing, Sample, pair, rows};
use crate::models::simd::vectorised;
use crate::models::trees::ranks::{Rank, RankedColumn, with_ranks};

/// With more cells than this for each sample, sorting is faster than scanning a bit per cell.
const MAX_CELLS_PER_SAMPLE: usize = 256;

/// A threshold, as the ranks on either side of it.
pub(super) struct Cut {
    pub(super) purity: f64,
    pub(super) last_left: u32,
    pub(super) first_right: u32,
}

/// Samples that have the same rank and slot.
#[derive(Clone, Copy, Default)]
pub(super) struct RankCell {
    pub(super) rank: u32,
    pub(super) slot: u32,
    pub(super) tally: u64,
}

/// The outcome of searching one column.
pub(super) enum CutOffer {
    /// It has one value at this node.
    Constant,
    NoBetter,
    Better(Cut),
}

/// Which of 64 cells are occupied, and how many before them are.
#[derive(Clone, Copy, Default)]
struct Occupancy {
    bits: u64,
    before: usize,
}

/// Holds the buffers that all sweeps share.
#[derive(Default)]
pub(super) struct Sweeper {
    bitmap: Vec<Occupancy>,
    keyed: Vec<u64>,
    occupied: Vec<RankCell>,
    left_weights: Vec<u32>,
}

impl Sweeper {
    /// The column's first best cut, if that is purer than `to_beat`.
    /// `by_row` finds the same ranks, faster when the samples are few.
    pub(super) fn best_cut(
        &mut self,
        node: &OpenNode<impl Impurity>,
        samples: &[Sample],
        column: &RankedColumn,
        by_row: Option<impl Fn(usize) -> u32>,
        to_beat: f64,
    ) -> CutOffer {
        let cells = column.values.len() << node.packing.slot_bits;
        with_ranks!(column, |ranks| {
            if cells <= MAX_CELLS_PER_SAMPLE * samples.len() {
                vectorised(
                    #[inline(always)]
                    || self.list_by_bitmap(node.packing, ranks, samples, cells),
                );
            } else if let Some(rank_of) = by_row {
                self.list_by_sorting(node.packing, rank_of, samples);
            } else {
                self.list_by_sorting(node.packing, |row| ranks[row].get(), samples);
            }
        });
        sweep(node, &self.occupied, to_beat, &mut self.left_weights)
    }

    /// The first best cut among cells that are already listed, if that is purer than `to_beat`.
    pub(super) fn best_cut_among(
        &mut self,
        node: &OpenNode<impl Impurity>,
        cells: &[RankCell],
        to_beat: f64,
    ) -> CutOffer {
        sweep(node, cells, to_beat, &mut self.left_weights)
    }

    /// Lists the occupied cells by ascending rank.
    /// A cell's place in the list is the number of occupied cells before it, which is found without a branch.
    #[inline(always)]
    fn list_by_bitmap(&mut self, packing: Packing, ranks: &[impl Rank], samples: &[Sample], cells: usize) {
        self.bitmap.clear();
        self.bitmap.resize(cells.div_ceil(64), Occupancy::default());
        let bitmap = self.bitmap.as_mut_slice();
        for &sample in samples {
            let number = cell_number(packing, ranks[sample.row()].get(), sample);
            bitmap[number / 64].bits |= 1 << (number % 64);
        }
        let mut count = 0;
        for word in bitmap.iter_mut() {
            word.before = count;
            count += word.bits.count_ones() as usize;
        }
        self.occupied.clear();
        self.occupied.resize(count, RankCell::default());
        let occupied = self.occupied.as_mut_slice();
        for &sample in samples {
            let rank = ranks[sample.row()].get();
            let number = cell_number(packing, rank, sample);
            let word = bitmap[number / 64];
            let lower_bits = word.bits & ((1 << (number % 64)) - 1);
            let cell = &mut occupied[word.before + lower_bits.count_ones() as usize];
            *cell = RankCell { rank, slot: packing.slot(sample), tally: cell.tally + packing.tally(sample) };
        }
    }

    /// Lists a cell for each sample by ascending rank.
    #[inline(never)]
    fn list_by_sorting(&mut self, packing: Packing, rank_of: impl Fn(usize) -> u32, samples: &[Sample]) {
        // Samples with their rank in place of their row number.
        let keyed = samples.iter().map(|sample| u64::from(rank_of(sample.row())) << 32 | u64::from(sample.code()));
        self.keyed.clear();
        self.keyed.extend(keyed);
        self.keyed.sort_unstable();
        self.occupied.clear();
        self.occupied.extend(self.keyed.iter().map(|&entry| {
            let sample = Sample(entry);
            RankCell { rank: (entry >> 32) as u32, slot: packing.slot(sample), tally: packing.tally(sample) }
        }));
    }
}

/// Numbers the cells by rank, and then by slot.
#[inline(always)]
fn cell_number(packing: Packing, rank: u32, sample: Sample) -> usize {
    (rank as usize) << packing.slot_bits | packing.slot(sample) as usize
}

fn sweep(node: &OpenNode<impl Impurity>, cells: &[RankCell], to_beat: f64, left_weights: &mut Vec<u32>) -> CutOffer {
    if cells.first().map(|cell| cell.rank) == cells.last().map(|cell| cell.rank) {
        return CutOffer::Constant;
    }
    let (purity, at) = if node.packing.is_paired() {
        sweep_pairs(node, cells, to_beat)
    } else {
        left_weights.clear();
        left_weights.resize(node.class_weights.len(), 0);
        sweep_classes(node, cells, to_beat, left_weights)
    };
    if purity <= to_beat {
        return CutOffer::NoBetter;
    }
    CutOffer::Better(Cut { purity, last_left: cells[at].rank, first_right: cells[at + 1].rank })
}

/// Returns the best purity and the last cell then on the left, or `to_beat` if no cut is purer.
#[inline(never)]
fn sweep_pairs(node: &OpenNode<impl Impurity>, cells: &[RankCell], to_beat: f64) -> (f64, usize) {
    let mut best = (to_beat, 0);
    let mut left = 0;
    for (at, [cell, next]) in cells.array_windows().enumerate() {
        left += cell.tally;
        let purity = node.purity(&pair(left));
        if purity > best.0 && cell.rank != next.rank && node.allows(rows(left)) {
            best = (purity, at);
        }
    }
    best
}

/// As `sweep_pairs`, updating only the terms of the class that moves.
#[inline(never)]
fn sweep_classes(
    node: &OpenNode<impl Impurity>,
    cells: &[RankCell],
    to_beat: f64,
    left_weights: &mut [u32],
) -> (f64, usize) {
    let impurity = node.impurity;
    let totals = &node.class_weights[..left_weights.len()];
    let mut best = (to_beat, 0);
    let mut left = Side::default();
    let mut right = node.whole;
    let mut left_rows = 0;
    for (at, [cell, next]) in cells.array_windows().enumerate() {
        let class = cell.slot as usize;
        let weight = cell.tally as u32;
        let was_left = left_weights[class];
        let was_right = totals[class] - was_left;
        left_weights[class] += weight;
        left.terms += impurity.term(was_left + weight) - impurity.term(was_left);
        left.weight += weight;
        right.terms += impurity.term(was_right - weight) - impurity.term(was_right);
        right.weight -= weight;
        left_rows += rows(cell.tally);
        let purity = impurity.purity(left, right);
        if purity > best.0 && cell.rank != next.rank && node.allows(left_rows) {
            best = (purity, at);
        }
    }
    best
}
