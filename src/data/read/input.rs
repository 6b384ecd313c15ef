//! A file of new rows, which may be of any length. It can be read several times, and is held in memory only if short.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::encoding::{bytes_at, unreadable};
use super::source::{ALWAYS_UNPACKED, Format, GZIP, MOST_EXPANSION, Source, damaged, open_file, unpacks_too_far};
use crate::data::{DataError, Place};

/// So many bytes are held in memory at a time. Tests reach the end of that with small files.
pub(super) const WINDOW_BYTES: usize = if cfg!(test) { 1 << 14 } else { 8 << 20 };

pub(crate) struct Input {
    /// If there is a `file`, this holds only its start.
    pub(super) source: Source,
    /// All of a long text or Parquet file, unpacked.
    pub(super) file: Option<File>,
}

impl From<Source> for Input {
    fn from(source: Source) -> Self {
        Self { source, file: None }
    }
}

impl Input {
    /// `-` is standard input.
    pub(crate) fn open(path: &Path) -> Result<Self, DataError> {
        if path == Path::new("-") {
            Self::read("standard input", io::stdin().lock())
        } else if path.is_dir() {
            Source::open(path).map(Self::from)
        } else if path.is_file() {
            Self::of_file(&path.into(), open_file(path)?)
        } else {
            Self::read(path, open_file(path)?)
        }
    }

    pub(crate) fn read(name: impl Into<Place>, reader: impl Read) -> Result<Self, DataError> {
        let name = &name.into();
        let describe = |error| unreadable(name, error);
        Self::of_bytes(name, reader, u64::MAX, describe)?.unpacked()
    }

    fn of_file(name: &Place, mut file: File) -> Result<Self, DataError> {
        let start = bytes_at(&mut file, 0, WINDOW_BYTES as u64).map_err(|error| unreadable(name, error))?;
        Self::new(name, start, file).unpacked()
    }

    fn new(name: &Place, start: Vec<u8>, file: File) -> Self {
        let file = (start.len() == WINDOW_BYTES).then_some(file);
        Self { source: Source { name: name.clone(), path: None, bytes: start, folder: None }, file }
    }

    /// Keeps the bytes in a temporary file if they are many, since their reader cannot go back. More than `most` are
    /// taken for a gzip file that is no table.
    fn of_bytes(
        name: &Place,
        mut reader: impl Read,
        most: u64,
        describe: impl Fn(io::Error) -> DataError,
    ) -> Result<Self, DataError> {
        let start = start_of(&mut reader).map_err(&describe)?;
        if start.len() < WINDOW_BYTES {
            return Ok(Source { name: name.clone(), path: None, bytes: start, folder: None }.into());
        }
        let no_room = |error| {
            let cause =
                format!("cannot copy it to a temporary file ({error}); set TMPDIR to a folder with room for it");
            DataError::unreadable(name, cause)
        };
        let (mut file, mut chunk, mut length) = (tempfile::tempfile().map_err(no_room)?, start.clone(), 0);
        while !chunk.is_empty() {
            length += chunk.len() as u64;
            if length > most {
                return Err(unpacks_too_far(name, most));
            }
            file.write_all(&chunk).map_err(no_room)?;
            chunk = start_of(&mut reader).map_err(&describe)?;
        }
        Ok(Self::new(name, start, file))
    }

    /// The input without its gzip layer, and wholly in memory if it is a workbook.
    fn unpacked(mut self) -> Result<Self, DataError> {
        let name = &self.source.name.clone();
        if self.source.bytes.starts_with(GZIP) {
            let (length, packed) = self.all_bytes()?;
            let most = length.saturating_mul(MOST_EXPANSION).max(ALWAYS_UNPACKED);
            self = Self::of_bytes(name, MultiGzDecoder::new(packed), most, |error| damaged(name, "gzip data", error))?;
        }
        self.source.refuse_other_formats()?;
        if self.source.format() == Format::Workbook {
            return Source::read(name, self.all_bytes()?.1).map(Self::from);
        }
        Ok(self)
    }

    /// The number of bytes, and a reader at their start.
    fn all_bytes(self) -> Result<(u64, Box<dyn Read>), DataError> {
        let Source { name, bytes, .. } = self.source;
        let Some(mut file) = self.file else { return Ok((bytes.len() as u64, Box::new(io::Cursor::new(bytes)))) };
        let metadata = file.rewind().and_then(|()| file.metadata()).map_err(|error| unreadable(&name, error))?;
        Ok((metadata.len(), Box::new(file)))
    }
}

/// The next [`WINDOW_BYTES`], or all that are left.
fn start_of(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(WINDOW_BYTES as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
