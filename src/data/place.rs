//! Where in the user's input something is.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use crate::support::text::printable;

/// A file or a part of one, or something that has only a name, such as a table in memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    /// What messages call it, such as `churn.csv, line 7`.
    pub(super) name: String,
    pub(super) file: Option<PathBuf>,
    pub(super) line: Option<usize>,
    /// How many of the file's rows come before the batch that this is the place of.
    rows_before: usize,
}

impl Place {
    /// Lines count from 1.
    pub(crate) fn at_line(&self, line: usize) -> Self {
        Self { line: Some(line), ..self.part(format_args!("line {line}")) }
    }

    /// The place of a row of a table that has no lines. `row` counts from 0.
    pub(super) fn at_row(&self, row: usize) -> Self {
        self.part(format_args!("row {}", self.rows_before + row + 1))
    }

    #[cfg(feature = "parquet")]
    pub(super) fn after_rows(&self, rows_before: usize) -> Self {
        Self { rows_before, ..self.clone() }
    }

    /// A part that is no line, such as a sheet.
    pub(super) fn part(&self, part: impl Display) -> Self {
        Self { name: format!("{self}, {part}"), ..self.clone() }
    }
}

impl Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&printable(&self.name))
    }
}

impl From<&Path> for Place {
    fn from(file: &Path) -> Self {
        Self { name: file.to_string_lossy().into(), file: Some(file.into()), ..Self::default() }
    }
}

/// Something that is not a file.
impl From<&str> for Place {
    fn from(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

impl From<&Self> for Place {
    fn from(place: &Self) -> Self {
        place.clone()
    }
}
