//! Splits that test on later rows than they train on.

use rand::Rng as _;
use rand::seq::SliceRandom;
use rustc_hash::{FxHashMap, FxHashSet};

use super::sides::Split;
use crate::support::seed;

/// A pull uses the earliest rows up to a share drawn from here. Shares above 1 mean all, so that the latest rows, which
/// are most like the future, are tested often.
const USED_SHARE: std::ops::Range<f64> = 0.6..1.1;

#[derive(Debug)]
pub(super) struct TimeSplitter {
    /// Pairs of a row and its time.
    rows: Vec<(u32, u32)>,
    /// Each distinct time, ascending, with the number of rows up to and including it.
    steps: Vec<(u32, usize)>,
    test_fraction: f64,
    /// Whether the tested rows are always the last.
    tests_latest: bool,
}

impl TimeSplitter {
    /// `times` is indexed by row.
    pub(super) fn new(times: &[u32], rows: &[u32], test_fraction: f64, tests_latest: bool) -> Self {
        let rows: Vec<(u32, u32)> = rows.iter().map(|&row| (row, times[row as usize])).collect();
        let mut sorted: Vec<u32> = rows.iter().map(|&(_, time)| time).collect();
        sorted.sort_unstable();
        let mut steps = Vec::new();
        let mut so_far = 0;
        for equal in sorted.chunk_by(u32::eq) {
            so_far += equal.len();
            steps.push((equal[0], so_far));
        }
        Self { rows, steps, test_fraction, tests_latest }
    }

    pub(super) fn split(&self, seed: u64) -> Split {
        if self.steps.len() < 2 {
            return Split { train: self.rows.iter().map(|&(row, _)| row).collect(), test: Vec::new() };
        }
        let used_share = if self.tests_latest { 1.0 } else { seed::rng(seed).gen_range(USED_SHARE) };
        let end = self.step_nearest(used_share * self.rows.len() as f64).max(1);
        let origin = self.step_nearest((1.0 - self.test_fraction) * self.steps[end].1 as f64).min(end - 1);
        let (last_trained, last_tested) = (self.steps[origin].0, self.steps[end].0);
        let mut split = Split::default();
        for &(row, time) in self.rows.iter().filter(|&&(_, time)| time <= last_tested) {
            if time <= last_trained { &mut split.train } else { &mut split.test }.push(row);
        }
        split
    }

    /// The index of the step whose running count of rows is nearest to `rows`.
    fn step_nearest(&self, rows: f64) -> usize {
        let above = self.steps.partition_point(|step| (step.1 as f64) < rows).min(self.steps.len() - 1);
        let distance = |step: usize| (self.steps[step].1 as f64 - rows).abs();
        if above > 0 && distance(above - 1) < distance(above) { above - 1 } else { above }
    }
}

/// Removes each group that has rows on both sides of a split from one side. The share `test_fraction` of those groups
/// keep their test rows, and the others their training rows.
pub(super) fn part_groups(split: &mut Split, groups: &[u32], test_fraction: f64, seed: u64) {
    let group_of = |row: &u32| groups[*row as usize];
    let trained: FxHashSet<u32> = split.train.iter().map(group_of).collect();
    let mut on_both: Vec<u32> = split.test.iter().map(group_of).filter(|group| trained.contains(group)).collect();
    on_both.sort_unstable();
    on_both.dedup();
    on_both.shuffle(&mut seed::rng(seed));
    let tested = ((test_fraction * on_both.len() as f64).ceil() as usize).min(trained.len().saturating_sub(1));
    let stays_tested: FxHashMap<u32, bool> =
        on_both.iter().enumerate().map(|(at, &group)| (group, at < tested)).collect();
    split.train.retain(|row| stays_tested.get(&group_of(row)) != Some(&true));
    split.test.retain(|row| stays_tested.get(&group_of(row)) != Some(&false));
}
