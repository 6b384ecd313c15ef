//! Rows that stand in the table more than once.

use rand::seq::SliceRandom;
use rustc_hash::{FxHashMap, FxHashSet};

use super::agreement::Labels;
use crate::data::dataset::Dataset;
use crate::data::feature::fingerprints;
use crate::data::split::{Key, SplitPlan};
use crate::support::seed;

/// Fewer copies than this share of the rows hardly move a score.
const SMALLEST_SHARE: f64 = 0.05;
/// A warning needs this many times the copies that independent columns would give by chance.
const FAR_MORE: usize = 3;
/// Rows that are alike by coincidence, as related columns make them, often differ in their label. Real copies do not.
const LEAST_AGREEMENT: f64 = 0.8;

pub(super) struct Copies {
    /// The first row with each set of features.
    pub(super) originals: Vec<u32>,
    /// An original and a copy, for every row that is a copy.
    pairs: Vec<(u32, u32)>,
}

impl Copies {
    pub(super) fn of(dataset: &Dataset) -> Self {
        let mut first_with = FxHashMap::default();
        let mut copies = Self { originals: Vec::new(), pairs: Vec::new() };
        for (row, print) in (0..).zip(fingerprints(dataset.source_columns(), dataset.rows(), |_, row| row)) {
            match *first_with.entry(print).or_insert(row) {
                first if first == row => copies.originals.push(row),
                first => copies.pairs.push((first, row)),
            }
        }
        copies
    }

    pub(super) fn are_kept_together(&self, plan: &SplitPlan) -> bool {
        let joins = |key: &Key| self.pairs.iter().all(|&(a, b)| key.values[a as usize] == key.values[b as usize]);
        [&plan.groups, &plan.times].into_iter().flatten().any(joins)
    }

    pub(super) fn warning(&self, dataset: &Dataset, labels: &Labels) -> Option<String> {
        let (copies, rows) = (self.pairs.len(), dataset.rows());
        let is_suspicious = copies as f64 >= SMALLEST_SHARE * rows as f64
            && labels.agreement(self.pairs.iter().copied()).reaches(LEAST_AGREEMENT)
            && copies > FAR_MORE * by_chance(dataset);
        is_suspicious.then(|| {
            format!(
                "{copies} of {rows} rows are copies of other rows, far more than chance gives. A model that has seen \
                 one is tested on its twin, which flatters the score; --group-duplicates keeps them together"
            )
        })
    }
}

/// The number of copies that chance gives, found by shuffling each column independently.
fn by_chance(dataset: &Dataset) -> usize {
    let rows = dataset.rows();
    let mut order: Vec<usize> = (0..rows).collect();
    order.shuffle(&mut seed::rng(0));
    // Each column starts elsewhere in the one shuffled order.
    let starts: Vec<usize> =
        (0..dataset.columns.len()).map(|column| seed::derive(1, column as u64) as usize % rows).collect();
    let prints = fingerprints(dataset.source_columns(), rows, |column, row| order[(row + starts[column]) % rows]);
    rows - prints.into_iter().collect::<FxHashSet<_>>().len()
}
