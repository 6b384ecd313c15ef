//! The split plan: the groups and the order in time that every split must respect.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::groups::GroupSplitter;
use super::rows::RowSplitter;
use super::sides::Split;
use super::times::{TimeSplitter, part_groups};
use crate::support::seed;

/// With fewer groups or times, nearly every split would be the same one.
const FEWEST_KEYS: usize = 4;
const FOLDS: usize = 5;
/// The number of folds in time. The first has no earlier rows to learn from, so they are smaller than random folds.
const STRETCHES: usize = 10;

/// By default any row may be tested on a model of any others.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SplitPlan {
    /// Rows of one group stay on one side.
    pub(crate) groups: Option<Key>,
    /// Test rows are later than all training rows. The values ascend with time.
    pub(crate) times: Option<Key>,
}

/// Each row's group or time, as a whole number.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Key {
    /// The flag that asked for it, for messages.
    pub(crate) flag: String,
    pub(crate) values: Arc<Vec<u32>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Many different splits. The paper's are not stratified.
    Pulls { stratified: bool },
    /// One split whose test rows stand for new data, so in time they are the latest.
    Holdout,
}

#[derive(Debug)]
pub(crate) struct Splitter(Method);

#[derive(Debug)]
enum Method {
    Rows(RowSplitter),
    Groups(GroupSplitter),
    Times { splitter: TimeSplitter, groups: Option<Arc<Vec<u32>>>, test_fraction: f64 },
}

/// A partition of rows for cross-fitting: each fold in turn is the validation fold, and others are its training folds.
pub(crate) struct Folds {
    pub(crate) of_row: Vec<usize>,
    pub(crate) count: usize,
    only_earlier: bool,
}

impl SplitPlan {
    pub(crate) fn is_by_row(&self) -> bool {
        self.groups.is_none() && self.times.is_none()
    }

    /// Splits `rows`, which ascend; `labels` is indexed by row. With too few rows, groups or times a side is empty.
    pub(crate) fn splitter(&self, labels: &[u32], rows: Vec<u32>, test_fraction: f64, purpose: Purpose) -> Splitter {
        Splitter(match (&self.times, &self.groups) {
            (Some(times), groups) => Method::Times {
                splitter: TimeSplitter::new(&times.values, &rows, test_fraction, purpose == Purpose::Holdout),
                groups: groups.as_ref().map(|groups| Arc::clone(&groups.values)),
                test_fraction,
            },
            (None, Some(groups)) => Method::Groups(GroupSplitter::new(labels, &groups.values, rows, test_fraction)),
            (None, None) => {
                let stratified = purpose != Purpose::Pulls { stratified: false };
                Method::Rows(RowSplitter::new(labels, rows, test_fraction, stratified))
            }
        })
    }

    /// An error message, with its cure, if `rows` have too few groups or times to be split in several ways.
    pub(crate) fn shortage(&self, rows: &[u32]) -> Option<String> {
        [(&self.groups, "groups"), (&self.times, "distinct times")].into_iter().find_map(|(key, plural)| {
            let Key { flag, values } = key.as_ref()?;
            let count = rows.iter().map(|&row| values[row as usize]).collect::<FxHashSet<_>>().len();
            (count < FEWEST_KEYS).then(|| {
                let cure = "name a column with more values, add rows, or hold fewer out";
                format!("too few {plural} for {flag}: the search has {count} and needs at least {FEWEST_KEYS}; {cure}")
            })
        })
    }

    pub(crate) fn folds(&self, rows: &[u32], seed: u64) -> Folds {
        self.parts(rows, if self.times.is_some() { STRETCHES } else { FOLDS }, seed)
    }

    /// The rows in `count` parts, some of which may be empty: stretches of time, or else random rows or groups.
    pub(crate) fn parts(&self, rows: &[u32], count: usize, seed: u64) -> Folds {
        let Some(Key { values: times, .. }) = &self.times else {
            let unit = |row: u32| self.groups.as_ref().map_or(row, |groups| groups.values[row as usize]);
            let of_row = rows.iter().map(|&row| (seed::derive(seed, unit(row).into()) % count as u64) as usize);
            return Folds { of_row: of_row.collect(), count, only_earlier: false };
        };
        let mut sorted: Vec<u32> = rows.iter().map(|&row| times[row as usize]).collect();
        sorted.sort_unstable();
        let earlier_rows = |row: u32| sorted.partition_point(|&time| time < times[row as usize]);
        let of_row = rows.iter().map(|&row| count * earlier_rows(row) / rows.len()).collect();
        Folds { of_row, count, only_earlier: true }
    }
}

impl Splitter {
    pub(crate) fn split(&self, seed: u64) -> Split {
        match &self.0 {
            Method::Rows(splitter) => splitter.split(seed),
            Method::Groups(splitter) => splitter.split(seed),
            Method::Times { splitter, groups, test_fraction } => {
                let mut split = splitter.split(seed);
                if let Some(groups) = groups {
                    part_groups(&mut split, groups, *test_fraction, seed::derive(seed, 0));
                }
                split
            }
        }
    }
}

impl Folds {
    /// Whether what is learned for the fold `validation` may use the labels of the fold `training`.
    pub(crate) fn may_train(&self, training: usize, validation: usize) -> bool {
        if self.only_earlier { training < validation } else { training != validation }
    }
}
