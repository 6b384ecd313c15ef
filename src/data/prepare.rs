//! From a table and the name of its target to a dataset.

use std::sync::Arc;

use super::account::{account, cautions};
use super::dataset::Dataset;
use super::error::DataError;
use super::schema::{Field, Schema, TextSettings};
use super::table::{Origin, Table};
use super::target;
use super::useless::reason_to_leave_out;
use super::values::Feature;
use crate::support::text::{list, shortened};

impl Dataset {
    /// With no `target`, it is guessed. Rows without a label and columns with nothing to learn from are left out.
    pub(crate) fn new(table: &Table, target: Option<&str>) -> Result<Self, DataError> {
        if table.columns.len() < 2 || table.rows == 0 {
            return Err(DataError::new(&table.name, "it needs rows, and a feature beside the target"));
        }
        let target_at = target.map_or_else(|| target::guess(table), |name| table.lookup().find(name, "--target"))?;
        let mut warnings = table.warnings.clone();
        let read = target::read(table, &table.columns[target_at], &mut warnings)?;
        let rows: Vec<u32> = (0..table.rows as u32).filter(|&row| read.labels[row as usize].is_some()).collect();

        let mut features = Vec::new();
        let mut fields = Vec::new();
        let mut left_out = Vec::new();
        for (position, column) in table.columns.iter().enumerate().filter(|(position, _)| *position != target_at) {
            warnings.extend(column.warning.clone());
            if let Some(reason) = reason_to_leave_out(column, position) {
                left_out.push(format!("{} ({reason})", shortened(&column.name)));
                continue;
            }
            let is_whole = rows.len() == table.rows;
            let values = if is_whole { Arc::clone(&column.values) } else { Arc::new(column.values.select(&rows)) };
            features.push(Feature { name: column.name.clone(), values });
            fields.push(Field::of(column, position));
        }
        if features.is_empty() {
            let cause = format!("no column is left to learn from: {}; --keep brings one back", list(&left_out));
            return Err(DataError::new(&table.name, cause));
        }

        let mut dataset = Self {
            columns: features,
            labels: read.labels.into_iter().flatten().collect(),
            classes: read.classes,
            target: table.columns[target_at].name.clone(),
            schema: Schema { fields, text: TextSettings::of(table, target_at) },
            account: Vec::new(),
            warnings,
        };
        if !matches!(table.origin, Origin::BuiltIn) {
            dataset.account = account(&dataset, table, &left_out, target.is_none());
            dataset.warnings.extend(cautions(&dataset));
        }
        Ok(dataset)
    }
}
