//! Reading a journal, however it was cut short.

use std::io::{self, BufRead};

use serde::de::DeserializeOwned;

use super::event::Event;
use super::line::{FORMAT, decode};
use crate::store::document::{self, Unreadable};

#[derive(Debug, PartialEq)]
pub(crate) struct Contents<H> {
    pub(crate) header: H,
    pub(crate) events: Vec<Event>,
    /// The time of the last event that has one, or 0.
    pub(crate) seconds: f64,
    /// The length without a torn last line.
    pub(crate) whole_bytes: u64,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum JournalError {
    #[error("{0}")]
    Unreadable(#[from] io::Error),
    #[error("line {line} is damaged ({cause}); delete it and every later line to resume from there")]
    Damaged { line: usize, cause: String },
    #[error("it is from a newer tune ({0}); upgrade to resume it")]
    Newer(String),
    #[error("its first line is damaged ({0}); correct it, or start afresh")]
    Header(String),
}

/// Reads a journal's header and gives its length; `None` if it was not written whole.
fn read_header<H: DeserializeOwned>(reader: &mut impl BufRead) -> Result<Option<(H, u64)>, JournalError> {
    let mut line = Vec::new();
    let length = reader.read_until(b'\n', &mut line)? as u64;
    if !line.ends_with(b"\n") {
        return Ok(None);
    }
    match document::parse(&String::from_utf8_lossy(&line), FORMAT.into()) {
        Ok(header) => Ok(Some((header, length))),
        Err(Unreadable::Newer(detail)) => Err(JournalError::Newer(detail)),
        Err(Unreadable::Damaged(cause)) => Err(JournalError::Header(cause)),
    }
}

/// Reads a journal; `None` if not even its header was written whole.
pub(crate) fn read<H: DeserializeOwned>(mut reader: impl BufRead) -> Result<Option<Contents<H>>, JournalError> {
    let Some((header, whole_bytes)) = read_header(&mut reader)? else {
        return Ok(None);
    };
    let mut line = Vec::new();
    let mut contents = Contents { header, events: Vec::new(), seconds: 0.0, whole_bytes };
    let mut number = 1;
    loop {
        line.clear();
        let length = reader.read_until(b'\n', &mut line)? as u64;
        // After a power cut, blocks that never reached the disk read as zeros, and what follows them is no sequel.
        if !line.ends_with(b"\n") || line.contains(&0) {
            return Ok(Some(contents));
        }
        number += 1;
        match decode(&line, contents.seconds) {
            Ok(event) => {
                contents.seconds = event.at().unwrap_or(contents.seconds);
                contents.events.push(event);
            }
            Err(_) if line.trim_ascii().is_empty() => {}
            Err(_) if reader.fill_buf()?.is_empty() => return Ok(Some(contents)),
            Err(cause) => return Err(JournalError::Damaged { line: number, cause }),
        }
        contents.whole_bytes += length;
    }
}
