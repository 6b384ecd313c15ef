//! Splitting text into records of trimmed cells.
//!
//! The `csv` crate reads neither runs of spaces nor a quote after `, `, and takes an unclosed quote to the end of the
//! file without a word. Real files have all three.

use std::borrow::Cow;

use super::source::LONGEST_LINE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dialect {
    /// A space stands for any run of blanks.
    pub(super) delimiter: u8,
    /// ARFF quotes with either mark, escapes with a backslash, and has `%` comments.
    pub(super) arff: bool,
    pub(super) single_quotes: SingleQuotes,
}

/// What a `'` at the start of a cell means outside ARFF. It may be an apostrophe, as in `'90s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SingleQuotes {
    Text,
    /// It is a quote if the cell also ends with one, and a delimiter ends the cell either way.
    AroundPlainCells,
    /// It is a quote if one closes it on the same line, and the cell may then hold delimiters.
    AroundAnyCells,
}

/// The text within, if the cell starts and ends with a single quote that no other pairs with, unlike `'a' or 'b'`.
pub(super) fn within_single_quotes(cell: &str) -> Option<&str> {
    cell.strip_prefix('\'')?.strip_suffix('\'').filter(|text| !(text.contains("' ") && text.contains(" '")))
}

#[derive(Clone, Debug, Default)]
pub(super) struct Record<'a> {
    pub(super) line: usize,
    pub(super) cells: Vec<Cow<'a, str>>,
}

impl Record<'_> {
    /// The number of cells up to the last that holds something.
    pub(super) fn used_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }
}

pub(super) const MOST_COLUMNS: usize = 100_000;

#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("a quote opens here and never closes; close it, or double it (\"\") if it is part of the text")]
    OpenQuote,
    #[error("more than {MOST_COLUMNS} columns, the most that tune reads; check the line ends, or keep fewer columns")]
    TooWide,
    #[error("a quoted cell of over {} MiB, the most that tune reads, starts here; close its quote, or shorten it", LONGEST_LINE >> 20)]
    TooLong,
}

