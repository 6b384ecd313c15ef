//! A column with few values, as lists of the training rows that have each value and class.
//!
//! Adding up along a list stores to no address that depends on the data, unlike adding each row to its cell. The sums
//! are whole numbers, so they are the same.

use super::exact::{ExactWeights, weight};
use super::runs::counts_to_starts;
use crate::models::training::ClassTraining;
use crate::models::trees::ranks::{Rank, RankedColumn, with_ranks};

pub(super) struct Tiers {
    pub(super) column: usize,
    /// This rank's rows are not listed, since its weights are the totals less those of the other ranks.
    commonest: usize,
    /// Positions in the training rows, by rank and then class.
    entries: Vec<u32>,
    /// Where each rank and class starts in `entries`, and the last one ends.
    starts: Vec<u32>,
}

impl Tiers {
    /// Whether the lists would be long enough to repay their upkeep.
    pub(super) fn suit(column: &RankedColumn, training: &ClassTraining) -> bool {
        4 * column.values.len() * training.targets.classes <= training.rows.len()
    }

    pub(super) fn new(number: usize, column: &RankedColumn, training: &ClassTraining) -> Self {
        let classes = training.targets.classes;
        let cell_of_each_row: Vec<u32> = with_ranks!(column, |ranks| {
            let cell = |(&row, label): (&u32, &u32)| ranks[row as usize].get() * classes as u32 + label;
            training.rows.iter().zip(training.targets.labels).map(cell).collect()
        });
        let mut starts = vec![0; column.values.len() * classes + 1];
        for &cell in &cell_of_each_row {
            starts[cell as usize] += 1;
        }
        let rows_by_rank = starts.chunks_exact(classes).map(|counts| counts.iter().sum::<u32>());
        let (commonest, _) = rows_by_rank.enumerate().max_by_key(|&(_, rows)| rows).unwrap_or_default();
        let unlisted = commonest * classes..(commonest + 1) * classes;
        starts[unlisted.clone()].fill(0);
        counts_to_starts(&mut starts);

        // The unlisted rows are written behind the others and then cut off, which saves a branch for each row.
        let listed = starts[starts.len() - 1];
        let mut next = starts.clone();
        next[unlisted].fill(listed);
        let mut entries = vec![0; cell_of_each_row.len()];
        for (&cell, at) in cell_of_each_row.iter().zip(0..) {
            let next = &mut next[cell as usize];
            entries[*next as usize] = at;
            *next += 1;
        }
        entries.truncate(listed as usize);
        entries.shrink_to_fit();
        Self { column: number, commonest, entries, starts }
    }

    /// Sets `cells` to the weight of each rank and class. `running` is scratch space.
    pub(super) fn weigh(&self, weights: &ExactWeights, running: &mut Vec<i64>, cells: &mut Vec<i64>) {
        let words = weights.words();
        let totals = &weights.totals;
        // The weight of all entries before each, four to a turn of the loop.
        running.resize(running.len().max(self.entries.len() + 1), 0);
        let mut sum = 0;
        let mut add = |entries: &[u32], after: &mut [i64]| {
            for (&at, after) in entries.iter().zip(after) {
                sum += weight(words[at as usize]);
                *after = sum;
            }
        };
        let (fours, rest) = self.entries.as_chunks::<4>();
        let (after_fours, after_rest) = running[1..].split_at_mut(4 * fours.len());
        for (four, after) in fours.iter().zip(after_fours.as_chunks_mut::<4>().0) {
            add(four, after);
        }
        add(rest, after_rest);

        cells.clear();
        cells.extend(self.starts.array_windows().map(|&[start, end]| running[end as usize] - running[start as usize]));
        for (class, total) in totals.iter().enumerate() {
            let listed: i64 = cells[class..].iter().step_by(totals.len()).sum();
            cells[self.commonest * totals.len() + class] = total - listed;
        }
    }
}
