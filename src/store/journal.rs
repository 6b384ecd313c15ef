//! An append-only record of a search, one JSON object a line, from which it can be carried on.
//!
//! The first line is a header. Each later one is a call that the workers made on the schedule. The schedule is a pure
//! function of those calls, so making them again restores it exactly.

use std::io::{self, BufRead, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::document::{self, Unreadable};
use crate::arms::pull::{Pulled, Score};
use crate::space::ArmId;
use crate::space::resources::Usage;

pub(crate) const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Event {
    /// A worker asked for a pull.
    Ask { at: f64 },
    /// A pull finished.
    Pull { at: f64, arm: ArmId, split: u64, pulled: Pulled },
    /// Another process took over, and the pulls under way were lost.
    Resume { at: f64 },
}

/// An event as it is written.
#[derive(Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
enum Line {
    Ask {
        at: f64,
    },
    Pull {
        at: f64,
        arm: usize,
        split: u64,
        #[serde(skip_serializing_if = "Option::is_none")]
        score: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        error: Option<String>,
        seconds: f64,
        cpu: f64,
        #[serde(default, skip_serializing_if = "Usage::is_empty")]
        reported: Usage,
    },
    Resume {
        at: f64,
    },
}

impl From<Event> for Line {
    fn from(event: Event) -> Self {
        match event {
            Event::Ask { at } => Self::Ask { at },
            Event::Resume { at } => Self::Resume { at },
            Event::Pull { at, arm, split, pulled: Pulled { score, seconds, cpu, reported } } => {
                let (score, error) = match score {
                    Score::Value(value) => (Some(value), None),
                    Score::Failed(cause) => (None, Some(cause)),
                };
                Self::Pull { at, arm: arm.0, split, score, error, seconds, cpu, reported }
            }
        }
    }
}

impl From<Line> for Event {
    fn from(line: Line) -> Self {
        match line {
            Line::Ask { at } => Self::Ask { at },
            Line::Resume { at } => Self::Resume { at },
            Line::Pull { at, arm, split, score, error, seconds, cpu, reported } => {
                let score = score.ok_or_else(|| error.unwrap_or_default()).into();
                Self::Pull { at, arm: ArmId(arm), split, pulled: Pulled { score, seconds, cpu, reported } }
            }
        }
    }
}

impl Event {
    /// Seconds of the budget spent when it happened.
    pub(crate) fn at(&self) -> f64 {
        match self {
            Self::Ask { at } | Self::Pull { at, .. } | Self::Resume { at } => *at,
        }
    }
}

/// Writes each line as it comes, so that a kill loses nothing that had finished.
pub(crate) struct Journal {
    writer: Box<dyn Write + Send>,
    line: Vec<u8>,
    failure: Option<io::Error>,
}

impl Journal {
    pub(crate) fn new(writer: impl Write + Send + 'static) -> Self {
        Self { writer: Box::new(writer), line: Vec::new(), failure: None }
    }

    pub(crate) fn begin(&mut self, header: &impl Serialize) {
        self.write_line(header);
    }

    pub(crate) fn append(&mut self, event: Event) {
        self.write_line(&Line::from(event));
    }

    /// After one failure nothing more is written: a journal with a hole could not be replayed, one cut short can.
    fn write_line(&mut self, record: &impl Serialize) {
        if self.failure.is_none() {
            self.line.clear();
            let encoded = serde_json::to_writer(&mut self.line, record).map_err(io::Error::from);
            self.line.push(b'\n');
            self.failure = encoded.and_then(|()| self.writer.write_all(&self.line)).err();
        }
    }

    pub(crate) fn failure(&self) -> Option<&io::Error> {
        self.failure.as_ref()
    }
}

#[derive(Debug, PartialEq)]
pub(crate) struct Contents<H> {
    pub(crate) header: H,
    pub(crate) events: Vec<Event>,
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
pub(super) fn read_header<H: DeserializeOwned>(reader: &mut impl BufRead) -> Result<Option<(H, u64)>, JournalError> {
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
    let damaged = |line, error: serde_json::Error| JournalError::Damaged { line, cause: error.to_string() };
    let Some((header, whole_bytes)) = read_header(&mut reader)? else {
        return Ok(None);
    };
    let mut line = Vec::new();
    let mut contents = Contents { header, events: Vec::new(), whole_bytes };
    loop {
        line.clear();
        let length = reader.read_until(b'\n', &mut line)? as u64;
        // After a power cut, blocks that never reached the disk read as zeros, and what follows them is no sequel.
        if !line.ends_with(b"\n") || line.contains(&0) {
            return Ok(Some(contents));
        }
        match serde_json::from_slice(&line) {
            Ok(line) => contents.events.push(Line::into(line)),
            Err(_) if reader.fill_buf()?.is_empty() => return Ok(Some(contents)),
            Err(error) => return Err(damaged(contents.events.len() + 2, error)),
        }
        contents.whole_bytes += length;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::{Value, json};

    use super::*;
    use crate::support::testing::Disk;

    fn events() -> Vec<Event> {
        let pull = |arm, score| Event::Pull {
            at: 0.1 + 0.2,
            arm: ArmId(arm),
            split: 7,
            pulled: Pulled { score, seconds: 1e-7, cpu: 0.0, reported: Usage::from([("usd".into(), 0.02)]) },
        };
        vec![Event::Ask { at: 0.0 }, pull(0, Score::Value(1.0 / 3.0)), pull(1, Score::Failed("é\nbroke\0".into()))]
    }

    fn written(room: usize) -> (Vec<u8>, Journal) {
        let disk = Disk::with_room(room);
        let mut journal = Journal::new(disk.clone());
        journal.begin(&json!({"format": 1}));
        events().into_iter().for_each(|event| journal.append(event));
        (disk.bytes(), journal)
    }

    #[test]
    fn a_journal_cut_at_any_byte_keeps_its_whole_lines() {
        let (bytes, _) = written(usize::MAX);
        for cut in 0..=bytes.len() {
            let lines = bytes[..cut].iter().filter(|&&byte| byte == b'\n').count();
            let contents = read::<Value>(&bytes[..cut]).unwrap();
            assert_eq!(
                contents.as_ref().map(|contents| &contents.events[..]),
                lines.checked_sub(1).map(|n| events()[..n].to_vec()).as_deref()
            );
            assert!(contents.is_none_or(|contents| bytes[contents.whole_bytes as usize - 1] == b'\n'));
        }
    }

    #[test]
    fn a_full_disk_is_remembered_and_leaves_a_readable_journal() {
        let (bytes, journal) = written(60);
        assert_eq!(journal.failure().unwrap().kind(), io::ErrorKind::StorageFull);
        assert_eq!(read::<Value>(&bytes[..]).unwrap().unwrap().events, events()[..1]);
    }

    #[test]
    fn zeros_left_by_a_power_cut_end_the_journal() {
        let (mut bytes, _) = written(usize::MAX);
        bytes[45..60].fill(0);
        assert_eq!(read::<Value>(&bytes[..]).unwrap().unwrap().events, events()[..1]);
    }

    #[test]
    fn damage_before_the_last_line_is_named() {
        let (mut bytes, _) = written(usize::MAX);
        bytes[15] = b'?';
        assert!(read::<Value>(&bytes[..]).unwrap_err().to_string().starts_with("line 2 is damaged"));
    }

    #[test]
    fn a_newer_format_is_refused() {
        assert!(matches!(read::<Value>(&b"{\"format\": 2}\n"[..]), Err(JournalError::Newer(_))));
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(256))]

        #[test]
        fn a_changed_byte_never_yields_more_than_was_written(at in 0..280usize, byte: u8) {
            let (mut bytes, _) = written(usize::MAX);
            let at = at % bytes.len();
            bytes[at] = byte;
            if let Ok(Some(contents)) = read::<Value>(&bytes[..]) {
                prop_assert!(contents.events.len() <= 3 && contents.whole_bytes <= bytes.len() as u64);
            }
        }
    }
}
