//! A column that models learn from.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::values::Values;
use super::words::Words;
use crate::support::seed;

/// A named column of values, which it shares with the table that it came from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Feature {
    pub(crate) name: String,
    pub(crate) values: Arc<Values>,
    /// Whether single precision would merge numbers that differ, so that trees must be given their ranks.
    pub(crate) needs_ranks: bool,
    /// The words of each distinct text, if it is free text. `values` then says which text each row has.
    pub(crate) words: Option<Words>,
    /// Whether it is two categories taken as one.
    pub(crate) is_pair: bool,
    /// The features that its parts give, if it is a code.
    pub(crate) code_parts: Vec<Feature>,
    /// Whether it is a code that hardly repeats, so that models learn only from its parts.
    pub(crate) is_only_parts: bool,
}

impl Feature {
    pub(crate) fn new(name: impl Into<String>, values: impl Into<Arc<Values>>) -> Self {
        Self {
            name: name.into(),
            values: values.into(),
            needs_ranks: false,
            words: None,
            is_pair: false,
            code_parts: Vec::new(),
            is_only_parts: false,
        }
    }

    /// The values of `rows`, for a model to predict from. It knows categories by their codes, so the names are dropped.
    pub(crate) fn at_rows(&self, rows: impl Iterator<Item = u32>) -> Self {
        self.at_listed_rows(&Vec::from_iter(rows))
    }

    fn at_listed_rows(&self, rows: &[u32]) -> Self {
        let code_parts = self.code_parts.iter().map(|part| part.at_listed_rows(rows)).collect();
        let rows = rows.iter().copied();
        let values = match &*self.values {
            Values::Numbers(numbers) => Values::Numbers(rows.map(|row| numbers[row as usize]).collect()),
            Values::Categories { codes, .. } => {
                Values::Categories { codes: rows.map(|row| codes[row as usize]).collect(), levels: Vec::new() }
            }
        };
        Self { values: Arc::new(values), code_parts, ..self.clone() }
    }
}

/// For each row, a number that is equal for rows with equal features. `source` says which row to take each column's
/// value from, given the column's place.
pub(super) fn fingerprints(features: &[Feature], rows: usize, source: impl Fn(usize, usize) -> usize) -> Vec<u64> {
    let mut prints = vec![0; rows];
    for (place, feature) in features.iter().enumerate() {
        for (row, print) in prints.iter_mut().enumerate() {
            *print = seed::derive(*print, feature.values.bits(source(place, row)));
        }
    }
    prints
}
