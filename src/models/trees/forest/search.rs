//! Finds the best threshold of one column at one node, by a sweep over the occupied cells in order of rank.

use super::impurity::{Impurity, Side};
use super::samples::{Node, Packing, Sample, pair, rows};
use crate::models::simd::vectorised;
use crate::models::trees::loops::batched;
use crate::models::trees::ranks::{Rank, RankedColumn, with_ranks};
use crate::models::trees::sort::sort_by_high_half;

/// With more cells than this for each sample, sorting is faster than scanning a bit per cell.
const MAX_CELLS_PER_SAMPLE: usize = 256;

pub(super) struct Cut {
    pub(super) purity: f64,
    pub(super) last_left: u32,
    pub(super) first_right: u32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub(super) rank: u32,
    pub(super) slot: u32,
    pub(super) tally: u64,
}

/// Buffers.
#[derive(Default)]
pub(super) struct Search {
    table: Vec<u64>,
    /// A bit for each of 64 cells, and the number of bits set before them.
    bitmap: Vec<(u64, usize)>,
    keyed: Vec<u64>,
    spare: Vec<u64>,
    occupied: Vec<Cell>,
    left_weights: Vec<u32>,
}

impl Search {
    /// The column's first best cut if that is purer than `to_beat`, else one with that purity. `None` if it is constant.
    /// `by_row` finds the same ranks, faster when the samples are few.
    pub(super) fn best_cut(
        &mut self,
        node: &Node<impl Impurity>,
        samples: &[Sample],
        column: &RankedColumn,
        by_row: Option<impl Fn(usize) -> u32>,
        to_beat: f64,
    ) -> Option<Cut> {
        let size = column.values.len() << node.packing.slot_bits;
        if self.occupied.len() <= samples.len() {
            self.occupied.resize(samples.len() + 1, Cell::default());
        }
        let count = with_ranks!(column, |ranks| {
            if size <= samples.len() {
                self.by_counting(node.packing, ranks, samples, size)
            } else if size <= MAX_CELLS_PER_SAMPLE * samples.len() {
                vectorised(
                    #[inline(always)]
                    || self.by_bitmap(node.packing, ranks, samples, size),
                )
            } else if let Some(rank_of) = by_row {
                self.by_sorting(node.packing, rank_of, samples)
            } else {
                self.by_sorting(node.packing, |row| ranks[row].get(), samples)
            }
        });
        let cells = &self.occupied[..count];
        sweep(node, cells, to_beat, &mut self.left_weights)
    }

    /// Likewise among cells that are already listed. `None` if they have no two ranks.
    pub(super) fn best_cut_among(&mut self, node: &Node<impl Impurity>, cells: &[Cell], to_beat: f64) -> Option<Cut> {
        sweep(node, cells, to_beat, &mut self.left_weights)
    }

    /// Lists the occupied cells by ascending rank, and returns their number.
    #[inline(never)]
    fn by_counting(&mut self, packing: Packing, ranks: &[impl Rank], samples: &[Sample], size: usize) -> usize {
        self.table.clear();
        self.table.resize(size, 0);
        let (table, occupied, mut count) = (self.table.as_mut_slice(), self.occupied.as_mut_slice(), 0);
        batched(samples, |sample| key(packing, ranks, sample), |sample, key| table[key] += packing.tally(*sample));
        for (tallies, rank) in table.chunks_exact(1 << packing.slot_bits).zip(0..) {
            for (&tally, slot) in tallies.iter().zip(0..) {
                occupied[count] = Cell { rank, slot, tally };
                count += usize::from(tally != 0);
            }
        }
        count
    }

