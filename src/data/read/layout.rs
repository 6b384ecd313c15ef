//! Where the table is in a text: its delimiter, its header, and the first line of data.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use super::cells::Spelling;
use super::marks::Marks;
use super::records::{Dialect, Record, Records, SingleQuotes, within_single_quotes};
use super::{arff, stacked};
use crate::data::edition::ReadingRules;
use crate::data::names::Names;
use crate::data::{DataError, Decimal, Edition, Place, ReadOptions};

/// In order of preference when two fit equally: decimal commas can make a file of semicolons look comma-separated too.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
const SAMPLE_RECORDS: usize = 1000;
const SAMPLE_CELLS: usize = 200_000;
const MOST_TITLE_ROWS: usize = 100;
const MOST_HEADER_ROWS: usize = 5;
/// With fewer rows below it, a row may well share no label with them.
const FEWEST_ROWS_TO_STAND_APART: usize = 30;

#[derive(Clone)]
pub(super) struct Layout<'a> {
    pub(super) file: &'a Place,
    /// The columns' names, made unique. A column without one is `column N`.
    pub(super) names: Vec<String>,
    pub(super) has_header: bool,
    /// The header as written, to know it again where files were joined.
    pub(super) header: Record<'a>,
    /// The columns that the file itself declares to be categories.
    pub(super) nominal: Vec<bool>,
    pub(super) body: Records<'a>,
    /// Whether rows end with a separator.
    pub(super) padded: bool,
    pub(super) spelling: Spelling,
    /// Whether a flag, or a cell in the first rows, leaves no doubt about the decimal mark.
    pub(super) decimal_is_settled: bool,
    /// The line where the table starts, if there are titles above it.
    pub(super) titles_end: Option<usize>,
    pub(super) titles_are_as_wide_as_rows: bool,
    /// The line of a row of units below the header.
    pub(super) units_line: Option<usize>,
    /// Whether a last row that says "Total" is no data.
    pub(super) may_end_in_totals: bool,
    /// The lines, in order, that are known to be totals and no rows.
    pub(super) totals: Vec<usize>,
    /// The first and last line of a header of several rows.
    pub(super) stacked_lines: Option<[usize; 2]>,
    pub(super) rules: ReadingRules,
    /// None if all the rows are read at once.
    pub(super) batch: Option<Batch>,
    /// What the rows before `body` showed.
    pub(super) progress: Progress,
}

#[derive(Clone, Copy)]
pub(super) struct Batch {
    pub(super) most_rows: usize,
    /// Whether the file goes on after the body's text, which may then end within a row.
    pub(super) is_cut: bool,
}

#[derive(Clone, Default)]
pub(super) struct Progress {
    pub(super) has_rows: bool,
    /// How many rows started with a word for a total.
    pub(super) totals: usize,
    /// The first line that may be a note under the table, and the error that it is if rows follow.
    pub(super) first_note: Option<(usize, DataError)>,
}

/// A record, and the reader as it stood before it.
type Sampled<'a> = (Record<'a>, Records<'a>);

/// What is known of a table before it is read.
#[derive(Default)]
pub(super) struct Expected<'a> {
    /// Known column names. A row that holds one is probably the header.
    pub(super) names: Vec<&'a str>,
    /// Settles a decimal mark that the file leaves open.
    pub(super) decimal: Option<Decimal>,
    pub(super) edition: Edition,
}

