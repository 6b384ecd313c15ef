//! What became of each column of a training table.

use serde::{Deserialize, Serialize};

use super::schema::Field;
use super::table::Table;

/// Results store this, so a new field needs `#[serde(default)]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ColumnUse {
    pub(crate) name: String,
    /// `number`, `category`, `date`, `time`, `text` or `code`. None if it was left out.
    #[serde(rename = "type")]
    pub(crate) kind: Option<String>,
    /// Why it was left out, if it was.
    pub(crate) left_out: Option<String>,
    /// The share of its values that are missing.
    pub(crate) gaps: f64,
}

/// Every column but the target, in the table's order.
pub(super) fn of(table: &Table, fields: &[Field], left_out: &[(usize, &str)]) -> Vec<ColumnUse> {
    let used = fields.iter().map(|field| (field.position, Some(field.noun()), None));
    let mut all: Vec<_> = used.chain(left_out.iter().map(|&(place, reason)| (place, None, Some(reason)))).collect();
    all.sort_unstable();
    let describe = |(place, kind, reason): (usize, Option<&str>, Option<&str>)| {
        let column = &table.columns[place];
        ColumnUse {
            name: column.name.clone(),
            kind: kind.map(String::from),
            left_out: reason.map(String::from),
            gaps: column.values.missing_count() as f64 / table.rows as f64,
        }
    };
    all.into_iter().map(describe).collect()
}
