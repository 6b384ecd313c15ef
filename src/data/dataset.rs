//! What models learn from: features, and for each row a class or a number, and perhaps a weight.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::edition::Edition;
use super::feature::Feature;
use super::inventory::ColumnUse;
use super::schema::Schema;
use super::split::SplitPlan;
use super::task::Task;
use super::values::{Values, count_codes};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Dataset {
    /// One for each of the schema's fields, then those derived from them.
    pub(crate) columns: Vec<Feature>,
    /// Places in `classes`. For a numeric target, the band that each number falls in: splits are stratified by these,
    /// and the checks for leaks and dependent rows compare them.
    pub(crate) labels: Vec<u32>,
    /// The names of the classes. Empty in regression.
    pub(crate) classes: Vec<String>,
    /// Each row's target in regression. Empty in classification.
    pub(crate) numbers: Vec<f64>,
    /// Each row's weight, which is above 0.
    pub(crate) weights: Option<Vec<f32>>,
    /// Where each row was in the table. Only a custom metric asks, so a cluster is not told.
    #[serde(skip)]
    pub(crate) table_rows: Vec<u32>,
    pub(crate) plan: SplitPlan,
    pub(crate) edition: Edition,
    pub(crate) target: String,
    /// How to read more rows like these.
    pub(crate) schema: Schema,
    pub(crate) inventory: Vec<ColumnUse>,
    /// What was read, in a few lines.
    pub(crate) account: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

impl Dataset {
    pub(crate) fn rows(&self) -> usize {
        self.labels.len()
    }

    pub(crate) fn task(&self) -> Task {
        if self.numbers.is_empty() { Task::Classification } else { Task::Regression }
    }

    /// The features that are columns of the table.
    pub(crate) fn source_columns(&self) -> &[Feature] {
        &self.columns[..self.schema.fields.len()]
    }

    /// The number of rows in each class or band.
    pub(super) fn label_rows(&self) -> Vec<usize> {
        count_codes(&self.labels, self.labels.iter().max().map_or(0, |&last| last as usize + 1))
    }

    /// The number of rows in each class. Empty in regression.
    pub(crate) fn class_rows(&self) -> Vec<usize> {
        if self.classes.is_empty() { Vec::new() } else { count_codes(&self.labels, self.classes.len()) }
    }

    /// The class that average precision looks for: the rarer of two, or else the second.
    pub(crate) fn positive_class(&self) -> usize {
        usize::from(!matches!(self.class_rows()[..], [first, second] if first < second))
    }

    pub(crate) fn weight(&self, row: u32) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row as usize].into())
    }

    pub(crate) fn labels_of(&self, rows: &[u32]) -> Vec<u32> {
        rows.iter().map(|&row| self.labels[row as usize]).collect()
    }

    /// The numeric targets of `rows`. Empty in classification.
    pub(crate) fn numbers_of(&self, rows: &[u32]) -> Vec<f64> {
        rows.iter().filter_map(|&row| self.numbers.get(row as usize).copied()).collect()
    }

    /// The lowest and highest of a numeric target.
    pub(crate) fn range(&self) -> [f64; 2] {
        self.numbers
            .iter()
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &number| [low.min(number), high.max(number)])
    }

    pub(crate) fn weights_of(&self, rows: &[u32]) -> Option<Vec<f32>> {
        self.weights.as_ref().map(|weights| rows.iter().map(|&row| weights[row as usize]).collect())
    }

    /// Each class's share of the weight of `rows`.
    pub(crate) fn class_shares(&self, rows: &[u32]) -> Vec<f64> {
        let mut totals = vec![0.0; self.classes.len()];
        for &row in rows {
            totals[self.labels[row as usize] as usize] += self.weight(row);
        }
        let all: f64 = totals.iter().sum();
        totals.into_iter().map(|total| total / all).collect()
    }

    /// Whether the columns need no encoding: all are numbers that fit single precision, and none is missing.
    pub(crate) fn is_plain(&self) -> bool {
        self.columns.iter().all(|column| match &*column.values {
            Values::Numbers(numbers) => !column.needs_ranks && !numbers.iter().any(|number| number.is_nan()),
            Values::Categories { .. } => false,
        })
    }

    /// A hash of the values, whatever their spelling in the file. Stored results hold it, so it must never change.
    pub(crate) fn digest(&self) -> String {
        let mut hasher = Xxh3::new();
        let mut bytes = Vec::new();
        for column in self.source_columns() {
            bytes.clear();
            bytes.extend((0..self.rows()).flat_map(|row| column.values.bits(row).to_le_bytes()));
            hasher.update(&bytes);
        }
        let keys = [&self.plan.groups, &self.plan.times].into_iter().flatten().flat_map(|key| key.values.iter());
        let weights = self.weights.iter().flatten().map(|weight| weight.to_bits());
        let words = self.labels.iter().chain(keys).copied().chain(weights);
        hasher.update(&words.flat_map(u32::to_le_bytes).collect::<Vec<_>>());
        hasher.update(&self.numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>());
        format!("{:016x}", hasher.digest())
    }
}
