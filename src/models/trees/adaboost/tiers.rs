//! A column with few values, as lists of the training rows that have each value and class.

use super::exact::{ExactWeights, weight};
use crate::models::Training;
use crate::models::trees::loops::batched;
use crate::models::trees::ranks::{Rank, RankedColumn, with_ranks};
use crate::models::trees::sort::counts_to_starts;

pub(super) struct Tiers {
    pub(super) column: usize,
    /// Its rows are not listed, since their weights are what the others leave.
    commonest: usize,
    /// Positions in the training rows, by rank and then class.
    entries: Vec<u32>,
    /// Where each rank and class starts in `entries`, and the last one ends.
    starts: Vec<u32>,
}

impl Tiers {
    /// Whether the lists would be long enough to repay their upkeep.
    pub(super) fn suit(column: &RankedColumn, rows: usize, classes: usize) -> bool {
        4 * column.values.len() * classes <= rows
    }

    pub(super) fn new(
        number: usize,
        column: &RankedColumn,
        training: &Training,
        labels: &[u32],
        classes: usize,
    ) -> Self {
        let cells: Vec<u32> = with_ranks!(column, |ranks| {
            let cell = |(&row, label): (&u32, &u32)| ranks[row as usize].get() * classes as u32 + label;
            training.rows.iter().zip(labels).map(cell).collect()
        });
        let mut starts = vec![0; column.values.len() * classes + 1];
        batched(&cells, |&cell| cell as usize, |_, cell| starts[cell] += 1);
        let sizes = starts.chunks_exact(classes).map(|counts| counts.iter().sum::<u32>());
        let (commonest, unlisted) = sizes.enumerate().max_by_key(|&(_, size)| size).unwrap_or_default();
        let skipped = commonest * classes..(commonest + 1) * classes;
        starts[skipped.clone()].fill(0);
        counts_to_starts(&mut starts);
        let (mut listed, mut count) = (vec![0; cells.len() + 1], 0);
        let mut at = 0;
        batched(
            &cells,
            |&cell| (cell as usize).wrapping_sub(skipped.start) >= classes,
            |_, is_listed| {
                listed[count] = at;
                (count, at) = (count + usize::from(is_listed), at + 1);
            },
        );
        let (mut entries, mut next) = (vec![0; cells.len() - unlisted as usize], starts.clone());
        batched(
            &listed[..count],
            |&at| cells[at as usize] as usize,
            |&at, cell| {
                entries[next[cell] as usize] = at;
                next[cell] += 1;
            },
        );
        Self { column: number, commonest, entries, starts }
    }

    /// Sets `cells` to the weight of each rank and class. `running` is scratch space.
    pub(super) fn weigh(&self, weights: &ExactWeights, running: &mut Vec<i64>, cells: &mut Vec<i64>) {
        let (words, totals, mut sum) = (weights.words(), &weights.totals, 0);
        running.resize(running.len().max(self.entries.len() + 1), 0);
        running[0] = sum;
        let (entries, rest) = self.entries.as_chunks::<4>();
        let (after_fours, after_rest) = running[1..].split_at_mut(4 * entries.len());
        let mut add = |entries: &[u32], after: &mut [i64]| {
            for (&at, after) in entries.iter().zip(after) {
                sum += weight(words[at as usize]);
                *after = sum;
            }
        };
        entries.iter().zip(after_fours.as_chunks_mut::<4>().0).for_each(|(entries, after)| add(entries, after));
        add(rest, after_rest);
        cells.clear();
        cells.extend(self.starts.array_windows().map(|&[start, end]| running[end as usize] - running[start as usize]));
        for (class, total) in totals.iter().enumerate() {
            let listed: i64 = cells[class..].iter().step_by(totals.len()).sum();
            cells[self.commonest * totals.len() + class] = total - listed;
        }
    }
}
