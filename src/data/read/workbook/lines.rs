//! A sheet's cells as lines of text, so that line N is the sheet's row N.

use std::collections::BTreeMap;
use std::iter::repeat_n;

use calamine::{Data, Dimensions};

use super::book::SheetCell;
use super::singles::{Singles, narrowed};
use super::spelling::{spell, with_duration_as_number};
use crate::data::read::cells::number;
use crate::data::read::size::MOST_CELLS;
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
    has_durations_in_seconds: bool,
    /// The row of each formula whose result was not saved.
    bare_formulas: Vec<usize>,
    /// For each column with formulas, their rows for as long as every saved result is 0.
    zero_formulas: BTreeMap<usize, Option<Vec<usize>>>,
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
    pub(super) fn new(decimal: Option<Decimal>, most_bytes: u64, has_durations_in_seconds: bool) -> Self {
        Self { decimal, most_bytes, has_durations_in_seconds, ..Self::default() }
    }

    /// The error is a cause, to follow the sheet's name.
    pub(super) fn push(&mut self, mut cell: SheetCell) -> Result<(), String> {
        cell.value = with_duration_as_number(cell.value, self.has_durations_in_seconds);
        if cell.is_formula && cell.value != Data::Empty {
            match self.zero_formulas.entry(cell.column).or_insert(Some(Vec::new())) {
                Some(rows) if matches!(cell.value, Data::Float(0.0) | Data::Int(0)) => rows.push(cell.row),
                rows => *rows = None,
            }
        }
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
        self.make_room(cell.row, cell.column, text.len())?;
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

    fn make_room(&mut self, row: usize, column: usize, bytes: usize) -> Result<(), String> {
        let height = self.lines.len().max(row + 1);
        self.width = self.width.max(column + 1);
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

    /// Takes the formulas of a column for never computed if all their saved results are 0, and empties their cells.
    pub(super) fn remove_placeholders(&mut self) {
        for (column, rows) in std::mem::take(&mut self.zero_formulas) {
            for row in rows.unwrap_or_default() {
                self.lines[row].edit(|cells| cells[column].clear());
                self.bare_formulas.push(row);
            }
        }
    }

    /// Copies the first cell of each merged range to the others. The error is as for [`push`](Self::push).
    ///
    /// A cell that is alone in its row and spans columns is a title or a note, and stays as it is. So does an empty
    /// row, which would otherwise become a copy of the one above.
    pub(super) fn fill(&mut self, mut ranges: Vec<Dimensions>) -> Result<(), String> {
        ranges.sort_unstable_by_key(|range| range.start);
        let mut ranges = ranges.into_iter().peekable();
        // The ranges that reach the current row, each with its text.
        let mut current: Vec<(Dimensions, String)> = Vec::new();
        for row in 0..self.lines.len() {
            let line = &self.lines[row];
            let mut cells = Vec::new();
            while let Some(range) = ranges.next_if(|range| range.start.0 as usize == row) {
                if cells.is_empty() {
                    cells.extend(line.text.split(DELIMITER));
                }
                let is_title = line.filled == 1 && range.start.1 < range.end.1;
                let text = cells.get(range.start.1 as usize).filter(|text| !text.is_empty() && !is_title);
                current.extend(text.map(|&text| (range, text.to_owned())));
            }
            current.retain(|(range, _)| range.end.0 as usize >= row);
            if current.is_empty() || line.is_blank() {
                continue;
            }
            let width = self.width;
            let columns = |range: &Dimensions| range.start.1 as usize..width.min(range.end.1 as usize + 1);
            self.make_room(row, 0, current.iter().map(|(range, text)| columns(range).len() * text.len()).sum())?;
            self.lines[row].edit(|cells| {
                cells.resize(width, String::new());
                for (range, text) in &current {
                    columns(range).for_each(|column| cells[column].clone_from(text));
                }
            });
        }
        Ok(())
    }

    pub(super) fn into_text(mut self, name: Place) -> Text {
        let mut warnings = Vec::new();
        if let Some(row) = self.bare_formulas.iter().min() {
            let (line, count) = (row + 1, self.bare_formulas.len());
            warnings.push(format!(
                "{name}, line {line}: a formula has no saved result, so it counts as missing ({count} in all); open the \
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
            line.edit(|cells| {
                for (_, cell) in cells.iter_mut().enumerate().filter(|(column, _)| self.singles.are_in(*column)) {
                    if let Some(number) = number(cell, decimal).and_then(narrowed) {
                        *cell = spell(&Data::Float(number), decimal);
                    }
                }
            });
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
    fn edit(&mut self, change: impl FnOnce(&mut Vec<String>)) {
        let mut cells: Vec<String> = self.text.split(DELIMITER).map(String::from).collect();
        change(&mut cells);
        let filled = || cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()).map(|(column, _)| column);
        (self.start, self.end) = (filled().next().unwrap_or(0), filled().next_back().unwrap_or(0));
        self.filled = filled().count();
        self.text = cells[..=self.end].join(&DELIMITER.to_string());
    }

    fn is_blank(&self) -> bool {
        self.filled == 0
    }

    fn is_lone_text(&self) -> bool {
        self.filled == 1 && self.ends_in_text
    }
}
