//! A table in one Parquet file, or in a folder of them.

use std::fs;
use std::io::Read;
use std::iter::repeat_n;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;

use super::file::{Allowance, ParquetFile};
use super::folder::{self, Keys};
use super::join::joined;
use crate::data::edition::ReadingRules;
use crate::data::read::encoding::unreadable;
use crate::data::read::input::WINDOW_BYTES;
use crate::data::read::layout::unique;
use crate::data::read::size::{limit_in_words, most_rows};
use crate::data::read::source::{Format, MOST_BYTES, Source, open_file};
use crate::data::table::File;
use crate::data::{Column, DataError, Origin, Place, ReadOptions, Table};
use crate::support::text::list;

pub(in crate::data::read) struct Parts {
    name: Place,
    path: Option<String>,
    options: Box<ReadOptions>,
    parts: Vec<(Part, Keys)>,
}

enum Part {
    InMemory(Bytes),
    Open(fs::File),
    /// It is opened only while it is read, since a folder may hold more files than a process may have open.
    InFolder(PathBuf),
}

impl Parts {
    /// If there is a `file`, the source holds only its start.
    pub(in crate::data::read) fn of(
        source: Source,
        file: Option<fs::File>,
        options: &ReadOptions,
    ) -> Result<Self, DataError> {
        let parts = match &source.folder {
            Some(path) => folder::files(path)?.into_iter().map(|(path, keys)| (Part::InFolder(path), keys)).collect(),
            None => vec![(file.map_or_else(|| Part::InMemory(source.bytes.into()), Part::Open), Keys::new())],
        };
        Ok(Self { name: source.name, path: source.path, options: Box::new(options.clone()), parts })
    }

    /// All the rows, if the footers promise a table within the limits.
    pub(in crate::data::read) fn read(&self, rules: ReadingRules) -> Result<Table, DataError> {
        self.check_size(rules)?;
        let (allowance, mut names, mut pieces) = (Allowance::new(), None, Vec::new());
        for (part, keys) in &self.parts {
            let mut file = self.open(part)?;
            let columns = file.read(file.rows, &allowance)?;
            let columns = aligned(with_keys(columns, keys, file.rows), &mut names, &file.name)?;
            pieces.resize(columns.len(), Vec::new());
            pieces.iter_mut().zip(columns).for_each(|(pieces, column)| pieces.push(column));
        }
        self.table(pieces.into_iter().map(joined).collect())
    }

    /// Calls `visit` on batches of rows, at least once, until it breaks off. With each comes the file that it is from.
    /// `most_rows` gives the length of a batch from its width.
    pub(super) fn for_each_batch(
        &self,
        most_rows: impl Fn(usize) -> usize,
        mut visit: impl FnMut(Table, &ParquetFile) -> Result<ControlFlow<()>, DataError>,
    ) -> Result<(), DataError> {
        let (mut names, mut rows_before) = (None, 0);
        for (part, keys) in &self.parts {
            let mut file = self.open(part)?;
            let bytes_a_row = (file.unpacked_bytes as usize / file.rows.max(1)).max(1);
            let length = most_rows(file.width + keys.len()).min(4 * WINDOW_BYTES / bytes_a_row).max(1);
            for start in (0..file.rows.max(1)).step_by(length) {
                let rows = length.min(file.rows - start);
                let columns = with_keys(file.read(rows, &Allowance::new())?, keys, rows);
                let table = self.table(aligned(columns, &mut names, &file.name)?)?;
                if visit(Table { name: self.name.after_rows(rows_before), ..table }, &file)?.is_break() {
                    return Ok(());
                }
                rows_before += rows;
            }
        }
        Ok(())
    }

    fn check_size(&self, rules: ReadingRules) -> Result<(), DataError> {
        let (mut rows, mut width, mut bytes) = (0_usize, 0, 0_u64);
        for (part, keys) in &self.parts {
            let file = self.open(part)?;
            (rows, bytes) = (rows.saturating_add(file.rows), bytes.saturating_add(file.unpacked_bytes));
            width = width.max(file.width + keys.len());
        }
        let cause = if rows > most_rows(width, rules) {
            format!("it has {rows} rows of {width} columns, and {}", limit_in_words(width, rules))
        } else if bytes > MOST_BYTES {
            format!("it unpacks to over {} GiB, the most that tune reads; use a sample of its rows", MOST_BYTES >> 30)
        } else {
            return Ok(());
        };
        Err(DataError::too_large(&self.name, cause))
    }

    fn open(&self, part: &Part) -> Result<ParquetFile, DataError> {
        match part {
            Part::InMemory(bytes) => ParquetFile::open(self.name.clone(), bytes.clone()),
            Part::Open(file) => {
                ParquetFile::open(self.name.clone(), file.try_clone().map_err(|error| unreadable(&self.name, error))?)
            }
            Part::InFolder(path) => ParquetFile::open(path.as_path().into(), open_part(path)?),
        }
    }

    fn table(&self, columns: Vec<Column>) -> Result<Table, DataError> {
        let (path, options) = (self.path.clone(), (*self.options).clone());
        let file = File { path, options, has_header: true, target_is_last: false, lines: None, notes: Vec::new() };
        Ok(Table { name: self.name.clone(), origin: Origin::File(Arc::new(file)), ..Table::from_columns(columns)? })
    }
}

fn open_part(path: &Path) -> Result<fs::File, DataError> {
    let mut start = Vec::new();
    // Opening a pipe would wait for a writer.
    if path.is_file() {
        open_file(path)?.take(8).read_to_end(&mut start).map_err(|error| unreadable(&path.into(), error))?;
    }
    if Format::of(&start) != Format::Parquet {
        let cure = "name the table's own file, or move this one out of the folder";
        let cause = format!("a folder is read as Parquet files of one table, and this is none; {cure}");
        return Err(DataError::unsupported(path, cause));
    }
    open_file(path)
}

/// A file's columns and then those of its folders, under unique names. The file's own counts if both have one.
fn with_keys(mut columns: Vec<Column>, keys: &Keys, rows: usize) -> Vec<Column> {
    for (name, value) in keys {
        if columns.iter().all(|column| column.name != *name) {
            columns.push(Column::text(name, repeat_n(Some(value), rows)));
        }
    }
    let names = unique(columns.iter().map(|column| column.name.trim().to_owned()).collect());
    columns.into_iter().zip(names).map(|(column, name)| Column { name, ..column }).collect()
}

/// The columns in the order of the `first` part's names, which they must have.
fn aligned(mut columns: Vec<Column>, first: &mut Option<Vec<String>>, part: &Place) -> Result<Vec<Column>, DataError> {
    let own = Vec::from_iter(columns.iter().map(|column| column.name.clone()));
    let first = first.get_or_insert_with(|| own.clone());
    if own == *first {
        return Ok(columns);
    }
    let odd = first.iter().filter(|name| !own.contains(name)).chain(own.iter().filter(|name| !first.contains(name)));
    let odd = Vec::from_iter(odd.map(|name| format!("{name:?}")));
    if !odd.is_empty() {
        let cause =
            format!("only one of this and the folder's first file has {}; give them the same columns", list(&odd));
        return Err(DataError::malformed(part, cause));
    }
    columns.sort_by_cached_key(|column| first.iter().position(|name| *name == column.name));
    Ok(columns)
}