#[derive(Clone, Debug)]
pub(super) struct Records<'a> {
    rest: &'a str,
    /// The line on which `rest` starts, from 1.
    pub(super) line: usize,
    dialect: Dialect,
    /// If set, an empty record with this many cells or more is a row.
    pub(super) width_of_empty_rows: Option<usize>,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, line: usize, dialect: Dialect) -> Self {
        Self { rest: text, line, dialect, width_of_empty_rows: None }
    }

    /// A reader of the same kind for a later part of the text.
    pub(super) fn continued<'b>(&self, text: &'b str, line: usize) -> Records<'b> {
        Records { rest: text, line, dialect: self.dialect, width_of_empty_rows: self.width_of_empty_rows }
    }

    pub(super) fn delimiter(&self) -> u8 {
        self.dialect.delimiter
    }

    /// Whether any cell still to come could hold a decimal mark.
    pub(super) fn may_have_marks(&self) -> bool {
        self.rest.contains('.') || self.rest.contains(if self.dialect.delimiter == b',' { '"' } else { ',' })
    }

    pub(super) fn unread_bytes(&self) -> usize {
        self.rest.len()
    }

    /// Passes over the lines before this one.
    pub(super) fn skip_to(&mut self, line: usize) {
        let skipped = self.rest.split_inclusive('\n').take(line - self.line).map(str::len).sum();
        (self.rest, self.line) = (&self.rest[skipped..], line);
    }

    /// Reads the next record, passing over blank ones, into `record`, and says whether there was one.
    pub(super) fn read(&mut self, record: &mut Record<'a>) -> Result<bool, Fault> {
        while !self.rest.is_empty() {
            record.line = self.line;
            record.cells.clear();
            self.skip_blanks();
            let is_blank_line = self.rest.starts_with('\n') || self.rest.is_empty();
            let is_comment = self.dialect.arff && self.rest.starts_with('%');
            if is_comment {
                self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
            }
            loop {
                record.cells.push(self.cell()?);
                if record.cells.len() > MOST_COLUMNS + 1 {
                    return Err(Fault::TooWide);
                }
                if !self.pass_delimiter() {
                    break;
                }
            }
            // In a table of one column a blank line is an empty row, but not once only blank lines are left.
            let is_empty_row = || {
                self.width_of_empty_rows.is_some_and(|width| record.cells.len() >= width)
                    && !is_comment
                    && !(is_blank_line && self.rest.trim_start().is_empty())
            };
            if record.used_width() > 0 || is_empty_row() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn skip_blanks(&mut self) {
        let is_blank = |byte: &u8| *byte == b' ' || (*byte == b'\t' && self.dialect.delimiter != b'\t');
        self.rest = &self.rest[self.rest.bytes().take_while(is_blank).count()..];
    }

    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.dialect.delimiter || byte == b'\n' || (byte == b'\t' && self.dialect.delimiter == b' ')
    }

    /// Moves past what ended a cell, and says whether another follows on this line.
    fn pass_delimiter(&mut self) -> bool {
        self.skip_blanks();
        match self.rest.as_bytes().first() {
            None => return false,
            Some(b'\n') => {
                (self.rest, self.line) = (&self.rest[1..], self.line + 1);
                return false;
            }
            Some(_) if self.dialect.delimiter == b' ' => {}
            Some(_) => self.rest = &self.rest[1..],
        }
        self.skip_blanks();
        true
    }

    fn cell(&mut self) -> Result<Cow<'a, str>, Fault> {
        let quoted = match self.rest.as_bytes().first() {
            Some(b'"') => self.quoted(b'"', self.rest)?,
            Some(b'\'') if self.dialect.arff => self.quoted(b'\'', self.rest)?,
            Some(b'\'') if self.dialect.single_quotes == SingleQuotes::AroundAnyCells => {
                self.quoted(b'\'', self.rest.split('\n').next().unwrap_or_default()).unwrap_or(None)
            }
            _ => None,
        };
        if let Some(cell) = quoted {
            return Ok(cell);
        }
        let end = self.rest.bytes().position(|byte| self.ends_cell(byte)).unwrap_or(self.rest.len());
        let (cell, rest) = self.rest.split_at(end);
        self.rest = rest;
        let cell = cell.trim();
        Ok(match within_single_quotes(cell).filter(|_| self.dialect.single_quotes != SingleQuotes::Text) {
            Some(text) => text.trim().replace("''", "'").into(),
            None => cell.into(),
        })
    }

    /// The quote must close within `text`, which is all or the start of what is unread. None if the quotes turn out to
    /// be part of the cell, as in `"Big" Joe`.
    fn quoted(&mut self, quote: u8, text: &'a str) -> Result<Option<Cow<'a, str>>, Fault> {
        let bytes = text.as_bytes();
        let ends_at = |at: usize| {
            let next = bytes[at..].iter().find(|&&byte| byte != b' ' || self.dialect.delimiter == b' ');
            next.is_none_or(|&byte| self.ends_cell(byte))
        };
        let (mut cell, mut from, mut at) = (Cow::Borrowed(""), 1, 1);
        loop {
            at += memchr::memchr2(quote, b'\\', &bytes[at..]).ok_or(Fault::OpenQuote)?;
            if at > LONGEST_LINE {
                return Err(Fault::TooLong);
            }
            let next = bytes.get(at + 1).copied();
            // In CSV a backslash escapes a quote only where that quote could not close the cell, or be half of a pair.
            let escapes = match bytes[at] {
                b'\\' if self.dialect.arff => next == Some(quote) || next == Some(b'\\'),
                b'\\' => next == Some(quote) && !ends_at(at + 2) && (bytes[at + 2] != quote || ends_at(at + 3)),
                _ => next == Some(quote),
            };
            if escapes {
                cell.to_mut().push_str(&text[from..at]);
                (from, at) = (at + 1, at + 2);
            } else if bytes[at] == b'\\' {
                at += 1;
            } else {
                break;
            }
        }
        let lines = memchr::memchr_iter(b'\n', &bytes[..at]).count();
        if !ends_at(at + 1) {
            return if lines > 0 { Err(Fault::OpenQuote) } else { Ok(None) };
        }
        (self.rest, self.line) = (&self.rest[at + 1..], self.line + lines);
        Ok(Some(if from == 1 {
            text[1..at].trim().into()
        } else {
            (cell.into_owned() + &text[from..at]).trim().to_owned().into()
        }))
    }
}