pub(super) fn find<'a>(
    file: &'a Place,
    text: &'a str,
    options: &ReadOptions,
    expected: &Expected,
) -> Result<Layout<'a>, DataError> {
    let mut rules = expected.edition.rules().reading;
    rules.finds_totals_by_arithmetic &= !options.keep_totals;
    let skipped = options.skip_lines.unwrap_or(0);
    let mut text = &text[text.split_inclusive('\n').take(skipped).map(str::len).sum()..];
    let mut line = skipped + 1;
    if arff::is_arff(text) {
        let header = arff::header(file, text)?;
        let dialect = Dialect { delimiter: b',', arff: true, single_quotes: SingleQuotes::Text };
        let body = Records::new(header.data, header.data_line + skipped, dialect);
        let (names, spelling) = (unique(header.names), Spelling::new(options, Decimal::Point));
        return Ok(Layout {
            file,
            names,
            has_header: true,
            header: Record::default(),
            nominal: header.nominal,
            body,
            padded: false,
            spelling,
            decimal_is_settled: true,
            titles_end: None,
            titles_are_as_wide_as_rows: false,
            units_line: None,
            may_end_in_totals: !options.keep_totals,
            totals: Vec::new(),
            stacked_lines: None,
            rules,
            batch: None,
            progress: Progress::default(),
        });
    }
    let mut delimiter = options.delimiter.and_then(|delimiter| u8::try_from(delimiter).ok()).filter(u8::is_ascii);
    if let Some((first, rest)) = text.split_once('\n')
        && let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', declared @ ..0x80, ..] = first.trim_matches('"').as_bytes()
    {
        (text, line, delimiter) = (rest, line + 1, delimiter.or(Some(*declared)));
    }
    let sample_by = |delimiter| sample_with_quotes(text, line, delimiter, rules);
    let delimiter = delimiter.unwrap_or_else(|| {
        let fits = DELIMITERS.iter().rev().map(|&delimiter| (delimiter, fit(&sample_by(delimiter), delimiter)));
        fits.filter(|(_, fit)| *fit > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(b',', |(delimiter, _)| delimiter)
    });
    let sample = sample_by(delimiter);
    if sample.is_empty() {
        let mut first = Record::default();
        let dialect = Dialect { delimiter, arff: false, single_quotes: SingleQuotes::Text };
        Records::new(text, line, dialect)
            .read(&mut first)
            .map_err(|fault| DataError::malformed(file.at_line(first.line), fault))?;
        return Err(DataError::malformed(file, "it is empty"));
    }

    let mut marks = Marks::default();
    for (record, _) in &sample {
        for (column, cell) in record.cells.iter().enumerate() {
            marks.observe(record.line, column, cell);
        }
    }
    let decimal = options.decimal.map_or_else(|| marks.decimal(file, delimiter, expected.decimal), Ok)?;
    let spelling = Spelling::new(options, decimal);
    let records: Vec<&Record> = sample.iter().map(|(record, _)| record).collect();
    let shape = Shape::of(&records, &spelling);
    let (start, has_header) = shape.start(&records, options, &expected.names);
    let may_be_stacked = rules.fills_merged_cells && options.header != Some(false);
    let stack = may_be_stacked.then(|| shape.stacked_header(&records, start, has_header)).filter(|rows| rows.len() > 1);
    let stack = stack.unwrap_or(start..start + usize::from(has_header));
    let (start, has_header) = (stack.start, !stack.is_empty());
    let has_units = has_header && shape.starts_with_units(&records[stack.end..], rules);
    let heading_rows = stack.len() + usize::from(has_units);

    let rows = &records[start + heading_rows..];
    let header = Record { line: records[start].line, cells: stacked::names(&records[stack.clone()]) };
    let (usual_width, _) = usual_width(rows);
    let used_width =
        rows.iter().filter(|row| row.cells.len() == usual_width).map(|row| row.used_width()).max().unwrap_or(0);
    let mut names: Vec<String> = header.cells[..header.used_width()].iter().map(|name| name.to_string()).collect();
    let first_cells: HashSet<_> = rows.iter().map(|row| &row.cells[0]).collect();
    if has_header && used_width == header.cells.len() + 1 && first_cells.len() == rows.len() && rows.len() > 1 {
        // R writes each row's name and no heading above them.
        names.insert(0, String::new());
    } else if !has_header || (names.len()..=header.cells.len()).contains(&used_width) {
        names.resize(used_width, String::new());
    }

    let mut body = sample[start].1.clone();
    for _ in 0..heading_rows {
        body.read(&mut Record::default()).map_err(|fault| DataError::malformed(file.at_line(header.line), fault))?;
    }
    if let Some(first) = rows.first().filter(|_| stack.len() > 1) {
        // pandas leaves an empty row below such a header.
        body.skip_to(first.line);
    }
    Ok(Layout {
        file,
        nominal: vec![false; names.len()],
        padded: usual_width > names.len(),
        names: unique(names),
        has_header,
        header,
        body,
        spelling,
        decimal_is_settled: options.decimal.or(marks.settled()).is_some(),
        titles_end: (start > 0).then(|| records[start].line),
        titles_are_as_wide_as_rows: records[..start].iter().all(|title| title.cells.len() == usual_width),
        units_line: has_units.then(|| records[stack.end].line),
        may_end_in_totals: !options.keep_totals,
        totals: Vec::new(),
        stacked_lines: (stack.len() > 1).then(|| [start, stack.end - 1].map(|at| records[at].line)),
        rules,
        batch: None,
        progress: Progress::default(),
    })
}

