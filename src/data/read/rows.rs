//! The rows of a table, gathered into columns of numbers or of text.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::cells::could_be_a_code;
use super::layout::{Layout, Progress};
use super::marks::Marks;
use super::records::{Fault, Record, Records};
use super::size::{limit_in_words, most_rows};
use super::source::LONGEST_LINE;
use crate::data::values::count_codes;
use crate::data::{DataError, Decimal};

/// Text that is further than this from the end of the file is no note under the table.
const LONGEST_NOTES: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Want {
    Nothing,
    Text,
    NumbersIfPossible,
    /// As `NumbersIfPossible`, but text if any cell could be a code such as 007.
    NumbersUnlessCodes,
}

/// Each distinct cell once, in order of first appearance.
#[derive(Debug, Default)]
pub(super) struct Texts<'a> {
    pub(super) codes: Vec<u32>,
    pub(super) levels: Vec<Cow<'a, str>>,
    index: FxHashMap<Cow<'a, str>, u32>,
}

impl<'a> Texts<'a> {
    pub(super) fn of(codes: &[u32], levels: &'a [String]) -> Self {
        Self { codes: codes.to_vec(), levels: levels.iter().map(Cow::from).collect(), index: FxHashMap::default() }
    }

    pub(super) fn push(&mut self, cell: Cow<'a, str>) {
        let code = self.index.get(&cell).copied().unwrap_or_else(|| {
            self.index.insert(cell.clone(), self.levels.len() as u32);
            self.levels.push(cell);
            self.levels.len() as u32 - 1
        });
        self.codes.push(code);
    }

    pub(super) fn counts(&self) -> Vec<usize> {
        count_codes(&self.codes, self.levels.len())
    }
}

#[derive(Debug)]
pub(super) enum Raw<'a> {
    Unread,
    Numbers(Vec<f64>),
    Texts(Texts<'a>),
}

pub(super) struct RawColumns<'a> {
    pub(super) columns: Vec<Raw<'a>>,
    /// Where each row starts.
    pub(super) lines: Vec<u32>,
    pub(super) warnings: Vec<String>,
    pub(super) rest: Option<Rest>,
}

/// What a batch left unread of its text.
pub(super) struct Rest {
    pub(super) bytes: usize,
    pub(super) line: usize,
    pub(super) progress: Progress,
}

impl<'a> RawColumns<'a> {
    pub(super) fn read(layout: &Layout<'a>, wants: &[Want]) -> Result<Self, DataError> {
        let mut raw = Self::pass(layout, wants)?;
        // A column that turned out to hold text after some numbers is read again: the numbers' spelling was not kept.
        let mut wants = wants.iter();
        raw.read_as_text(layout, |column| wants.next() != Some(&Want::Nothing) && matches!(column, Raw::Unread))?;
        Ok(raw)
    }

    /// Reads the chosen columns again, as text.
    pub(super) fn read_as_text(
        &mut self,
        layout: &Layout<'a>,
        mut is_chosen: impl FnMut(&Raw) -> bool,
    ) -> Result<(), DataError> {
        let wants: Vec<_> =
            self.columns.iter().map(|column| if is_chosen(column) { Want::Text } else { Want::Nothing }).collect();
        if wants.contains(&Want::Text) {
            for (column, reread) in self.columns.iter_mut().zip(Self::pass(layout, &wants)?.columns) {
                if !matches!(reread, Raw::Unread) {
                    *column = reread;
                }
            }
        }
        Ok(())
    }

    fn pass(layout: &Layout<'a>, wants: &[Want]) -> Result<Self, DataError> {
        let start = |want: &Want| match want {
            Want::Nothing => Raw::Unread,
            Want::Text => Raw::Texts(Texts::default()),
            Want::NumbersIfPossible | Want::NumbersUnlessCodes => Raw::Numbers(Vec::new()),
        };
        let mut columns: Vec<Raw> = wants.iter().map(start).collect();
        let mut lines = Vec::new();
        let (warnings, rest) = for_each_row(layout, |record| {
            lines.push(record.line as u32);
            for ((column, cell), &want) in columns.iter_mut().zip(record.cells.drain(..)).zip(wants) {
                if let Raw::Numbers(numbers) = column {
                    let is_code = want == Want::NumbersUnlessCodes && could_be_a_code(&cell);
                    match layout.spelling.number(&cell).filter(|_| !is_code) {
                        Some(number) => numbers.push(number),
                        None if numbers.is_empty() => *column = Raw::Texts(Texts::default()),
                        None => *column = Raw::Unread,
                    }
                }
                if let Raw::Texts(texts) = column {
                    texts.push(cell);
                }
            }
        })?;
        Ok(Self { columns, lines, warnings, rest })
    }
}

