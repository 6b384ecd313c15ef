//! Typed columns, wherever they came from.

use std::collections::HashSet;
use std::sync::Arc;

use super::column::Column;
use super::error::DataError;
use super::names::Names;
use super::read_options::{Decimal, ReadOptions};
use crate::support::text::shortened;

/// Named columns of numbers, categories and dates, from a file, a reader or memory. Clones share the values.
///
/// ```
/// use shrr::{Column, Table};
///
/// let typed = Table::from_columns([
///     Column::numbers("tenure", [3.0, 41.0, f64::NAN]),
///     Column::categories("plan", ["basic", "pro", "basic"]),
/// ])?;
/// let read = Table::from_reader("tenure;plan\n3;basic\n41;pro\nNA;basic".as_bytes(), &Default::default())?;
/// assert_eq!((typed.rows(), typed.names()), (read.rows(), read.names()));
/// # Ok::<(), shrr::DataError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    /// What messages call it.
    pub(super) name: String,
    pub(super) columns: Vec<Column>,
    pub(super) rows: usize,
    pub(super) origin: Origin,
    pub(super) warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Memory,
    /// The table's name says which.
    BuiltIn,
    Text(Arc<TextFile>),
}

/// What only a table from text has.
#[derive(Debug)]
pub(crate) struct TextFile {
    /// None for a reader.
    pub(crate) path: Option<String>,
    pub(crate) options: ReadOptions,
    pub(super) has_header: bool,
    /// By convention the target of an ARFF file, or of one with no header, is its last column.
    pub(super) target_is_last: bool,
    pub(super) decimal: Decimal,
    /// Where each row starts.
    pub(super) lines: Vec<u32>,
    /// The guesses that reading made.
    pub(super) notes: Vec<String>,
}

impl Table {
    /// A table of columns in memory, which must be equally long and have different names.
    pub fn from_columns(columns: impl IntoIterator<Item = Column>) -> Result<Self, DataError> {
        let name = "the table";
        let columns: Vec<Column> = columns.into_iter().collect();
        let rows = columns.first().map_or(0, |column| column.values.rows());
        let mut names = HashSet::new();
        for column in &columns {
            if column.values.rows() != rows {
                let (first, length) = (&columns[0].name, column.values.rows());
                let cause = format!("{first:?} has {rows} values and {:?} has {length}; fill gaps in", column.name);
                return Err(DataError::new(name, cause));
            }
            if !names.insert(&column.name) {
                return Err(DataError::new(name, format!("two columns are called {:?}; rename one", column.name)));
            }
        }
        Ok(Self { name: name.into(), columns, rows, origin: Origin::Memory, warnings: Vec::new() })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The columns' names, in order.
    pub fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|column| column.name.as_str()).collect()
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn origin(&self) -> &Origin {
        &self.origin
    }

    pub(crate) fn is_last_column(&self, name: &str) -> bool {
        self.lookup().find(name, "").is_ok_and(|place| place + 1 == self.columns.len())
    }

    pub(super) fn lookup(&self) -> Names<'_> {
        Names { file: &self.name, names: self.names() }
    }

    pub(super) fn text_file(&self) -> Option<&TextFile> {
        match &self.origin {
            Origin::Text(file) => Some(file),
            Origin::Memory | Origin::BuiltIn => None,
        }
    }

    /// `name (reason)` for each place and reason.
    pub(super) fn describe(&self, columns: &[(usize, &str)]) -> Vec<String> {
        columns.iter().map(|&(place, reason)| format!("{} ({reason})", shortened(&self.columns[place].name))).collect()
    }

    /// Where the user finds a row: `churn.csv, line 7`.
    pub(super) fn place_of(&self, row: usize) -> String {
        match self.text_file() {
            Some(file) => format!("{}, line {}", self.name, file.lines[row]),
            None => format!("{}, row {}", self.name, row + 1),
        }
    }
}
