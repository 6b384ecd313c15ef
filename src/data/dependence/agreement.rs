//! How much pairs of rows share their label.

use statrs::statistics::Statistics;

use crate::data::column::Column;
use crate::data::dataset::Dataset;
use crate::data::task::Task;
use crate::support::seed;

/// The standard errors by which agreement must exceed chance. The bar is high because many columns are tested, and
/// false alarms make users ignore true ones.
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
    /// The column of codes that it is a part of, if it is one.
    pub(crate) code: Option<&'a Column>,
}

impl Suspect<'_> {
    /// Pairs of a value and its row, for those of `rows` that have one, sorted by value. Ties are in random order, so
    /// that a file sorted by class does not line them up.
    pub(super) fn sorted(&self, rows: &[u32]) -> Vec<(f64, u32)> {
        let in_table = |row: u32| self.rows[row as usize] as usize;
        let filled = rows.iter().filter(|&&row| !self.column.values.is_missing(in_table(row)));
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

/// A dataset's labels, and how much two of them differ by chance.
pub(super) struct Labels<'a> {
    labels: &'a [u32],
    differ_by_chance: f64,
    /// For the bands of a numeric target, the mean squared distance of two at random, which counts as 1.
    band_spread: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Agreement {
    pub(super) pairs: f64,
    pub(super) disagreements: f64,
    expected: f64,
    is_of_bands: bool,
}

impl<'a> Labels<'a> {
    pub(super) fn of(dataset: &'a Dataset) -> Self {
        let shares: Vec<f64> = dataset.label_rows().iter().map(|&rows| rows as f64 / dataset.rows() as f64).collect();
        if dataset.task() == Task::Classification {
            let differ_by_chance = 1.0 - shares.iter().map(|share| share * share).sum::<f64>();
            return Self { labels: &dataset.labels, differ_by_chance, band_spread: None };
        }
        let moment =
            |power| shares.iter().zip(0..).map(|(share, band)| share * f64::from(band).powi(power)).sum::<f64>();
        let spread = 2.0 * (moment(2) - moment(1).powi(2));
        Self {
            labels: &dataset.labels,
            differ_by_chance: f64::from(spread > 0.0),
            band_spread: Some(spread.max(1e-12)),
        }
    }

    fn difference(&self, a: u32, b: u32) -> f64 {
        let distance = f64::from(self.labels[a as usize].abs_diff(self.labels[b as usize]));
        self.band_spread.map_or(distance.min(1.0), |spread| distance * distance / spread)
    }

    /// The lag-one autocorrelation of the labels of rows that are `sorted` by time. A numeric target's steady rise or
    /// fall is taken out first: that is a signal, and leaves the rows as independent as they are without it.
    pub(super) fn autocorrelation(&self, sorted: &[(f64, u32)]) -> f64 {
        let correlation = self.agreement(neighbours(sorted, |_, _| true)).correlation();
        if self.band_spread.is_none() {
            return correlation;
        }
        let bands = &Vec::from_iter(sorted.iter().map(|&(_, row)| f64::from(self.labels[row as usize])));
        let places = &Vec::from_iter((0..sorted.len()).map(|place| place as f64));
        let explained = bands.covariance(places).powi(2) / (bands.variance() * places.variance());
        // Neighbours differ as much as before, and the variance that this is set against is what the trend leaves.
        1.0 - (1.0 - correlation) / (1.0 - explained)
    }

    pub(super) fn agreement(&self, pairs: impl Iterator<Item = (u32, u32)>) -> Agreement {
        let mut agreement =
            Agreement { pairs: 0.0, disagreements: 0.0, expected: 0.0, is_of_bands: self.band_spread.is_some() };
        for (a, b) in pairs {
            agreement.pairs += 1.0;
            agreement.disagreements += self.difference(a, b);
        }
        Agreement { expected: agreement.pairs * self.differ_by_chance, ..agreement }
    }
}

impl Agreement {
    /// Cohen's kappa: 0 for chance, 1 if every pair agrees.
    pub(super) fn strength(self) -> f64 {
        // The kappa that two halves of a normal target would have at that correlation.
        if self.is_of_bands {
            std::f64::consts::FRAC_2_PI * self.correlation().max(-1.0).asin()
        } else {
            self.correlation()
        }
    }

    pub(super) fn correlation(self) -> f64 {
        if self.expected > 0.0 { 1.0 - self.disagreements / self.expected } else { 0.0 }
    }

    /// Whether the agreement is at least this strong, and statistically significant.
    pub(super) fn reaches(self, strength: f64) -> bool {
        self.strength() >= strength
            && self.strength() * self.pairs.sqrt() >= BEYOND_CHANCE
            && self.expected >= FEWEST_EXPECTED_DISAGREEMENTS
    }

    /// A clause for a warning, such as `share their label 97% of the time, against 51% by chance`.
    pub(super) fn in_words(self) -> String {
        if self.is_of_bands {
            return format!("have similar targets, with a rank correlation of {:.2}", self.correlation());
        }
        let [found, by_chance] = [self.disagreements, self.expected].map(|count| 100.0 * (1.0 - count / self.pairs));
        format!("share their label {found:.0}% of the time, against {by_chance:.0}% by chance")
    }
}