/// The first records, with single quotes read in the way that suits them.
fn sample_with_quotes(text: &str, line: usize, delimiter: u8, rules: ReadingRules) -> Vec<Sampled<'_>> {
    let sample = |single_quotes| sample(Records::new(text, line, Dialect { delimiter, arff: false, single_quotes }));
    let literal = sample(SingleQuotes::Text);
    if !rules.strips_single_quotes {
        return literal;
    }
    let cells = || literal.iter().flat_map(|(record, _)| &record.cells);
    if cells().any(|cell| cell.starts_with('\'')) {
        // An apostrophe that is taken for a quote joins cells, and so spoils the fit.
        let quoted = sample(SingleQuotes::AroundAnyCells);
        let gain = fit(&quoted, delimiter) - fit(&literal, delimiter);
        if gain > 0.0 || (gain == 0.0 && cells().any(|cell| within_single_quotes(cell).is_some())) {
            return quoted;
        }
    }
    sample(SingleQuotes::AroundPlainCells)
}

fn sample(mut reader: Records<'_>) -> Vec<Sampled<'_>> {
    let (mut sample, mut cells) = (Vec::new(), 0);
    while sample.len() < SAMPLE_RECORDS && (cells < SAMPLE_CELLS || sample.len() < 20) {
        let (mut record, before) = (Record::default(), reader.clone());
        if !reader.read(&mut record).unwrap_or(false) {
            break;
        }
        cells += record.cells.len();
        sample.push((record, before));
    }
    sample
}

/// The commonest number of cells, and how many records have it. Lone cells count only if no record has more.
fn usual_width(records: &[&Record]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    records.iter().for_each(|record| *counts.entry(record.cells.len()).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(width, count)| (width > 1, count)).unwrap_or((0, 0))
}

/// How well a delimiter explains the text: above all, the share of records that it cuts into the same number of cells.
fn fit(sample: &[Sampled], delimiter: u8) -> f64 {
    let records: Vec<_> = sample.iter().map(|(record, _)| record).collect();
    let (width, count) = usual_width(&records);
    let share = count as f64 / records.len().max(5) as f64;
    let stray_quotes = records
        .iter()
        .flat_map(|record| &record.cells)
        .filter(|cell| cell.starts_with('"') != cell.ends_with('"'))
        .count();
    match delimiter {
        _ if width < 2 => 0.0,
        // Text has spaces of its own, so they separate columns only if nothing else comes near.
        b' ' if 2 * count <= records.len() => 0.0,
        b' ' => share / 2.0,
        _ if stray_quotes >= records.len() => share / 1.5,
        _ => share,
    }
}

/// What the rows of data look like, judged by the later records of the sample.
struct Shape<'a> {
    width: usize,
    numeric: Vec<usize>,
    spelling: &'a Spelling,
}

impl<'a> Shape<'a> {
    fn of(records: &[&Record], spelling: &'a Spelling) -> Self {
        let (width, _) = usual_width(records);
        let rows: Vec<_> = records.iter().filter(|record| record.cells.len() == width).collect();
        let rows = &rows[(rows.len() / 2).min(MOST_TITLE_ROWS)..];
        let is_numeric = |&column: &usize| {
            let values: Vec<_> = rows
                .iter()
                .map(|row| spelling.number(&row.cells[column]))
                .filter(|value| !value.is_some_and(f64::is_nan))
                .collect();
            10 * values.iter().flatten().count() > 8 * values.len()
        };
        let numeric = (0..width).filter(is_numeric).collect();
        Self { width: rows.iter().map(|row| row.used_width()).max().unwrap_or(width), numeric, spelling }
    }

