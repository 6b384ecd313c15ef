//! The training rows as one byte per column, in groups of columns that are counted and scanned together.
//!
//! Each candidate split selects a range of bins. A row's bin is in that range exactly when the split, applied to the
//! row's raw value, sends it to the candidate's side. So trees grown on bins predict the same from raw values.

use std::ops::RangeInclusive;

use crate::models::training::unless_stopped;
use crate::models::trees::ranks::{Rank, RankedColumn, column_blocks, ranked, transposed, with_ranks};
use crate::models::trees::tree::TreeSplit;
use crate::models::trees::workers::Workers;
use crate::models::{ModelError, Training};

pub(super) const BINS: usize = 256;
/// The lanes in a group: one vector of `f32` with AVX2, and one cache line of sums.
pub(super) const LANES: usize = 8;
/// As in LightGBM, a rarer value shares its bin.
const MIN_ROWS_PER_BIN: usize = 3;

/// Constant columns are left out.
pub(super) struct Binned {
    pub(super) groups: Vec<LaneGroup>,
}

impl Binned {
    pub(super) fn new(training: &Training<impl Copy>, max_bins: usize, workers: &Workers) -> Result<Self, ModelError> {
        let mut lanes = lanes_of(training, max_bins, workers)?;
        // Lanes of like height waste least of a group's scan.
        lanes.sort_by_key(|lane| lane.splits.len());
        let mut groups = Vec::new();
        while !lanes.is_empty() {
            unless_stopped(training.stop)?;
            let tallest = lanes.split_off(lanes.len().saturating_sub(LANES));
            groups.push(LaneGroup::new(tallest, training.rows.len()));
        }
        Ok(Self { groups })
    }
}

pub(super) struct LaneGroup {
    pub(super) lanes: Vec<Lane>,
    /// The most bins that any of its lanes has.
    pub(super) height: usize,
    /// The lanes' bins again, row by row.
    pub(super) rows: Vec<[u8; LANES]>,
    /// The bins that most rows share, if there are such, as in sparse columns.
    pub(super) usual: Option<[u8; LANES]>,
}

impl LaneGroup {
    fn new(lanes: Vec<Lane>, row_count: usize) -> Self {
        let mut height = 0;
        let mut rows = vec![[0; LANES]; row_count];
        for (at, lane) in lanes.iter().enumerate() {
            height = height.max(lane.splits.len() + 1);
            for (row, &bin) in rows.iter_mut().zip(&lane.bins) {
                row[at] = bin;
            }
        }
        Self { lanes, height, usual: majority(&rows), rows }
    }
}

/// Finds the bins that most rows share, by Boyer and Moore's majority vote on a sample.
fn majority(rows: &[[u8; LANES]]) -> Option<[u8; LANES]> {
    let sample = || rows.iter().step_by(rows.len().div_ceil(256).max(1));
    let mut leader = *rows.first()?;
    let mut lead = 0;
    for &row in sample() {
        if lead == 0 {
            leader = row;
        }
        lead += if row == leader { 1 } else { -1 };
    }
    (2 * sample().filter(|&&row| row == leader).count() > sample().count()).then_some(leader)
}

/// The lanes of the columns that vary, in their order.
fn lanes_of(training: &Training<impl Copy>, max_bins: usize, workers: &Workers) -> Result<Vec<Lane>, ModelError> {
    let Training { matrix, rows, .. } = *training;
    // Ranks of the whole matrix are worth their memory only if other fits will use them.
    let shared_ranks = if matrix.is_shared() { Some(ranked(training, workers)?) } else { None };
    let mut lanes = Vec::new();
    for block in column_blocks(0..matrix.columns(), rows.len(), workers) {
        unless_stopped(training.stop)?;
        let of_block = if let Some(columns) = &shared_ranks {
            let rows = rows.iter().map(|&row| row as usize);
            workers.map(block, |number| Lane::new(number, &columns[number], rows.clone(), max_bins))
        } else {
            let values = transposed(matrix, rows, block.clone());
            workers.map(block.zip(values.chunks(rows.len())), |(number, values)| {
                Lane::new(number, &RankedColumn::new(values), 0..rows.len(), max_bins)
            })
        };
        for lane in of_block {
            append(&mut lanes, lane);
        }
    }
    Ok(lanes)
}

/// Appends a column's lane, unless it is constant or can be folded into the last one.
fn append(lanes: &mut Vec<Lane>, mut lane: Lane) {
    if lane.splits.is_empty() {
        return;
    }
    if lane.splits.len() == 1 {
        lane.make_indicator();
        if let Some(last) = lanes.last_mut().filter(|last| last.can_absorb(&lane)) {
            last.absorb(lane);
            return;
        }
    }
    lanes.push(lane);
}

/// One column, or adjacent two-bin columns of which no row has more than one in its rarer bin: a one-hot category.
/// There is a candidate split for every bin but the last.
pub(super) struct Lane {
    /// Each candidate, and the side of it that the bins it selects are on.
    pub(super) splits: Vec<(TreeSplit, usize)>,
    /// Whether a candidate selects its own bin and all below, or just its own.
    pub(super) ordered: bool,
    /// Each training row's bin.
    pub(super) bins: Vec<u8>,
}

