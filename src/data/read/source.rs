//! From a file's bytes to text with `\n` line ends.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::data::{DataError, Decimal, Place, ReadOptions};
use crate::support::panics::without_panic;

pub(super) const MOST_BYTES: u64 = 2 << 30;
/// The most bytes in a line or a cell. The widest table that can be read needs a few megabytes a line.
pub(super) const LONGEST_LINE: usize = 64 << 20;
const CHUNK_BYTES: u64 = 1 << 20;
/// Tables of mostly zeros compress a few hundredfold. Beyond that, and past this size, it is no table.
const MOST_EXPANSION: u64 = 400;
const ALWAYS_UNPACKED: u64 = 64 << 20;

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
        if bytes.starts_with(b"\x1f\x8b") {
            let most = most_unpacked(bytes.len());
            let damaged = |error| damaged(name, "gzip data", error);
            let unpacked = read_at_most(name, flate2::read::MultiGzDecoder::new(&bytes[..]), most, damaged)?;
            let cause = format!(
                "it unpacks to over {} MiB, the limit for a gzip file of its size; if it is a table, unpack it first",
                most >> 20
            );
            bytes = unpacked.ok_or_else(|| DataError::too_large(name, cause))?;
        }
        if let Some((_, format)) = OTHER_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
            return Err(DataError::unsupported(name, format!("this is {format}; export or unpack the table as CSV")));
        }
        Ok(Self { name: name.into(), path: None, bytes, folder: None })
    }

    pub(super) fn format(&self) -> Format {
        if self.folder.is_some() { Format::Parquet } else { Format::of(&self.bytes) }
    }

    pub(super) fn decode(self, label: Option<&str>) -> Result<Text, DataError> {
        let format = self.format();
        let Self { name, mut bytes, folder, .. } = self;
        if format != Format::Text {
            let noun = if folder.is_some() { "a folder" } else { format.noun() };
            return Err(DataError::unsupported(name, format!("this is {noun}, where text is needed")));
        }
        let named = |label: &str| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                DataError::invalid_option(
                    &name,
                    format!("{label:?} is no encoding; --encoding takes names such as utf-8 or windows-1252"),
                )
            })
        };
        let mut warning = None;
        if let Some(line) = stray_byte_in_utf_8(&bytes).filter(|_| label.is_none()) {
            return Err(DataError::malformed(
                name.at_line(line),
                "a byte that is not UTF-8, in a file that otherwise is; retype the damaged character",
            ));
        }
        let text = if let Some(text) = utf_32(&bytes) {
            text
        } else {
            let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
            let encoding =
                marked.or(label.map(named).transpose()?).or_else(|| unmarked_utf_16(&bytes)).unwrap_or_else(|| {
                    let Err(fault) = std::str::from_utf8(&bytes) else { return UTF_8 };
                    let guess = guess_code_page(&bytes[fault.valid_up_to().saturating_sub(200)..]);
                    let line = line_at(&bytes, fault.valid_up_to());
                    warning = Some(format!(
                        "{name}, line {line}: not UTF-8, so read as {}; if names look wrong, pass --encoding",
                        guess.name()
                    ));
                    guess
                });
            let invalid = || {
                DataError::malformed(
                    &name,
                    format!("it is not valid {}; save it as UTF-8, or pass the right --encoding", encoding.name()),
                )
            };
            match encoding == UTF_8 {
                true => String::from_utf8(std::mem::take(&mut bytes)).map_err(|_| invalid())?,
                false => encoding
                    .decode_without_bom_handling_and_without_replacement(&bytes)
                    .ok_or_else(invalid)?
                    .into_owned(),
            }
        };
        let text = tidy(text);
        if let Some(at) = memchr::memchr(0, text.as_bytes()) {
            let line = line_at(text.as_bytes(), at);
            return Err(DataError::malformed(
                name.at_line(line),
                "a zero byte, so this is not text, or is damaged; export the table as CSV",
            ));
        }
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

pub(super) fn unreadable(name: &Place, error: io::Error) -> DataError {
    DataError::unreadable(name, format!("cannot read it ({error})"))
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
            let cause = format!(
                "the line is over {} MiB, the most that tune reads; check that this is a table with one row to a line",
                LONGEST_LINE >> 20
            );
            return Err(DataError::too_large(name.at_line(line_at(&bytes, line_start)), cause));
        }
        line_start = memchr::memrchr2(b'\n', b'\r', &bytes[start..]).map_or(line_start, |at| start + at + 1);
    }
    Ok(None)
}

/// The line of the first bad byte, if good characters beyond ASCII outnumber bad ones, as they never do in a code page.
fn stray_byte_in_utf_8(bytes: &[u8]) -> Option<usize> {
    let first = std::str::from_utf8(bytes).err()?.valid_up_to();
    let lead = |chunk: std::str::Utf8Chunk| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64 - 2 * chunk.invalid().len() as i64
    };
    (bytes.utf8_chunks().map(lead).sum::<i64>() > 0).then(|| line_at(bytes, first))
}

fn line_at(bytes: &[u8], offset: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &bytes[..offset]).count()
}

fn utf_32(bytes: &[u8]) -> Option<String> {
    let from_bytes = match bytes.first_chunk()? {
        b"\xff\xfe\0\0" => u32::from_le_bytes,
        b"\0\0\xfe\xff" => u32::from_be_bytes,
        _ => return None,
    };
    bytes.as_chunks().0.iter().map(|&unit| char::from_u32(from_bytes(unit))).collect()
}

/// Digits and separators leave every other byte of UTF-16 zero.
fn unmarked_utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(2000)].as_chunks::<2>().0;
    let mostly_zero =
        |side: usize| 3 * pairs.iter().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count() > pairs.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| mostly_zero(side)).map(|(_, encoding)| encoding)
}

fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    let sample = &bytes[..bytes.len().min(1 << 18)];
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(sample, sample.len() == bytes.len());
    let guess = detector.guess(None, chardetng::Utf8Detection::Deny);
    if guess.decode_without_bom_handling_and_without_replacement(bytes).is_some() { guess } else { WINDOWS_1252 }
}

/// Drops byte-order marks and DOS's end-of-file mark, and makes every line end `\n`.
fn tidy(mut text: String) -> String {
    text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if !text.contains('\r') {
        return text;
    }
    let mut bytes = text.into_bytes();
    let mut after_return = false;
    bytes.retain_mut(|byte| {
        let kept = !(after_return && *byte == b'\n');
        after_return = *byte == b'\r';
        *byte = if after_return { b'\n' } else { *byte };
        kept
    });
    String::from_utf8(bytes).expect("only ASCII bytes were changed")
}
