//! Finds the best threshold of one column at one node.
//!
//! The node's samples are added up in cells, one for each rank and class, and a sweep visits the occupied cells in
//! order. Two classes share one cell, each in its own bits.

use super::impurity::{Impurity, Side};
use crate::models::trees::ranks::{Rank, RankedColumn, flag_bits, set_bits, sort_by_high_half, with_ranks};

/// The width of each of the three fields in a two-class tally.
const FIELD_BITS: u32 = 21;
/// Past this many cells a table of them misses the cache, and sorting is faster.
const MAX_CELLS: usize = 1 << 17;

/// A training row that the tree drew.
#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    pub(super) row: u32,
    /// Which of its rank's cells it adds to.
    slot: u32,
    /// What it adds there. From the low bits: its weight in each class that shares the cell, then a row count of 1.
    tally: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub(super) purity: f64,
    pub(super) last_left: u32,
    pub(super) first_right: u32,
}

pub(super) struct Search<'a, I> {
    impurity: &'a I,
    min_leaf: u32,
    /// Whether two classes share a cell.
    paired: bool,
    class_weights: Vec<u32>,
    whole: Side,
    left_weights: Vec<u32>,
    cells: Cells,
}

impl<'a, I: Impurity> Search<'a, I> {
    pub(super) fn new(impurity: &'a I, classes: usize, rows: usize, min_leaf: usize) -> Self {
        let paired = classes == 2 && rows < 1 << FIELD_BITS;
        let slot_bits = if paired { 0 } else { classes.next_power_of_two().ilog2() };
        Self {
            impurity,
            min_leaf: min_leaf.min(rows) as u32,
            paired,
            class_weights: vec![0; classes],
            whole: Side::default(),
            left_weights: vec![0; classes],
            cells: Cells { slot_bits, ..Cells::default() },
        }
    }

    #[inline]
    pub(super) fn sample(&self, row: u32, class: u32, weight: u32) -> Sample {
        if self.paired {
            Sample { row, slot: 0, tally: u64::from(weight) << (FIELD_BITS * class) | 1 << (2 * FIELD_BITS) }
        } else {
            Sample { row, slot: class, tally: u64::from(weight) | 1 << 32 }
        }
    }

    /// Moves to the node that has `samples`, and says whether they are of more than one class.
    pub(super) fn enter(&mut self, samples: &[Sample]) -> bool {
        weigh(self.paired, samples, |_| true, &mut self.class_weights);
        self.whole = self.impurity.side(self.class_weights.iter().copied());
        !self.class_weights.contains(&self.whole.weight)
    }

    pub(super) fn class_weights(&self) -> &[u32] {
        &self.class_weights
    }

    /// The purity of one given split, or the lowest number if it makes too small a leaf.
    pub(super) fn purity_of(&mut self, column: &RankedColumn, samples: &[Sample], last_left: u32) -> f64 {
        let left_rows = with_ranks!(column, |ranks| {
            weigh(self.paired, samples, |row| ranks[row as usize].get() <= last_left, &mut self.left_weights)
        });
        if left_rows.min(samples.len() as u32 - left_rows) < self.min_leaf {
            return f64::MIN;
        }
        let right = self.class_weights.iter().zip(&self.left_weights).map(|(all, left)| all - left);
        self.impurity.purity(self.impurity.side(self.left_weights.iter().copied()), self.impurity.side(right))
    }

    /// The column's first best cut if that is purer than `to_beat`, else one with that purity. `None` if it is constant.
    pub(super) fn best_cut(&mut self, column: &RankedColumn, samples: &[Sample], to_beat: f64) -> Option<Cut> {
        let slot_bits = self.cells.slot_bits;
        let cells = self.cells.occupied(column, samples);
        if cells[0].key >> slot_bits == cells[cells.len() - 1].key >> slot_bits {
            return None;
        }
        let sweep = Sweep {
            impurity: self.impurity,
            min_leaf: self.min_leaf,
            max_left: samples.len() as u32 - self.min_leaf,
            class_weights: &self.class_weights,
        };
        let (purity, at) = if self.paired {
            sweep.paired(cells, to_beat)
        } else {
            sweep.by_class(cells, to_beat, slot_bits, self.whole, &mut self.left_weights)
        };
        let [last_left, first_right] = [at, at + 1].map(|at| (cells[at].key >> slot_bits) as u32);
        Some(Cut { purity, last_left, first_right })
    }
}

/// The two class weights and the row count in a paired tally.
#[inline(always)]
fn fields(tally: u64) -> [u32; 3] {
    [0, 1, 2].map(|field| (tally >> (field * FIELD_BITS)) as u32 & ((1 << FIELD_BITS) - 1))
}

/// Sets `weights` to each class's weight among the samples whose row is `chosen`, and returns their number.
#[inline(always)]
fn weigh(paired: bool, samples: &[Sample], chosen: impl Fn(u32) -> bool, weights: &mut [u32]) -> u32 {
    let tally = |sample: &Sample| sample.tally & u64::from(chosen(sample.row)).wrapping_neg();
    if paired {
        let [first, second, rows] = fields(samples.iter().map(tally).sum());
        weights.copy_from_slice(&[first, second]);
        return rows;
    }
    weights.fill(0);
    samples.iter().fold(0, |rows, sample| {
        weights[sample.slot as usize] += tally(sample) as u32;
        rows + (tally(sample) >> 32) as u32
    })
}

/// Moves cells from right to left. Each method returns the best purity, and the last cell then on the left.
struct Sweep<'a, I> {
    impurity: &'a I,
    min_leaf: u32,
    max_left: u32,
    class_weights: &'a [u32],
}

