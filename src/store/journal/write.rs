//! Adding to a journal.

use std::io::{self, Write};

use serde::Serialize;

use super::event::Event;
use super::line;

/// Writes each line as it comes, so that a kill loses nothing that had finished.
pub(crate) struct Journal {
    writer: Box<dyn Write + Send>,
    line: String,
    /// That of the last event that had one.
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

    /// A whole journal.
    pub(crate) fn text_of(header: &impl Serialize, events: &[Event]) -> String {
        let (mut text, mut time) = (format!("{}\n", serde_json::json!(header)), 0.0);
        for event in events {
            line::encode(event, time, &mut text);
            text.push('\n');
            time = event.at().unwrap_or(time);
        }
        text
    }

    /// The first event of a process that carries a journal on must be `Resume`, which states the time in full.
    pub(crate) fn append(&mut self, event: &Event) {
        line::encode(event, self.time, &mut self.line);
        self.time = event.at().unwrap_or(self.time);
        self.write_line();
    }

    /// After one failure nothing more is written: a line after a torn one could not be read.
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
