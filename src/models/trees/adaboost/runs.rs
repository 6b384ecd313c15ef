//! Each column's rows in order of value, without those that have its most common value.
//!
//! Every split of a column has that value on one side. The other side is then the start of one of two runs: up from
//! the lowest value, or down from the highest.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use crate::models::ModelError;
use crate::models::training::{ClassTraining, unless_stopped};
use crate::models::trees::ranks::{Rank, RankedColumn, with_ranks};

/// The number of rows that the search takes in one step.
pub(super) const STEP: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct SortedRun {
    pub(super) column: usize,
    pub(super) descending: bool,
    entries: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct SortedRuns {
    /// How many of the first columns are done.
    columns: usize,
    pub(super) runs: Vec<SortedRun>,
    entries: Vec<u32>,
}

/// The runs of all a matrix's rows. It grows a column at a time, so a fit that is stopped leaves its progress to the
/// next.
#[derive(Default)]
struct RunCache(Mutex<Arc<SortedRuns>>);

impl SortedRuns {
    /// The runs of the `wanted` columns.
    /// Entries are positions in the training rows. The position past the last pads each run to whole steps.
    pub(super) fn of(training: &ClassTraining, columns: &[RankedColumn], wanted: &[bool]) -> Result<Self, ModelError> {
        let mut runs = Self::default();
        if training.matrix.is_shared() {
            runs = Self::cached(training, columns)?.restricted(training, wanted)?;
        } else {
            runs.complete(training, columns, training.rows, |column| wanted[column])?;
        }
        // A loop over the steps is well predicted when it is as long as the last one.
        runs.runs.sort_by_key(|run| run.entries.len());
        Ok(runs)
    }

    #[inline]
    pub(super) fn steps(&self, run: usize) -> &[[u32; STEP]] {
        self.entries[self.runs[run].entries.clone()].as_chunks().0
    }

    fn cached(training: &ClassTraining, columns: &[RankedColumn]) -> Result<Arc<Self>, ModelError> {
        let matrix = training.matrix;
        let mut cached = matrix.cache::<RunCache>().0.lock().unwrap_or_else(PoisonError::into_inner);
        if cached.columns < columns.len() {
            Arc::make_mut(&mut cached).complete(training, columns, &matrix.all_rows(), |_| true)?;
        }
        Ok(Arc::clone(&cached))
    }

    /// Adds the runs of `rows` for the `wanted` columns that are not done yet.
    fn complete(
        &mut self,
        training: &ClassTraining,
        columns: &[RankedColumn],
        rows: &[u32],
        wanted: impl Fn(usize) -> bool,
    ) -> Result<(), ModelError> {
        let mut starts = Vec::new();
        let mut order = vec![0; rows.len()];
        for (number, column) in columns.iter().enumerate().skip(self.columns).filter(|&(number, _)| wanted(number)) {
            unless_stopped(training.stop)?;
            starts.clear();
            starts.resize(column.values.len(), 0);
            let commonest = with_ranks!(column, |ranks| sort(ranks, rows, &mut starts, &mut order));
            order[commonest.end..].reverse();
            for (descending, entries) in [(false, &order[..commonest.start]), (true, &order[commonest.end..])] {
                let start = self.entries.len();
                self.entries.extend_from_slice(entries);
                self.close(number, descending, start, rows.len() as u32);
            }
            self.columns = number + 1;
        }
        self.entries.shrink_to_fit();
        self.runs.sort_by_key(|run| run.entries.len());
        Ok(())
    }

    /// Keeps only the training rows of runs that hold all the matrix's, which is cheaper than sorting them afresh.
    fn restricted(&self, training: &ClassTraining, wanted: &[bool]) -> Result<Self, ModelError> {
        let absent = training.rows.len() as u32;
        let mut positions = vec![absent; training.matrix.rows() + 1];
        for (&row, at) in training.rows.iter().zip(0..) {
            positions[row as usize] = at;
        }
        let mut kept = Self { columns: self.columns, runs: Vec::with_capacity(self.runs.len()), entries: Vec::new() };
        kept.entries.reserve(self.entries.len().min((training.rows.len() + 2 * STEP) * self.columns));
        let mut buffer = vec![0; training.rows.len() + 1];
        for run in self.runs.iter().filter(|run| wanted[run.column]) {
            unless_stopped(training.stop)?;
            let mut count = 0;
            for &row in &self.entries[run.entries.clone()] {
                // The entry is written even if it is no training row, since a branch on that would often be
                // mispredicted.
                let position = positions[row as usize];
                buffer[count] = position;
                count += usize::from(position != absent);
            }
            let start = kept.entries.len();
            kept.entries.extend_from_slice(&buffer[..count]);
            kept.close(run.column, run.descending, start, absent);
        }
        Ok(kept)
    }

    /// Makes a run of the entries from `start` on, if there are any.
    fn close(&mut self, column: usize, descending: bool, start: usize, padding: u32) {
        let end = self.entries.len().next_multiple_of(STEP);
        if end > start {
            self.entries.resize(end, padding);
            self.runs.push(SortedRun { column, descending, entries: start..end });
        }
    }
}

/// A counting sort of the positions in `rows`. Returns the part of `order` that has the most common rank.
fn sort(ranks: &[impl Rank], rows: &[u32], starts: &mut [u32], order: &mut [u32]) -> Range<usize> {
    let rank = |row: u32| ranks[row as usize].get() as usize;
    for &row in rows {
        starts[rank(row)] += 1;
    }
    let most = starts.iter().copied().max().unwrap_or(0);
    let commonest = starts.iter().position(|&count| count == most).unwrap_or(0);
    counts_to_starts(starts);
    for (&row, at) in rows.iter().zip(0..) {
        let next = &mut starts[rank(row)];
        order[*next as usize] = at;
        *next += 1;
    }
    // Each rank's start has moved to its end.
    let end = starts[commonest];
    (end - most) as usize..end as usize
}

/// Replaces each count with the sum of those before it.
pub(super) fn counts_to_starts(counts: &mut [u32]) {
    let mut start = 0;
    for count in counts {
        let next = start + *count;
        *count = start;
        start = next;
    }
}