impl<I: Impurity> Sweep<'_, I> {
    fn paired(&self, cells: &[Cell], to_beat: f64) -> (f64, usize) {
        let (impurity, all) = (self.impurity, [self.class_weights[0], self.class_weights[1]]);
        let (mut best, mut tally) = ((to_beat, 0), 0);
        for (at, cell) in cells[..cells.len() - 1].iter().enumerate() {
            tally += cell.tally;
            let [first, second, rows] = fields(tally);
            let (left, right) = ([first, second], [all[0] - first, all[1] - second]);
            let purity = impurity.purity(impurity.side(left.into_iter()), impurity.side(right.into_iter()));
            if purity > best.0 && (self.min_leaf..=self.max_left).contains(&rows) {
                best = (purity, at);
            }
        }
        best
    }

    fn by_class(&self, cells: &[Cell], to_beat: f64, slot_bits: u32, whole: Side, lefts: &mut [u32]) -> (f64, usize) {
        let impurity = self.impurity;
        let (mut best, mut left, mut right, mut rows) = ((to_beat, 0), Side::default(), whole, 0);
        lefts.fill(0);
        for (at, [cell, next]) in cells.array_windows().enumerate() {
            let (class, weight) = ((cell.key & ((1 << slot_bits) - 1)) as usize, cell.tally as u32);
            let (was_left, was_right) = (lefts[class], self.class_weights[class] - lefts[class]);
            lefts[class] += weight;
            left.terms += impurity.term(was_left + weight) - impurity.term(was_left);
            right.terms += impurity.term(was_right - weight) - impurity.term(was_right);
            (left.weight, right.weight) = (left.weight + weight, right.weight - weight);
            rows += (cell.tally >> 32) as u32;
            let purity = impurity.purity(left, right);
            let ends_rank = (cell.key ^ next.key) >> slot_bits != 0;
            if purity > best.0 && ends_rank && (self.min_leaf..=self.max_left).contains(&rows) {
                best = (purity, at);
            }
        }
        best
    }
}

#[derive(Clone, Copy, Default)]
struct Cell {
    /// The rank, above the slot's bits.
    key: u64,
    tally: u64,
}

/// Buffers for putting samples in order. `table`, `flags` and `bitmap` are all zero between uses.
#[derive(Default)]
struct Cells {
    slot_bits: u32,
    table: Vec<u64>,
    flags: Vec<u8>,
    bitmap: Vec<u64>,
    keyed: Vec<u64>,
    spare: Vec<u64>,
    occupied: Vec<Cell>,
}

impl Cells {
    /// The cells that `samples` fall in, by ascending rank.
    fn occupied(&mut self, column: &RankedColumn, samples: &[Sample]) -> &[Cell] {
        let size = (column.values.len() << self.slot_bits).next_multiple_of(8);
        if self.occupied.len() <= samples.len() {
            self.occupied.resize(samples.len() + 1, Cell::default());
        }
        let count = with_ranks!(column, |ranks| {
            if size > MAX_CELLS || size > 256 * samples.len() {
                self.by_sorting(ranks, samples)
            } else {
                self.by_counting(ranks, samples, size)
            }
        });
        &self.occupied[..count]
    }

    fn by_counting(&mut self, ranks: &[impl Rank], samples: &[Sample], size: usize) -> usize {
        if self.table.len() < size {
            self.table.resize(size, 0);
            self.flags.resize(size, 0);
            self.bitmap.resize(size.div_ceil(64), 0);
        }
        let (table, flags, slot_bits) = (&mut self.table[..size], &mut self.flags[..size], self.slot_bits);
        let (bitmap, occupied) = (&mut self.bitmap[..size.div_ceil(64)], self.occupied.as_mut_slice());
        let key = |sample: &Sample| (ranks[sample.row as usize].get() << slot_bits | sample.slot) as usize;
        let mut count = 0;
        if size <= samples.len() {
            samples.iter().for_each(|sample| table[key(sample)] += sample.tally);
            for (key, tally) in (0..).zip(table) {
                occupied[count] = Cell { key, tally: *tally };
                count += usize::from(std::mem::take(tally) != 0);
            }
            return count;
        }
        // Bits are quicker to scan, but setting one waits for the last change to its word.
        if size <= 16 * samples.len() {
            for sample in samples {
                let key = key(sample);
                table[key] += sample.tally;
                flags[key] = 1;
            }
            bitmap.iter_mut().zip(flags.chunks(64)).for_each(|(word, flags)| *word = flag_bits(flags));
            flags.fill(0);
        } else {
            for sample in samples {
                let key = key(sample);
                table[key] += sample.tally;
                bitmap[key / 64] |= 1 << (key % 64);
            }
        }
        for (block, word) in bitmap.iter_mut().enumerate() {
            for key in set_bits(std::mem::take(word)).map(|bit| block * 64 + bit) {
                occupied[count] = Cell { key: key as u64, tally: std::mem::take(&mut table[key]) };
                count += 1;
            }
        }
        count
    }

    fn by_sorting(&mut self, ranks: &[impl Rank], samples: &[Sample]) -> usize {
        let keyed = samples.iter().zip(0..).map(|(sample, at)| u64::from(ranks[sample.row as usize].get()) << 32 | at);
        self.keyed.clear();
        self.keyed.extend(keyed);
        sort_by_high_half(&mut self.keyed, &mut self.spare);
        let (mut count, mut cell) = (0, Cell { key: u64::MAX, tally: 0 });
        for &entry in &self.keyed {
            let sample = samples[entry as u32 as usize];
            let key = entry >> 32 << self.slot_bits | u64::from(sample.slot);
            count += usize::from(key != cell.key);
            cell = Cell { key, tally: sample.tally + if key == cell.key { cell.tally } else { 0 } };
            self.occupied[count - 1] = cell;
        }
        count
    }
}
