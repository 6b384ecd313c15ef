//! What a result and a journal keep of their table. A new field needs `#[serde(default)]`.

use serde::{Deserialize, Serialize};

use crate::data::Dataset;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct DatasetSummary {
    pub(crate) rows: usize,
    pub(crate) features: usize,
    pub(crate) target: String,
    pub(crate) classes: Vec<String>,
    pub(crate) class_rows: Vec<usize>,
    pub(crate) digest: String,
}

impl DatasetSummary {
    pub(crate) fn of(dataset: &Dataset) -> Self {
        Self {
            rows: dataset.rows(),
            features: dataset.source_columns().len(),
            target: dataset.target.clone(),
            classes: dataset.classes.clone(),
            class_rows: dataset.class_rows(),
            digest: dataset.digest(),
        }
    }
}

/// What differs between two summaries, a line each.
pub(crate) fn data_changes(before: Option<&DatasetSummary>, after: Option<&DatasetSummary>) -> Vec<String> {
    let (Some(before), Some(after)) = (before, after) else {
        return Vec::new();
    };
    let classes = |data: &DatasetSummary| {
        let sizes: Vec<_> =
            data.classes.iter().zip(&data.class_rows).map(|(class, rows)| format!("{class} ({rows})")).collect();
        sizes.join(", ")
    };
    [
        ("data digest", before.digest.clone(), after.digest.clone()),
        ("rows", before.rows.to_string(), after.rows.to_string()),
        ("features", before.features.to_string(), after.features.to_string()),
        ("target", before.target.clone(), after.target.clone()),
        ("classes", classes(before), classes(after)),
    ]
    .into_iter()
    .filter(|(_, old, new)| old != new)
    .map(|(what, old, new)| format!("{what}: was {old}, now {new}"))
    .collect()
}