    /// Likewise, but a cell's place in the list is the number of occupied cells before it, so no branch is a guess.
    #[inline(always)]
    fn by_bitmap(&mut self, packing: Packing, ranks: &[impl Rank], samples: &[Sample], size: usize) -> usize {
        self.bitmap.clear();
        self.bitmap.resize(size.div_ceil(64), (0, 0));
        let (bitmap, mut count) = (self.bitmap.as_mut_slice(), 0);
        batched(
            samples,
            #[inline(always)]
            |sample| key(packing, ranks, sample),
            #[inline(always)]
            |_, key| bitmap[key / 64].0 |= 1 << (key % 64),
        );
        for (bits, before) in bitmap.iter_mut() {
            *before = count;
            count += bits.count_ones() as usize;
        }
        let occupied = &mut self.occupied[..count];
        occupied.fill(Cell::default());
        batched(
            samples,
            #[inline(always)]
            |sample| {
                let key = key(packing, ranks, sample);
                let (bits, before) = bitmap[key / 64];
                (key >> packing.slot_bits, before + (bits & ((1 << (key % 64)) - 1)).count_ones() as usize)
            },
            #[inline(always)]
            |&sample, (rank, at)| {
                let tally = occupied[at].tally + packing.tally(sample);
                occupied[at] = Cell { rank: rank as u32, slot: packing.slot(sample), tally };
            },
        );
        count
    }

    /// Lists a cell for each sample by ascending rank, and returns their number.
    #[inline(never)]
    fn by_sorting(&mut self, packing: Packing, rank_of: impl Fn(usize) -> u32, samples: &[Sample]) -> usize {
        self.keyed.clear();
        self.keyed
            .extend(samples.iter().map(|sample| u64::from(rank_of(sample.row())) << 32 | u64::from(sample.code())));
        sort_by_high_half(&mut self.keyed, &mut self.spare);
        for (cell, &entry) in self.occupied.iter_mut().zip(&self.keyed) {
            let sample = Sample(entry);
            *cell = Cell { rank: (entry >> 32) as u32, slot: packing.slot(sample), tally: packing.tally(sample) };
        }
        samples.len()
    }
}

#[inline(always)]
fn key(packing: Packing, ranks: &[impl Rank], sample: &Sample) -> usize {
    (ranks[sample.row()].get() as usize) << packing.slot_bits | packing.slot(*sample) as usize
}

fn sweep(node: &Node<impl Impurity>, cells: &[Cell], to_beat: f64, lefts: &mut Vec<u32>) -> Option<Cut> {
    if cells.first()?.rank == cells.last()?.rank {
        return None;
    }
    let (purity, at) = if node.packing.is_paired() {
        sweep_pairs(node, cells, to_beat)
    } else {
        lefts.clear();
        lefts.resize(node.class_weights.len(), 0);
        sweep_classes(node, cells, to_beat, lefts)
    };
    Some(Cut { purity, last_left: cells[at].rank, first_right: cells[at + 1].rank })
}

/// Moves cells from right to left. Returns the best purity, and the last cell then on the left.
#[inline(never)]
fn sweep_pairs(node: &Node<impl Impurity>, cells: &[Cell], to_beat: f64) -> (f64, usize) {
    let (mut best, mut tally) = ((to_beat, 0), 0);
    for (at, [cell, next]) in cells.array_windows().enumerate() {
        tally += cell.tally;
        let purity = node.purity(&pair(tally));
        if purity > best.0 && cell.rank != next.rank && node.allows(rows(tally)) {
            best = (purity, at);
        }
    }
    best
}

/// As `sweep_pairs`, updating only the terms of the class that moves.
#[inline(never)]
fn sweep_classes(node: &Node<impl Impurity>, cells: &[Cell], to_beat: f64, lefts: &mut [u32]) -> (f64, usize) {
    let (impurity, totals) = (node.impurity, &node.class_weights[..lefts.len()]);
    let (mut best, mut tally, mut left_terms, mut right_terms) = ((to_beat, 0), 0, 0, node.whole.terms);
    for (at, [cell, next]) in cells.array_windows().enumerate() {
        let (class, weight) = (cell.slot as usize, cell.tally as u32);
        let (was_left, was_right) = (lefts[class], totals[class] - lefts[class]);
        lefts[class] += weight;
        left_terms += impurity.term(was_left + weight) - impurity.term(was_left);
        right_terms += impurity.term(was_right - weight) - impurity.term(was_right);
        tally += cell.tally;
        let left = Side { terms: left_terms, weight: tally as u32 };
        let purity = impurity.purity(left, Side { terms: right_terms, weight: node.whole.weight - left.weight });
        if purity > best.0 && cell.rank != next.rank && node.allows(rows(tally)) {
            best = (purity, at);
        }
    }
    best
}
