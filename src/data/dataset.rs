//! What models learn from: features, and a class for each row.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::schema::Schema;
use super::values::{Feature, Values, count_codes};
use crate::support::buffer::Buffer;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Dataset {
    pub(crate) columns: Vec<Feature>,
    /// Places in `classes`.
    pub(crate) labels: Vec<u32>,
    pub(crate) classes: Vec<String>,
    pub(crate) target: String,
    /// How to read more rows like these.
    pub(crate) schema: Schema,
    /// What was read, in a few lines.
    pub(crate) account: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

impl Dataset {
    pub(crate) fn rows(&self) -> usize {
        self.labels.len()
    }

    pub(crate) fn class_rows(&self) -> Vec<usize> {
        count_codes(&self.labels, self.classes.len())
    }

    /// Whether models can take the values as they are.
    pub(crate) fn is_plain(&self) -> bool {
        self.columns
            .iter()
            .all(|column| matches!(&*column.values, Values::Numbers(numbers) if !numbers.iter().any(|n| n.is_nan())))
    }

    /// The values of a plain dataset, row by row, and the number of columns.
    pub(crate) fn matrix_values(&self) -> (Buffer<f32>, usize) {
        let rows: Vec<u32> = (0..self.rows() as u32).collect();
        (super::encode::Encoder::plain(self.columns.len()).encode(&self.columns, &rows), self.columns.len())
    }

    /// Depends on the values alone, not on how the file spelled them. Stored results hold it, so it never changes.
    pub(crate) fn digest(&self) -> String {
        let mut hasher = Xxh3::new();
        let mut bytes = Vec::new();
        for column in &self.columns {
            bytes.clear();
            let canonical = |value: f64| if value.is_nan() { u64::MAX } else { (value + 0.0).to_bits() };
            bytes.extend((0..self.rows()).flat_map(|row| canonical(column.values.key(row)).to_le_bytes()));
            hasher.update(&bytes);
        }
        hasher.update(&self.labels.iter().flat_map(|label| label.to_le_bytes()).collect::<Vec<_>>());
        format!("{:016x}", hasher.digest())
    }
}
