//! A file's bytes in memory, and their format.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use super::encoding::{Charset, Decoder, line_at, unreadable};
use crate::data::{DataError, Decimal, Place, ReadOptions};
use crate::support::panics::without_panic;

pub(super) const MOST_BYTES: u64 = 2 << 30;
/// The most bytes in a line or a cell. The widest table that can be read needs a few megabytes a line.
pub(super) const LONGEST_LINE: usize = 64 << 20;
const CHUNK_BYTES: u64 = 1 << 20;
/// Tables of mostly zeros compress a few hundredfold. Beyond that, and past this size, it is no table.
pub(super) const MOST_EXPANSION: u64 = 400;
pub(super) const ALWAYS_UNPACKED: u64 = 64 << 20;

pub(super) const GZIP: &[u8] = b"\x1f\x8b";
pub(super) const ZIP: &[u8] = b"PK\x03\x04";
/// Microsoft's container, which holds an xls workbook, or an xlsx one that has a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";
/// The byte after the mark starts a page or the footer, and keeps a column called `PAR1` from being taken for it.
const PARQUET: &[u8] = b"PAR1\x15";

const OTHER_FORMATS: [(&[u8], &str); 4] = [
    (b"%PDF-", "a PDF"),
    (b"\x28\xb5\x2f\xfd", "a zstd archive"),
    (b"\xfd7zXZ", "an xz archive"),
    (b"BZh91AY", "a bzip2 archive"),
];

/// A file's bytes, unpacked, and what to call it in messages.
pub(crate) struct Source {
    pub(super) name: Place,
    /// None for a reader or standard input.
    pub(super) path: Option<String>,
    pub(super) bytes: Vec<u8>,
    /// If it is a folder of Parquet files. It then has no bytes.
    pub(super) folder: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Text,
    Parquet,
    Workbook,
}

impl Format {
    pub(super) fn of(bytes: &[u8]) -> Self {
        if bytes.starts_with(PARQUET) {
            Self::Parquet
        } else if bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE) {
            Self::Workbook
        } else {
            Self::Text
        }
    }

    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Text => "a text file",
            Self::Parquet => "a Parquet file",
            Self::Workbook => "a workbook",
        }
    }
}

/// A text file, or the sheet of a workbook.
#[derive(Default)]
pub(super) struct Text {
    pub(super) name: Place,
    pub(super) text: String,
    pub(super) warnings: Vec<String>,
    /// A sheet's delimiter and decimal mark, which are known and need no guess.
    pub(super) delimiter: Option<char>,
    pub(super) decimal: Option<Decimal>,
    /// Says that a workbook has other sheets, if the user chose none.
    pub(super) other_sheets: Option<String>,
}

impl Text {
    /// `options`, with what is known of this text filled in.
    pub(super) fn settle(&self, options: &ReadOptions) -> ReadOptions {
        ReadOptions {
            delimiter: options.delimiter.or(self.delimiter),
            decimal: options.decimal.or(self.decimal),
            ..options.clone()
        }
    }

    /// Adds a workbook's other sheets to an error, since the cause may be that the wrong one was read.
    pub(super) fn explain(&self, error: DataError) -> DataError {
        match &self.other_sheets {
            Some(remark) => error.with_remark(remark),
            None => error,
        }
    }
}

/// A text file in any encoding that tables may have.
pub(crate) fn read_text(path: &Path) -> Result<String, DataError> {
    Ok(Source::open(path)?.decode(None)?.text)
}

impl Source {
    /// `-` is standard input.
    pub(crate) fn open(path: &Path) -> Result<Self, DataError> {
        if path == Path::new("-") {
            return Self::read("standard input", io::stdin().lock());
        }
        let name = Place::from(path);
        if path.is_dir() {
            return Ok(Self { path: Some(name.to_string()), name, bytes: Vec::new(), folder: Some(path.into()) });
        }
        let file = open_file(path)?;
        if file.metadata().is_ok_and(|file| file.len() > MOST_BYTES) {
            return Err(too_large(&name));
        }
        Ok(Self { path: Some(name.to_string()), ..Self::read(&name, file)? })
    }

    pub(crate) fn read(name: impl Into<Place>, reader: impl Read) -> Result<Self, DataError> {
        let name = &name.into();
        let unreadable = |error| unreadable(name, error);
        let mut bytes = read_at_most(name, reader, MOST_BYTES, unreadable)?.ok_or_else(|| too_large(name))?;
        if bytes.starts_with(GZIP) {
            let most = most_unpacked(bytes.len());
            let damaged = |error| damaged(name, "gzip data", error);
            let unpacked = read_at_most(name, flate2::read::MultiGzDecoder::new(&bytes[..]), most, damaged)?;
            bytes = unpacked.ok_or_else(|| unpacks_too_far(name, most))?;
        }
        let source = Self { name: name.into(), path: None, bytes, folder: None };
        source.refuse_other_formats()?;
        Ok(source)
    }

