//! A sheet's cells as lines of text, so that line N is the sheet's row N.

use std::iter::repeat_n;

use calamine::Data;

use super::book::SheetCell;
use super::singles::{Singles, narrowed};
use super::spelling::{spell, with_duration_as_days};
use crate::data::read::cells::number;
use crate::data::read::rows::MOST_CELLS;
use crate::data::read::source::Text;
use crate::data::{Decimal, Place};

/// ASCII's unit separator, which `spell` leaves in no cell.
const DELIMITER: char = '\x1f';

#[derive(Default)]
pub(super) struct Lines {
    lines: Vec<Line>,
    /// The user's choice, or a point once a number has needed a mark.
    decimal: Option<Decimal>,
    width: usize,
    bytes: usize,
    most_bytes: u64,
    /// The row of each formula whose result was not saved.
    bare_formulas: Vec<usize>,
    singles: Singles,
}

#[derive(Default)]
struct Line {
    text: String,
    /// The columns of its first and last cell.
    start: usize,
    end: usize,
    filled: usize,
    ends_in_text: bool,
}

impl Lines {
    pub(super) fn new(decimal: Option<Decimal>, most_bytes: u64) -> Self {
        Self { decimal, most_bytes, ..Self::default() }
    }

    /// The error is a cause, to follow the sheet's name.
    pub(super) fn push(&mut self, mut cell: SheetCell) -> Result<(), String> {
        cell.value = with_duration_as_days(cell.value);
        match cell.value {
            Data::Empty => self.bare_formulas.push(cell.row),
            Data::Float(number) => {
                self.singles.observe(cell.column, number);
                if number.fract() != 0.0 {
                    self.decimal.get_or_insert(Decimal::Point);
                }
            }
            _ => {}
        }
        let text = spell(&cell.value, self.decimal.unwrap_or(Decimal::Point));
        if text.is_empty() {
            return Ok(());
        }
        self.make_room(&cell, text.len())?;
        let line = &mut self.lines[cell.row];
        if !line.is_blank() && cell.column <= line.end {
            return Err(format!(
                "the cells of row {} are out of order; open the workbook and save it again",
                cell.row + 1
            ));
        }
        if line.is_blank() {
            line.start = cell.column;
        }
        line.text.extend(repeat_n(DELIMITER, cell.column - line.end));
        line.text.push_str(&text);
        line.end = cell.column;
        line.filled += 1;
        line.ends_in_text = matches!(cell.value, Data::String(_));
        Ok(())
    }

    fn make_room(&mut self, cell: &SheetCell, bytes: usize) -> Result<(), String> {
        let height = self.lines.len().max(cell.row + 1);
        self.width = self.width.max(cell.column + 1);
        self.bytes += bytes;
        // Each cell takes a delimiter, be it empty or not.
        let cells = height.saturating_mul(self.width);
        if cells > MOST_CELLS || (self.bytes + cells) as u64 > self.most_bytes {
            let cure = "delete any stray cells beyond the table, or export it as CSV";
            let size = format!("{height} rows of {} columns", self.width);
            return Err(format!("its first {size} are more than tune unpacks from a workbook of this size; {cure}"));
        }
        self.lines.resize_with(height, Line::default);
        Ok(())
    }

    pub(super) fn into_text(mut self, name: Place) -> Text {
        let mut warnings = Vec::new();
        if let Some(row) = self.bare_formulas.first() {
            let (line, count) = (row + 1, self.bare_formulas.len());
            warnings.push(format!(
                "{name}, line {line}: a formula has no saved result, so it is read as a gap ({count} in all); open the \
                 workbook in a spreadsheet and save it"
            ));
        }
        if let Some(row) = self.remove_notes() {
            let line = row + 1;
            warnings
                .push(format!("{name}, line {line}: the text from here on is not part of the table, and is left out"));
        }
        if self.singles.are_anywhere() {
            self.narrow_singles();
        }
        let text = self.joined();
        Text { name, text, warnings, delimiter: Some(DELIMITER), decimal: self.decimal, other_sheets: None }
    }

    fn narrow_singles(&mut self) {
        let decimal = self.decimal.unwrap_or(Decimal::Point);
        for line in &mut self.lines {
            let mut cells: Vec<String> = line.text.split(DELIMITER).map(String::from).collect();
            for (_, cell) in cells.iter_mut().enumerate().filter(|(column, _)| self.singles.are_in(*column)) {
                if let Some(number) = number(cell, decimal).and_then(narrowed) {
                    *cell = spell(&Data::Float(number), decimal);
                }
            }
            line.text = cells.join(&DELIMITER.to_string());
        }
    }

    /// Rows are filled up to the table's width. Titles stay short, so that the layout can tell them from rows.
    fn joined(&self) -> String {
        let (margin, titles_end) = (self.margin(), self.titles_end());
        let mut text = String::with_capacity(self.bytes + self.lines.len() * self.width);
        for (row, line) in self.lines.iter().enumerate() {
            text.push_str(line.text.get(margin..).unwrap_or_default());
            if row >= titles_end {
                text.extend(repeat_n(DELIMITER, self.width - 1 - line.end.max(margin)));
            }
            text.push('\n');
        }
        text
    }

    /// The number of empty columns on the left.
    fn margin(&self) -> usize {
        self.lines.iter().filter(|line| !line.is_blank()).map(|line| line.start).min().unwrap_or(0)
    }

    /// The last empty row above the first that is mostly filled.
    fn titles_end(&self) -> usize {
        let width = self.width - self.margin();
        let table_start = self.lines.iter().position(|line| 2 * line.filled > width).unwrap_or(0);
        self.lines[..table_start].iter().rposition(Line::is_blank).unwrap_or(0)
    }

    /// Removes lone cells of text that an empty row sets apart below the table, and gives the row of the first.
    fn remove_notes(&mut self) -> Option<usize> {
        let last_row = self.lines.iter().rposition(|line| !line.is_blank() && !line.is_lone_text())?;
        // In a single column, lone text is data.
        if self.width - self.margin() < 2 {
            return None;
        }
        let table_end = (last_row..self.lines.len()).find(|&row| self.lines[row].is_blank())?;
        let first_note = (table_end..self.lines.len()).find(|&row| !self.lines[row].is_blank());
        self.lines.truncate(table_end);
        first_note
    }
}

impl Line {
    fn is_blank(&self) -> bool {
        self.filled == 0
    }

    fn is_lone_text(&self) -> bool {
        self.filled == 1 && self.ends_in_text
    }
}