impl Lane {
    /// Bins column `number` by the values that `rows` have in it.
    fn new(number: usize, column: &RankedColumn, rows: impl Iterator<Item = usize> + Clone, max_bins: usize) -> Self {
        let mut counts = vec![0_u32; column.values.len()];
        with_ranks!(column, |ranks| {
            for row in rows.clone() {
                counts[ranks[row].get() as usize] += 1;
            }
        });
        let mut filler = BinFiller::new(&counts, max_bins);
        let mut bin_of_rank = vec![0; counts.len()];
        let mut splits = Vec::new();
        let mut previous_value = 0.0;
        for rank in (0..counts.len()).filter(|&rank| counts[rank] > 0) {
            let bin = filler.place(counts[rank] as usize);
            let opens_a_bin = usize::from(bin) > splits.len();
            if opens_a_bin {
                splits.push((TreeSplit::between(number, previous_value, column.values[rank]), 0));
            }
            bin_of_rank[rank] = bin;
            previous_value = column.values[rank];
        }
        let bins = with_ranks!(column, |ranks| rows.map(|row| bin_of_rank[ranks[row].get() as usize]).collect());
        Self { splits, ordered: true, bins }
    }

    pub(super) fn selected_by(&self, candidate: usize) -> RangeInclusive<u8> {
        if self.ordered { 0..=candidate as u8 } else { candidate as u8..=candidate as u8 }
    }

    /// Turns a lane of two bins into a category of one level: bin 0 for the rarer side, and bin 1 for the rest.
    fn make_indicator(&mut self) {
        self.ordered = false;
        let on_the_right: usize = self.bins.iter().map(|&bin| usize::from(bin)).sum();
        if 2 * on_the_right <= self.bins.len() {
            self.splits[0].1 = 1;
            for bin in &mut self.bins {
                *bin = 1 - *bin;
            }
        }
    }

    /// In a category, the bin of the rows that have none of its levels.
    fn rest_bin(&self) -> u8 {
        self.splits.len() as u8
    }

    /// Whether this is a category with room for another level, and none of the `indicator`'s rows has a level yet.
    fn can_absorb(&self, indicator: &Self) -> bool {
        if self.ordered || self.splits.len() + 1 >= BINS {
            return false;
        }
        // With no early exit, this becomes vector instructions.
        let rest = self.rest_bin();
        let mut clash = false;
        for (&own, &new) in self.bins.iter().zip(&indicator.bins) {
            clash |= (own != rest) & (new == 0);
        }
        !clash
    }

    /// The new level's rows keep the number of the rest's bin, and the rest move up by one.
    fn absorb(&mut self, indicator: Self) {
        let rest = self.rest_bin();
        for (own, &new) in self.bins.iter_mut().zip(&indicator.bins) {
            *own += u8::from((*own == rest) & (new == 1));
        }
        self.splits.extend(indicator.splits);
    }
}

/// Deals a column's distinct values, in ascending order, into bins of about equal size.
/// A heavy value, which could fill a bin alone, ends its bin.
struct BinFiller {
    rows: usize,
    max_bins: usize,
    /// Whether there are more values than bins.
    crowded: bool,
    // What is still to be placed.
    light_rows: usize,
    heavy_values: usize,
    // The open bin, its rows so far, and the rows at which it is full.
    bin: usize,
    filled: usize,
    capacity: usize,
}

impl BinFiller {
    /// `counts` has the rows of each value, and may hold zeros.
    fn new(counts: &[u32], max_bins: usize) -> Self {
        let rows = counts.iter().map(|&count| count as usize).sum();
        let crowded = counts.iter().filter(|&&count| count > 0).count() > max_bins;
        let mut filler =
            Self { rows, max_bins, crowded, light_rows: rows, heavy_values: 0, bin: 0, filled: 0, capacity: 0 };
        for &count in counts {
            if filler.is_heavy(count as usize) {
                filler.heavy_values += 1;
                filler.light_rows -= count as usize;
            }
        }
        filler
    }

    fn is_heavy(&self, count: usize) -> bool {
        count * self.max_bins >= self.rows && count >= MIN_ROWS_PER_BIN
    }

    /// The bin of the next value, which has `count` rows.
    #[inline]
    fn place(&mut self, count: usize) -> u8 {
        let heavy = self.is_heavy(count);
        let half_full = 2 * self.filled >= self.capacity;
        let closes = self.filled >= self.capacity || (heavy && half_full && self.crowded);
        if self.filled > 0 && closes && self.bin + 1 < self.max_bins {
            self.bin += 1;
            self.filled = 0;
        }
        if self.filled == 0 {
            self.capacity = self.fair_capacity();
        }
        self.filled += count;
        if heavy {
            self.heavy_values -= 1;
            self.capacity = 0;
        } else {
            self.light_rows -= count;
        }
        self.bin as u8
    }

    /// Shares the light rows out among the bins that heavy values will leave.
    fn fair_capacity(&self) -> usize {
        if !self.crowded {
            return MIN_ROWS_PER_BIN;
        }
        let light_bins = (self.max_bins - self.bin).saturating_sub(self.heavy_values).max(1);
        self.light_rows.div_ceil(light_bins).max(MIN_ROWS_PER_BIN)
    }
}