    /// Whether most of the columns of numbers have something else in this record.
    fn has_words_for_numbers(&self, record: &Record) -> bool {
        let cells: Vec<_> = self
            .numeric
            .iter()
            .filter_map(|&column| record.cells.get(column))
            .filter(|cell| !cell.is_empty())
            .collect();
        let words = cells.iter().filter(|cell| self.spelling.number(cell).is_none()).count();
        words > 0 && 2 * words >= cells.len()
    }

    /// Whether the first of the rows has words such as `kg` and no numbers, and shares no value with the others.
    fn starts_with_units(&self, rows: &[&Record], rules: ReadingRules) -> bool {
        let [first, rest @ ..] = rows else { return false };
        let cells = || self.numeric.iter().filter_map(|&column| first.cells.get(column));
        let is_shared = |(column, cell): (usize, &Cow<str>)| {
            !cell.is_empty() && rest.iter().any(|row| row.cells.get(column) == Some(cell))
        };
        let is_missing = |cell: &str| match rules.units_ignore_missing_numbers {
            true => self.spelling.is_missing_among_numbers(cell),
            false => self.spelling.is_missing(cell),
        };
        cells().any(|cell| !is_missing(cell))
            && !cells().any(|cell| self.spelling.number(cell).is_some_and(f64::is_finite))
            && !first.cells.iter().enumerate().any(is_shared)
    }

    /// The place of the header, or else of the first row, and which of the two it is.
    fn start(&self, records: &[&Record], options: &ReadOptions, expected: &[&str]) -> (usize, bool) {
        let leading = &records[..records.len().min(if options.skip_lines.is_some() { 1 } else { MOST_TITLE_ROWS })];
        let known = |record: &Record| {
            record.cells.iter().filter(|cell| expected.iter().any(|name| name.eq_ignore_ascii_case(cell))).count()
        };
        let is_title = |at: usize| {
            let (record, next) = (records[at], records.get(at + 1));
            let next_is_header =
                next.is_some_and(|next| next.filled() > record.filled() && self.has_words_for_numbers(next));
            let is_comment =
                record.cells[0].starts_with('#') && next.is_some_and(|next| self.has_words_for_numbers(next));
            let is_short = record.used_width() + 1 < self.width && record.cells.len() < self.width;
            let is_lone_text = record.filled() == 1
                && self.width > 1
                && self.spelling.number(&record.cells[0]).is_none()
                && (self.width > 2 || record.cells.len() == 1);
            // A short row of numbers is a broken row, which must be reported rather than skipped.
            let is_broken_row =
                !self.numeric.is_empty() && !self.has_words_for_numbers(record) && 2 * record.filled() > self.width;
            next.is_some() && (is_comment || next_is_header || is_lone_text || (is_short && !is_broken_row))
        };
        let start = (0..leading.len()).find(|&at| !is_title(at)).unwrap_or(0);
        let (first, rest) = (records[start], &records[start + 1..]);
        let recurs = |column: usize| {
            rest.iter().any(|row| row.cells.get(column) == first.cells.get(column) && row.cells != first.cells)
        };
        let is_named = known(first) > 0
            && (0..first.cells.len()).any(|column| {
                !recurs(column) && expected.iter().any(|name| name.eq_ignore_ascii_case(&first.cells[column]))
            });
        (
            start,
            options.header.unwrap_or_else(|| {
                is_named || self.has_words_for_numbers(first) || self.stands_apart(first, rest, recurs)
            }),
        )
    }

