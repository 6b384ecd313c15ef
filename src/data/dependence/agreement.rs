//! How much pairs of rows share their label.

use crate::data::column::Column;
use crate::data::dataset::Dataset;
use crate::support::seed;

/// Standard errors. Many columns of many tables are looked at, and a false alarm teaches users to ignore them all.
const BEYOND_CHANCE: f64 = 4.5;
/// With a rare class, a few lucky pairs would otherwise look like a pattern.
const FEWEST_EXPECTED_DISAGREEMENTS: f64 = 8.0;

/// A column of the table that could tie rows together.
pub(crate) struct Suspect<'a> {
    pub(crate) column: &'a Column,
    /// The table's row for each of the dataset's.
    pub(crate) rows: &'a [u32],
    /// Whether it was left out as an id.
    pub(crate) is_id: bool,
}

impl Suspect<'_> {
    /// Each of the dataset's `rows` that has a value, with that value, by value. Equal values are in random order, so
    /// that a file sorted by class does not line them up.
    pub(super) fn sorted(&self, rows: &[u32]) -> Vec<(f64, u32)> {
        let in_table = |row: u32| self.rows[row as usize] as usize;
        let filled = rows.iter().filter(|&&row| !self.column.values.is_gap(in_table(row)));
        shuffled_within_ties(filled.map(|&row| (self.column.values.key(in_table(row)), row)).collect())
    }
}

pub(super) fn shuffled_within_ties(mut keyed: Vec<(f64, u32)>) -> Vec<(f64, u32)> {
    keyed.sort_by_cached_key(|&(_, row)| seed::derive(0, row.into()));
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
    keyed
}

/// The rows that follow each other in `sorted`, where `pairs_up` says so of their values.
pub(super) fn neighbours(sorted: &[(f64, u32)], pairs_up: fn(f64, f64) -> bool) -> impl Iterator<Item = (u32, u32)> {
    sorted.windows(2).filter(move |pair| pairs_up(pair[0].0, pair[1].0)).map(|pair| (pair[0].1, pair[1].1))
}

/// A dataset's labels, and how often two of them differ by chance.
pub(super) struct Labels<'a> {
    labels: &'a [u32],
    differ_by_chance: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Agreement {
    pub(super) pairs: f64,
    pub(super) disagreements: f64,
    expected: f64,
}

impl<'a> Labels<'a> {
    pub(super) fn of(dataset: &'a Dataset) -> Self {
        let share = |&rows: &usize| rows as f64 / dataset.rows() as f64;
        let agree_by_chance: f64 = dataset.class_rows().iter().map(|rows| share(rows).powi(2)).sum();
        Self { labels: &dataset.labels, differ_by_chance: 1.0 - agree_by_chance }
    }

    pub(super) fn agreement(&self, pairs: impl Iterator<Item = (u32, u32)>) -> Agreement {
        let mut agreement = Agreement { pairs: 0.0, disagreements: 0.0, expected: 0.0 };
        for (a, b) in pairs {
            agreement.pairs += 1.0;
            agreement.disagreements += f64::from(self.labels[a as usize] != self.labels[b as usize]);
        }
        Agreement { expected: agreement.pairs * self.differ_by_chance, ..agreement }
    }
}

impl Agreement {
    /// Cohen's kappa: 0 for chance, 1 if every pair agrees.
    pub(super) fn strength(self) -> f64 {
        if self.expected > 0.0 { 1.0 - self.disagreements / self.expected } else { 0.0 }
    }

    /// Whether it is this strong, and no accident.
    pub(super) fn reaches(self, strength: f64) -> bool {
        self.strength() >= strength
            && self.strength() * self.pairs.sqrt() >= BEYOND_CHANCE
            && self.expected >= FEWEST_EXPECTED_DISAGREEMENTS
    }

    /// `97% of the time, against 51% by chance`
    pub(super) fn in_words(self) -> String {
        let [found, by_chance] = [self.disagreements, self.expected].map(|count| 100.0 * (1.0 - count / self.pairs));
        format!("{found:.0}% of the time, against {by_chance:.0}% by chance")
    }
}