    pub(super) fn refuse_other_formats(&self) -> Result<(), DataError> {
        let Some((_, format)) = OTHER_FORMATS.iter().find(|(magic, _)| self.bytes.starts_with(magic)) else {
            return Ok(());
        };
        Err(DataError::unsupported(&self.name, format!("this is {format}; export or unpack the table as CSV")))
    }

    pub(super) fn format(&self) -> Format {
        if self.folder.is_some() { Format::Parquet } else { Format::of(&self.bytes) }
    }

    pub(super) fn decode(self, label: Option<&str>) -> Result<Text, DataError> {
        let format = self.format();
        let Self { name, bytes, folder, .. } = self;
        if format != Format::Text {
            let noun = if folder.is_some() { "a folder" } else { format.noun() };
            return Err(DataError::unsupported(name, format!("this is {noun}, where text is needed")));
        }
        let (charset, warning) = Charset::of(&name, label, &mut Cursor::new(&bytes))?;
        let (mut decoder, mut text) = (Decoder::new(&name, charset, &bytes[..]), String::with_capacity(bytes.len()));
        while decoder.append_to(&mut text)? {}
        Ok(Text { name, text, warnings: Vec::from_iter(warning), ..Text::default() })
    }
}

/// The most bytes that a compressed file of this size may hold.
pub(super) fn most_unpacked(size: usize) -> u64 {
    (size as u64 * MOST_EXPANSION).clamp(ALWAYS_UNPACKED, MOST_BYTES)
}

pub(super) fn damaged(name: &Place, what: &str, fault: impl Display) -> DataError {
    DataError::malformed(name, format!("the {what} is damaged or cut short ({fault}); copy the file again"))
}

/// The crates that decode these formats can panic on a damaged file.
pub(super) fn guarded<T>(name: &Place, read: impl FnOnce() -> Result<T, DataError>) -> Result<T, DataError> {
    let outcome = without_panic(|| Ok::<_, String>(read()));
    outcome.unwrap_or_else(|_| Err(DataError::malformed(name, "it is damaged; copy the file again")))
}

pub(super) fn open_file(path: &Path) -> Result<File, DataError> {
    File::open(path).map_err(|error| DataError::unreadable(path, format!("cannot open it ({error}); check the path")))
}

pub(super) fn unpacks_too_far(name: &Place, most: u64) -> DataError {
    let cause = format!("it unpacks to over {} MiB, the limit for a gzip file of its size", most >> 20);
    DataError::too_large(name, format!("{cause}; if it is a table, unpack it first"))
}

pub(super) fn line_too_long(name: &Place, line: usize) -> DataError {
    let cause = format!("the line is over {} MiB, the most that tune reads", LONGEST_LINE >> 20);
    DataError::too_large(name.at_line(line), format!("{cause}; check that this is a table with one row to a line"))
}

fn too_large(name: &Place) -> DataError {
    DataError::too_large(
        name,
        format!("it is over {} GiB, the most that tune reads; use a sample of its rows", MOST_BYTES >> 30),
    )
}

/// None if there are more than `most` bytes. A line that is too long is refused before the rest is read.
fn read_at_most(
    name: &Place,
    mut reader: impl Read,
    most: u64,
    describe: impl Fn(io::Error) -> DataError,
) -> Result<Option<Vec<u8>>, DataError> {
    let mut bytes = Vec::new();
    let mut line_start = 0;
    while bytes.len() as u64 <= most {
        let start = bytes.len();
        let read = reader.by_ref().take(CHUNK_BYTES).read_to_end(&mut bytes);
        if read.map_err(&describe)? == 0 {
            return Ok(Some(bytes));
        }
        let line_end = memchr::memchr2(b'\n', b'\r', &bytes[start..]).map_or(bytes.len(), |at| start + at);
        if line_end - line_start > LONGEST_LINE && Format::of(&bytes) == Format::Text {
            return Err(line_too_long(name, line_at(&bytes, line_start)));
        }
        line_start = memchr::memrchr2(b'\n', b'\r', &bytes[start..]).map_or(line_start, |at| start + at + 1);
    }
    Ok(None)
}
