//! Typed columns, wherever they came from.

use std::collections::HashSet;
use std::sync::Arc;

use super::column::Column;
use super::edition::ReadingRules;
use super::error::DataError;
use super::inputs::InputColumns;
use super::names::Names;
use super::place::Place;
use super::read_options::{Decimal, ReadOptions};
use crate::support::text::shortened;

/// Named columns of numbers, categories and dates, from a file, a reader or memory. Clones share the values.
///
/// ```
/// use shrr::{Column, Table};
///
/// let typed = Table::from_columns([
///     Column::numbers("tenure", [3.0, 41.0, f64::NAN]),
///     Column::text("plan", [Some("basic"), Some("pro"), Some("basic")]),
/// ])?;
/// let read = Table::from_reader("tenure;plan\n3;basic\n41;pro\nNA;basic".as_bytes(), &Default::default())?;
/// assert_eq!((typed.rows(), typed.names()), (read.rows(), read.names()));
/// # Ok::<(), shrr::DataError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    /// What messages call it.
    pub(super) name: Place,
    pub(super) columns: Vec<Column>,
    pub(super) rows: usize,
    pub(super) origin: Origin,
    /// The mark in the numbers that it had as text.
    pub(super) decimal: Decimal,
    pub(super) warnings: Vec<String>,
    /// None unless a program has said which they are.
    pub(super) inputs: Option<InputColumns>,
}

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Memory(Arc<ReadOptions>),
    /// The table's name says which.
    BuiltIn,
    File(Arc<File>),
}

/// What only a table from a file has.
#[derive(Debug)]
pub(crate) struct File {
    /// None for a reader.
    pub(crate) path: Option<String>,
    pub(crate) options: ReadOptions,
    pub(super) has_header: bool,
    /// By convention the target of an ARFF file, or of one with no header, is its last column.
    pub(super) target_is_last: bool,
    /// Where each row starts. None unless it was read as text.
    pub(super) lines: Option<Vec<u32>>,
    /// The guesses that reading made.
    pub(super) notes: Vec<String>,
}

impl Table {
    /// A table of columns in memory, which must be equally long and have different names. [`Column`] says how each
    /// is read.
    pub fn from_columns(columns: impl IntoIterator<Item = Column>) -> Result<Self, DataError> {
        Self::from_columns_with(columns, &ReadOptions::default())
    }

    /// As [`from_columns`](Self::from_columns), with options for what the cells mean and which columns to use. Those
    /// about the layout of a file have no effect.
    pub fn from_columns_with(
        columns: impl IntoIterator<Item = Column>,
        options: &ReadOptions,
    ) -> Result<Self, DataError> {
        let name = "the table";
        let columns: Vec<Column> = columns.into_iter().collect();
        let rows = columns.first().map_or(0, |column| column.values.rows());
        let mut names = HashSet::new();
        for column in &columns {
            if column.values.rows() != rows {
                let (first, length) = (&columns[0].name, column.values.rows());
                let cause =
                    format!("{first:?} has {rows} values and {:?} has {length}; pad with missing values", column.name);
                return Err(DataError::malformed(name, cause));
            }
            if !names.insert(&column.name) {
                return Err(DataError::malformed(
                    name,
                    format!("two columns are called {:?}; rename one", column.name),
                ));
            }
        }
        Ok(Self {
            name: name.into(),
            columns,
            rows,
            origin: Origin::Memory(Arc::new(options.clone())),
            decimal: Decimal::Point,
            warnings: Vec::new(),
            inputs: None,
        })
    }

    /// Says what a model of this table is to remember as its [inputs](crate::TrainedModel::inputs). By default they are
    /// all columns but the target.
    #[must_use]
    pub fn with_inputs(self, inputs: InputColumns) -> Self {
        Self { inputs: Some(inputs), ..self }
    }

    pub(super) fn inputs_beside(&self, target: usize) -> InputColumns {
        let mut names = self.names();
        names.remove(target);
        match &self.inputs {
            Some(inputs) => inputs.clone(),
            None if self.file().is_some_and(|file| !file.has_header) => InputColumns::Counted(names.len()),
            None => InputColumns::Named(names.into_iter().map(String::from).collect()),
        }
    }

    pub(super) fn options(&self) -> Option<&ReadOptions> {
        match &self.origin {
            Origin::Memory(options) => Some(options),
            Origin::File(file) => Some(&file.options),
            Origin::BuiltIn => None,
        }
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
        &self.name.name
    }

    pub(crate) fn origin(&self) -> &Origin {
        &self.origin
    }

    pub(crate) fn is_last_column(&self, name: &str) -> bool {
        self.lookup().find(name, "").is_ok_and(|place| place + 1 == self.columns.len())
    }

    /// The table with each column as these rules read it.
    pub(super) fn read_by(&self, rules: ReadingRules) -> Self {
        Self { columns: self.columns.iter().map(|column| column.read_by(rules)).collect(), ..self.clone() }
    }

    pub(super) fn lookup(&self) -> Names<'_> {
        Names { file: &self.name, names: self.names() }
    }

    pub(super) fn file(&self) -> Option<&File> {
        match &self.origin {
            Origin::File(file) => Some(file),
            Origin::Memory(_) | Origin::BuiltIn => None,
        }
    }

    /// `name (reason)` for each place and reason.
    pub(super) fn describe(&self, columns: &[(usize, &str)]) -> Vec<String> {
        columns.iter().map(|&(place, reason)| format!("{} ({reason})", shortened(&self.columns[place].name))).collect()
    }

    pub(super) fn lines(&self) -> Option<&[u32]> {
        self.file()?.lines.as_deref()
    }

    pub(super) fn place_of(&self, row: usize) -> Place {
        Places { file: &self.name, lines: self.lines() }.of(row)
    }
}

/// Where the user finds a table's rows.
#[derive(Clone, Copy)]
pub(super) struct Places<'a> {
    pub(super) file: &'a Place,
    pub(super) lines: Option<&'a [u32]>,
}

impl Places<'_> {
    /// Such as `churn.csv, line 7`.
    pub(super) fn of(self, row: usize) -> Place {
        match self.lines {
            Some(lines) => self.file.at_line(lines[row] as usize),
            None => self.file.at_row(row),
        }
    }
}
