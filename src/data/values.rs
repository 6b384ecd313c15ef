//! The values of one column.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Values {
    /// NaN is a missing value. Dates are days since 1970.
    Numbers(Vec<f64>),
    /// Places in `levels`, which are in order of first appearance. A missing value is the level `""`.
    Categories { codes: Vec<u32>, levels: Vec<String> },
}

/// Categories, gathered a cell at a time.
#[derive(Default)]
pub(super) struct Categories {
    codes: Vec<u32>,
    levels: Vec<String>,
    index: FxHashMap<String, u32>,
}

impl Categories {
    pub(super) fn push(&mut self, cell: &str) {
        let code = self.index.get(cell).copied().unwrap_or_else(|| {
            self.index.insert(cell.into(), self.levels.len() as u32);
            self.levels.push(cell.into());
            self.levels.len() as u32 - 1
        });
        self.codes.push(code);
    }

    pub(super) fn finish(self) -> Values {
        Values::Categories { codes: self.codes, levels: self.levels }
    }
}

impl Values {
    pub(super) fn categories(cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut categories = Categories::default();
        for cell in cells {
            categories.push(cell.as_ref());
        }
        categories.finish()
    }

    pub(crate) fn rows(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Categories { codes, .. } => codes.len(),
        }
    }

    /// The value as a number that is equal for equal values.
    pub(crate) fn key(&self, row: usize) -> f64 {
        match self {
            Self::Numbers(numbers) => numbers[row],
            Self::Categories { codes, .. } => f64::from(codes[row]),
        }
    }

    /// The value as bits that are equal just for equal values, missing values included.
    pub(super) fn bits(&self, row: usize) -> u64 {
        let key = self.key(row);
        if key.is_nan() { u64::MAX } else { (key + 0.0).to_bits() }
    }

    pub(super) fn is_missing(&self, row: usize) -> bool {
        match self {
            Self::Numbers(numbers) => numbers[row].is_nan(),
            Self::Categories { codes, levels } => levels[codes[row] as usize].is_empty(),
        }
    }

    pub(super) fn missing_count(&self) -> usize {
        (0..self.rows()).filter(|&row| self.is_missing(row)).count()
    }

    /// The values of `rows` alone. Categories keep all their levels.
    pub(super) fn select(&self, rows: &[u32]) -> Self {
        match self {
            Self::Numbers(numbers) => Self::Numbers(rows.iter().map(|&row| numbers[row as usize]).collect()),
            Self::Categories { codes, levels } => Self::Categories {
                codes: rows.iter().map(|&row| codes[row as usize]).collect(),
                levels: levels.clone(),
            },
        }
    }
}

/// How often each of `levels` codes occurs.
pub(super) fn count_codes(codes: &[u32], levels: usize) -> Vec<usize> {
    let mut counts = vec![0; levels];
    for &code in codes {
        counts[code as usize] += 1;
    }
    counts
}

/// pandas writes 1 as 1.0 once a column has a missing value, and the two are one level.
pub(super) fn canonical(text: &str) -> &str {
    let whole = text.strip_suffix(".0").or(text.strip_suffix(",0"));
    whole.filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(text)
}
