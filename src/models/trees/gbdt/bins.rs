//! The training rows as one byte per column, in groups of columns that are counted and scanned together.

use std::ops::RangeInclusive;

use super::histogram::{BINS, LANES};
use crate::models::training::unless_stopped;
use crate::models::trees::ranks::{Rank, RankedColumn, column_blocks, ranked, transposed, with_ranks};
use crate::models::trees::tree::Split;
use crate::models::trees::workers::Workers;
use crate::models::{ModelError, Training};

/// As in LightGBM, a rarer value shares its bin.
const MIN_ROWS_PER_BIN: usize = 3;

/// One column, or adjacent two-bin columns of which no row has more than one in its rarer bin: a one-hot category.
/// There is a candidate split for every bin but the last.
pub(super) struct Lane {
    /// Each candidate, and the side of it that the bins it selects are on.
    pub(super) splits: Vec<(Split, usize)>,
    /// Whether a candidate selects its own bin and all below, or just its own.
    pub(super) ordered: bool,
    /// Each training row's bin.
    pub(super) bins: Vec<u8>,
}

impl Lane {
    pub(super) fn selected_by(&self, candidate: usize) -> RangeInclusive<u8> {
        if self.ordered { 0..=candidate as u8 } else { candidate as u8..=candidate as u8 }
    }
}

pub(super) struct Group {
    pub(super) lanes: Vec<Lane>,
    /// The most bins that any of its lanes has.
    pub(super) height: usize,
    /// The lanes' bins again, row by row.
    pub(super) rows: Vec<[u8; LANES]>,
}

/// Constant columns are left out.
pub(super) struct Binned {
    pub(super) groups: Vec<Group>,
}

impl Binned {
    pub(super) fn new(training: &Training, max_bins: usize, workers: &Workers) -> Result<Self, ModelError> {
        let (matrix, rows) = (training.matrix, training.rows);
        let cached = matrix.is_shared().then(|| ranked(training, workers)).transpose()?;
        let mut lanes = Vec::new();
        for block in column_blocks(0..matrix.columns(), rows.len(), workers) {
            unless_stopped(training.stop)?;
            let binned = match &cached {
                Some(columns) => workers
                    .map(block, |number| bin(number, &columns[number], rows.iter().map(|&row| row as usize), max_bins)),
                None => workers
                    .map(block.clone().zip(transposed(matrix, rows, block).chunks(rows.len())), |(number, values)| {
                        bin(number, &RankedColumn::new(values), 0..rows.len(), max_bins)
                    }),
            };
            binned.into_iter().filter(|lane| !lane.splits.is_empty()).for_each(|lane| add(&mut lanes, lane));
        }
        // Lanes of like height waste least of a group's scan.
        lanes.sort_by_key(|lane| lane.splits.len());
        let mut groups = Vec::new();
        while let Some(tallest) = lanes.last() {
            unless_stopped(training.stop)?;
            let height = tallest.splits.len() + 1;
            let mut group = Group { lanes: Vec::new(), height, rows: vec![[0; LANES]; rows.len()] };
            for (at, lane) in lanes.drain(lanes.len().saturating_sub(LANES)..).enumerate() {
                group.rows.iter_mut().zip(&lane.bins).for_each(|(row, &bin)| row[at] = bin);
                group.lanes.push(lane);
            }
            groups.push(group);
        }
        Ok(Self { groups })
    }
}

fn bin(number: usize, column: &RankedColumn, rows: impl Iterator<Item = usize> + Clone, max_bins: usize) -> Lane {
    let mut counts = vec![0; column.values.len()];
    with_ranks!(column, |ranks| rows.clone().for_each(|row| counts[ranks[row].get() as usize] += 1));
    let bin_of = bins_by_rank(&counts, max_bins);
    let (mut splits, mut previous) = (Vec::new(), None);
    for rank in (0..counts.len()).filter(|&rank| counts[rank] > 0) {
        if let Some(previous) = previous.replace(rank).filter(|&previous| bin_of[previous] != bin_of[rank]) {
            splits.push((Split::between(number, column.values[previous], column.values[rank]), 0));
        }
    }
    let bins = with_ranks!(column, |ranks| rows.map(|row| bin_of[ranks[row].get() as usize]).collect());
    Lane { splits, ordered: true, bins }
}

/// Bins of about equal size, in which a value that could fill one alone gets its own.
fn bins_by_rank(counts: &[u32], max_bins: usize) -> Vec<u8> {
    let counts = || counts.iter().map(|&count| count as usize);
    let (rows, distinct) = (counts().sum::<usize>(), counts().filter(|&count| count > 0).count());
    let is_heavy = |count: usize| count * max_bins >= rows && count >= MIN_ROWS_PER_BIN;
    let mut light_rows: usize = counts().filter(|&count| !is_heavy(count)).sum();
    let mut heavy_values = counts().filter(|&count| is_heavy(count)).count();
    let (mut bin, mut filled, mut target) = (0, 0, 0);
    let mut place = |count: usize| {
        let full = filled >= target || (is_heavy(count) && 2 * filled >= target && distinct > max_bins);
        if filled > 0 && full && bin + 1 < max_bins {
            (bin, filled) = (bin + 1, 0);
        }
        if filled == 0 {
            let light_bins = (max_bins - bin).saturating_sub(heavy_values).max(1);
            target = if distinct > max_bins { light_rows.div_ceil(light_bins) } else { 0 }.max(MIN_ROWS_PER_BIN);
        }
        filled += count;
        if is_heavy(count) {
            (heavy_values, target) = (heavy_values - 1, 0);
        } else {
            light_rows -= count;
        }
        bin as u8
    };
    counts().map(|count| if count > 0 { place(count) } else { 0 }).collect()
}

/// Appends a column's lane, or folds it into the last one.
fn add(lanes: &mut Vec<Lane>, mut lane: Lane) {
    if let [(_, side)] = &mut lane.splits[..] {
        let rarer = u8::from(2 * lane.bins.iter().map(|&bin| usize::from(bin)).sum::<usize>() <= lane.bins.len());
        lane.bins.iter_mut().for_each(|bin| *bin ^= rarer);
        (*side, lane.ordered) = (rarer.into(), false);
        if let Some(last) = lanes.last_mut().filter(|last| !last.ordered && last.splits.len() + 1 < BINS) {
            let none = last.splits.len() as u8;
            if !last.bins.iter().zip(&lane.bins).fold(false, |clash, (&old, &new)| clash | ((old != none) & (new == 0)))
            {
                last.bins.iter_mut().zip(&lane.bins).for_each(|(old, &new)| *old += new & u8::from(*old == none));
                return last.splits.append(&mut lane.splits);
            }
        }
    }
    lanes.push(lane);
}