    /// The places of the header's rows, given that of the row where the table seems to start.
    fn stacked_header(&self, records: &[&Record], start: usize, is_header: bool) -> Range<usize> {
        let are_stacked = |upper: usize| {
            let [upper, lower] = [records[upper], records[upper + 1]];
            upper.line + 1 == lower.line && upper.cells.len() == lower.cells.len() && stacked::spans(upper, lower)
        };
        let is_heading = |at: usize| {
            let (upper, row, rest) = (records[at - 1], records[at], &records[at + 1..]);
            let recurs = |column: usize| rest.iter().any(|other| other.cells.get(column) == row.cells.get(column));
            // Headings such as years look like data, except that one above is merged down to them or they stand apart.
            let is_below_merged_cells = is_header && (0..upper.cells.len()).any(|at| stacked::repeats(upper, at));
            let is_merged_down = upper.cells.iter().zip(&row.cells).any(|(above, own)| above == own && !own.is_empty());
            let stands_apart = || rest.len() >= FEWEST_ROWS_TO_STAND_APART && self.stands_apart(row, rest, recurs);
            self.has_words_for_numbers(row) || (is_below_merged_cells && (is_merged_down || stands_apart()))
        };
        let mut rows = start..start + 1;
        // A row that was taken for a title belongs to the header if that is incomplete without it.
        while is_header
            && let Some(upper) = rows.start.checked_sub(1)
            && rows.len() < MOST_HEADER_ROWS
            && records[upper].filled() > 1
            && are_stacked(upper)
            && stacked::needs(records[rows.start], records[upper])
        {
            rows.start = upper;
        }
        while rows.end < records.len()
            && rows.len() < MOST_HEADER_ROWS
            && ((are_stacked(rows.end - 1) && is_heading(rows.end))
                || (rows.len() > 1 && stacked::fills_gaps(&records[rows.clone()], records[rows.end])))
        {
            rows.end += 1;
        }
        rows
    }

    /// Whether the record is numbered 0, 1, 2 as pandas does, or is unlike the rest in every column of repeating text.
    fn stands_apart(&self, first: &Record, rest: &[&Record], recurs: impl Fn(usize) -> bool) -> bool {
        let named = first.cells.iter().skip_while(|cell| cell.is_empty());
        if first.filled() >= 3 && named.take(first.filled()).enumerate().all(|(index, cell)| *cell == index.to_string())
        {
            return true;
        }
        let repeats = |&column: &usize| {
            let values: HashSet<_> = rest.iter().filter_map(|row| row.cells.get(column)).collect();
            let is_text = self.spelling.number(&first.cells[column]).is_none();
            is_text && (2 * values.len() <= rest.len() || self.numeric.contains(&column))
        };
        let telling: Vec<usize> = (0..first.cells.len()).filter(repeats).collect();
        if telling.is_empty() {
            self.numeric.is_empty()
        } else {
            telling.iter().filter(|&&column| recurs(column)).count() * 4 < telling.len()
        }
    }
}

pub(super) fn unique(names: Vec<String>) -> Vec<String> {
    let mut taken = HashSet::new();
    let name = |(index, name): (usize, String)| {
        let mut name = if name.is_empty() { format!("column {}", index + 1) } else { name };
        let copies = std::iter::once(name.clone()).chain((2..20).chain(index..).map(|copy| format!("{name} ({copy})")));
        name = copies.into_iter().find(|candidate| taken.insert(candidate.clone())).unwrap_or_default();
        name
    };
    names.into_iter().enumerate().map(name).collect()
}

impl Layout<'_> {
    /// The guesses that were made, for the user to check.
    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes = self.skipped_lines();
        notes
            .extend((!self.has_header).then(|| "no header, so columns go by position (--header overrides)".to_owned()));
        let has_commas = self.spelling.decimal == Decimal::Comma;
        notes.extend(has_commas.then(|| "commas mark decimals (--decimal overrides)".to_owned()));
        notes
    }

    pub(super) fn skipped_lines(&self) -> Vec<String> {
        let titles = self.titles_end.map(|line| {
            format!("the table starts at line {line}; the lines above it are titles (--skip-lines overrides)")
        });
        let stack = self.stacked_lines.map(|[first, last]| format!("lines {first} to {last} are the header"));
        let units = self.units_line.map(|line| format!("line {line} gives units, and is not a row"));
        titles.into_iter().chain(stack).chain(units).collect()
    }

    pub(super) fn lookup(&self) -> Names<'_> {
        Names { file: self.file, names: self.names.iter().map(String::as_str).collect() }
    }
}
