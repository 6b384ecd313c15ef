//! Finds the best threshold of one column at one node, by a sweep over the occupied cells in order of rank.

use super::impurity::{Impurity, Side};
use super::samples::{Node, Packing, Sample, pair, rows};
use crate::models::trees::loops::batched;
use crate::models::trees::ranks::{Rank, RankedColumn, flag_bits, set_bits, sort_by_high_half, with_ranks};

/// Past this many cells a table of them misses the cache, and sorting is faster.
const MAX_CELLS: usize = 1 << 17;

pub(super) struct Cut {
    pub(super) purity: f64,
    pub(super) last_left: u32,
    pub(super) first_right: u32,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    rank: u32,
    slot: u32,
    tally: u64,
}

/// Buffers. `table`, `flags` and `bitmap` are all zero between uses.
#[derive(Default)]
pub(super) struct Search {
    table: Vec<u64>,
    flags: Vec<u8>,
    bitmap: Vec<u64>,
    keyed: Vec<u64>,
    spare: Vec<u64>,
    occupied: Vec<Cell>,
    left_weights: Vec<u32>,
}

impl Search {
    /// The column's first best cut if that is purer than `to_beat`, else one with that purity. `None` if it is constant.
    pub(super) fn best_cut(
        &mut self,
        node: &Node<impl Impurity>,
        samples: &[Sample],
        column: &RankedColumn,
        to_beat: f64,
    ) -> Option<Cut> {
        let size = (column.values.len() << node.packing.slot_bits).next_multiple_of(8);
        if self.occupied.len() <= samples.len() {
            self.occupied.resize(samples.len() + 1, Cell::default());
        }
        let count = with_ranks!(column, |ranks| {
            if size > MAX_CELLS || size > 256 * samples.len() {
                self.by_sorting(node.packing, ranks, samples)
            } else {
                self.by_counting(node.packing, ranks, samples, size)
            }
        });
        let cells = &self.occupied[..count];
        if cells[0].rank == cells[count - 1].rank {
            return None;
        }
        let (purity, at) = if node.packing.is_paired() {
            sweep_pairs(node, cells, to_beat)
        } else {
            self.left_weights.clear();
            self.left_weights.resize(node.class_weights.len(), 0);
            sweep_classes(node, cells, to_beat, &mut self.left_weights)
        };
        Some(Cut { purity, last_left: cells[at].rank, first_right: cells[at + 1].rank })
    }

    /// Lists the occupied cells by ascending rank, and returns their number.
    #[inline(never)]
    fn by_counting(&mut self, packing: Packing, ranks: &[impl Rank], samples: &[Sample], size: usize) -> usize {
        if self.table.len() < size {
            self.table.resize(size, 0);
            self.flags.resize(size, 0);
            self.bitmap.resize(size.div_ceil(64), 0);
        }
        let (table, flags) = (&mut self.table[..size], &mut self.flags[..size]);
        let (bitmap, occupied) = (&mut self.bitmap[..size.div_ceil(64)], self.occupied.as_mut_slice());
        let key =
            |sample: &Sample| (ranks[sample.row as usize].get() << packing.slot_bits | packing.slot(*sample)) as usize;
        let cell = |key: u32, tally| Cell {
            rank: key >> packing.slot_bits,
            slot: key & ((1 << packing.slot_bits) - 1),
            tally,
        };
        let mut count = 0;
        if size <= samples.len() {
            batched(samples, key, |sample, key| table[key] += packing.tally(*sample));
            let mut key = 0;
            batched(
                table,
                |&tally| tally,
                |_, tally| {
                    occupied[count] = cell(key, tally);
                    (count, key) = (count + usize::from(tally != 0), key + 1);
                },
            );
            table.fill(0);
            return count;
        }
        // Bits are quicker to scan, but setting one waits for the last change to its word.
        if size <= 16 * samples.len() {
            batched(samples, key, |sample, key| {
                table[key] += packing.tally(*sample);
                flags[key] = 1;
            });
            bitmap.iter_mut().zip(flags.chunks(64)).for_each(|(word, flags)| *word = flag_bits(flags));
            flags.fill(0);
        } else {
            batched(samples, key, |sample, key| {
                table[key] += packing.tally(*sample);
                bitmap[key / 64] |= 1 << (key % 64);
            });
        }
        for (block, words) in bitmap.chunks_mut(64).enumerate() {
            let in_use = words.iter().rev().fold(0, |in_use, &word| in_use << 1 | u64::from(word != 0));
            for word in set_bits(in_use) {
                for key in set_bits(std::mem::take(&mut words[word])).map(|bit| (block * 64 + word) * 64 + bit) {
                    occupied[count] = cell(key as u32, std::mem::take(&mut table[key]));
                    count += 1;
                }
            }
        }
        count
    }

    /// Lists a cell for each sample by ascending rank, and returns their number.
    #[inline(never)]
    fn by_sorting(&mut self, packing: Packing, ranks: &[impl Rank], samples: &[Sample]) -> usize {
        self.keyed.clear();
        self.keyed.extend(
            samples.iter().map(|sample| u64::from(ranks[sample.row as usize].get()) << 32 | u64::from(sample.code)),
        );
        sort_by_high_half(&mut self.keyed, &mut self.spare);
        for (cell, &entry) in self.occupied.iter_mut().zip(&self.keyed) {
            let sample = Sample { row: 0, code: entry as u32 };
            *cell = Cell { rank: (entry >> 32) as u32, slot: packing.slot(sample), tally: packing.tally(sample) };
        }
        samples.len()
    }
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
