//! A small table whose reader knows what each column means.

use super::cells::Spelling;
use super::source::Source;
use super::{layout, rows};
use crate::data::{DataError, Edition, Place, ReadOptions};

pub(crate) struct Plain {
    pub(crate) file: Place,
    pub(crate) names: Vec<String>,
    /// Each row's line and cells.
    pub(crate) rows: Vec<(usize, Vec<String>)>,
    spelling: Spelling,
}

impl Plain {
    pub(crate) fn read(source: Source) -> Result<Self, DataError> {
        let text = source.decode(None)?;
        // Programs write these tables, so the later rules for what people do to theirs could only do harm.
        let expected = layout::Expected { edition: Edition::Second, ..layout::Expected::default() };
        let layout = layout::find(&text.name, &text.text, &ReadOptions::default(), &expected)?;
        let mut rows = Vec::new();
        rows::for_each_row(&layout, |record| {
            rows.push((record.line, record.cells.drain(..).map(String::from).collect()))
        })?;
        Ok(Self { file: text.name.clone(), names: layout.names, rows, spelling: layout.spelling })
    }

    /// The cell's number: NaN if it is missing, and None if it is text.
    pub(crate) fn number(&self, cell: &str) -> Option<f64> {
        self.spelling.number(cell)
    }
}
