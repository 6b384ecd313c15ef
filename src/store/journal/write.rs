//! Adding to a journal.

use std::io::{self, Write};

use serde::Serialize;

use super::event::Event;
use super::line;

/// Writes each line as it comes, so that a kill loses nothing that had finished.
pub(crate) struct Journal {
    writer: Box<dyn Write + Send>,
    line: String,
    /// Of the last event.
    time: f64,
    failure: Option<io::Error>,
}

impl Journal {
    pub(crate) fn new(writer: impl Write + Send + 'static) -> Self {
        Self { writer: Box::new(writer), line: String::new(), time: 0.0, failure: None }
    }

    pub(crate) fn begin(&mut self, header: &impl Serialize) {
        self.line = serde_json::json!(header).to_string();
        self.write_line();
    }

    /// The first event of a process that carries a journal on must be `Resume`, which states the time in full.
    pub(crate) fn append(&mut self, event: Event) {
        let previous = std::mem::replace(&mut self.time, event.at());
        line::encode(event, previous, &mut self.line);
        self.write_line();
    }

    /// After one failure nothing more is written: a journal with a hole could not be replayed, one cut short can.
    fn write_line(&mut self) {
        self.line.push('\n');
        if self.failure.is_none() {
            self.failure = self.writer.write_all(self.line.as_bytes()).err();
        }
        self.line.clear();
    }

    pub(crate) fn failure(&self) -> Option<&io::Error> {
        self.failure.as_ref()
    }
}