/// Calls `visit` on each row, which has at least the table's width. Gives warnings about what is not a row, and the rest
/// if the rows are a batch and not the last.
pub(super) fn for_each_row<'a>(
    layout: &Layout<'a>,
    mut visit: impl FnMut(&mut Record<'a>),
) -> Result<(Vec<String>, Option<Rest>), DataError> {
    let (file, width) = (layout.file, layout.names.len());
    let (mut reader, mut record, mut rows) = (layout.body.clone(), Record::default(), 0);
    let Progress { mut has_rows, mut totals, mut first_note } = layout.progress.clone();
    let most_rows = layout.batch.map_or_else(|| most_rows(width, layout.rules), |batch| batch.most_rows);
    loop {
        let (bytes, line) = (reader.unread_bytes(), reader.line);
        let outcome = reader.read(&mut record);
        // Near a cut, the record may be incomplete, and it cannot be told whether it is among the file's last.
        let may_be_cut = match outcome {
            Err(Fault::OpenQuote) => bytes <= LONGEST_LINE,
            Err(_) => false,
            Ok(_) => reader.unread_bytes() < LONGEST_NOTES,
        };
        let is_one_too_many = rows == most_rows && matches!(outcome, Ok(true));
        if layout.batch.is_some_and(|batch| is_one_too_many || (batch.is_cut && may_be_cut)) {
            return Ok((Vec::new(), Some(Rest { bytes, line, progress: Progress { has_rows, totals, first_note } })));
        }
        if !outcome.map_err(|fault| DataError::malformed(file.at_line(record.line), fault))? {
            break;
        }
        let (cells, used) = (record.cells.len(), record.used_width());
        let only_the_padding_fills_it = layout.padded && cells == width && (1..width).contains(&used);
        if cells < width || used > width || only_the_padding_fills_it {
            let found = if used > width { used } else { cells - usize::from(only_the_padding_fills_it) };
            let cure =
                if found > width { "quote any text that holds the separator" } else { "add the missing separators" };
            let error = DataError::malformed(
                file.at_line(record.line),
                format!("expected {width} fields but found {found}; {cure}, or delete the line"),
            );
            // Words under the table are a note. A lone number there is more likely a file that was cut short.
            let is_note = record.filled() == 1
                && has_rows
                && layout.spelling.number(&record.cells[0]).is_none()
                && reader.unread_bytes() < LONGEST_NOTES;
            if record.cells[0].starts_with('#') {
                continue;
            }
            if !is_note {
                return Err(first_note.map_or(error, |(_, error)| error));
            }
            first_note.get_or_insert((record.line, error));
        } else if let Some((_, error)) = first_note {
            return Err(error);
        } else if layout.may_end_in_totals && is_total(&record, &reader, &mut totals) {
            return Ok((vec![format!("{file}, line {}: a row of totals, which is left out", record.line)], None));
        } else if record.cells != layout.header.cells && layout.totals.binary_search(&record.line).is_err() {
            (rows, has_rows) = (rows + 1, true);
            if rows > most_rows {
                return Err(DataError::too_large(
                    file.at_line(record.line),
                    format!("with {width} columns, {}", limit_in_words(width, layout.rules)),
                ));
            }
            visit(&mut record);
        }
    }
    let note =
        |(line, _)| format!("{file}, line {line}: the text from here on is not part of the table, and is left out");
    Ok((Vec::from_iter(first_note.map(note)), None))
}

/// Whether this is the last row, and the only one so far (`totals` counts them) that starts with a word for a total.
fn is_total<'a>(record: &Record<'a>, rest: &Records<'a>, totals: &mut usize) -> bool {
    let says_total = record.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| means_total(cell));
    *totals += usize::from(says_total);
    says_total && *totals == 1 && matches!(rest.clone().read(&mut Record::default()), Ok(false))
}

pub(super) fn means_total(cell: &str) -> bool {
    const WORDS: [&str; 6] = ["total", "totals", "grand total", "sum", "summe", "gesamt"];
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell.trim_end_matches(':')))
}

/// Where the first rows left the decimal mark open, decides it by every row of the columns that may hold numbers.
/// Gives a warning if in doubt.
pub(super) fn settle_decimal(layout: &mut Layout, wants: &[Want]) -> Result<Option<String>, DataError> {
    if layout.decimal_is_settled || !layout.body.may_have_marks() {
        return Ok(None);
    }
    let mut marks = Marks::default();
    observe_marks(layout, wants, &mut marks)?;
    adopt_decimal(layout, &marks, None, |_| false)?;
    // Semicolons separate cells where commas mark decimals.
    Ok(marks.doubt(layout.file).filter(|_| layout.body.delimiter() == b';'))
}

pub(super) fn observe_marks(layout: &Layout, wants: &[Want], marks: &mut Marks) -> Result<Option<Rest>, DataError> {
    let (_, rest) = for_each_row(layout, |record| {
        for (column, (cell, want)) in record.cells.iter().zip(wants).enumerate() {
            if matches!(want, Want::NumbersIfPossible | Want::NumbersUnlessCodes) {
                marks.observe(record.line, column, cell);
            }
        }
    })?;
    Ok(rest)
}

/// `usual` is training's mark, and `was_whole` says which columns held whole numbers there.
pub(super) fn adopt_decimal(
    layout: &mut Layout,
    marks: &Marks,
    usual: Option<Decimal>,
    was_whole: impl Fn(usize) -> bool,
) -> Result<(), DataError> {
    layout.spelling.decimal = marks.decimal(layout.file, layout.body.delimiter(), usual)?;
    match layout.spelling.decimal {
        Decimal::Point => marks.check_points(|line| layout.file.at_line(line), was_whole),
        Decimal::Comma => Ok(()),
    }
}
