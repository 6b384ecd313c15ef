//! Writing to stdout and stderr without ever panicking.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::Failure;
use crate::experiment::Observer;
use crate::report::progress::Progress;
use crate::search::Snapshot;
use crate::support::text::printable;

pub(super) struct Console {
    quiet: bool,
    progress: Progress,
}

impl Console {
    pub(super) fn new(quiet: bool) -> Self {
        Self { quiet, progress: Progress::new(quiet) }
    }

    /// Writes a result to stdout. A reader that has gone away, as `head` does, is no error.
    pub(super) fn print(&mut self, text: &str) -> Result<(), Failure> {
        self.progress.clear();
        let mut stdout = io::stdout().lock();
        match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Failure::input(format!("could not write to standard output: {error}")))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn error(&mut self, message: &str) {
        self.say("error: ", AnsiColor::Red.on_default().bold(), message);
    }

    fn say(&mut self, label: &str, style: Style, message: &str) {
        self.progress.clear();
        let lines: Vec<_> = message.lines().map(printable).collect();
        // anstream drops the colour off a terminal and under NO_COLOR. With stderr gone there is nobody left to tell.
        let _ = writeln!(anstream::stderr(), "{style}{label}{style:#}{}", lines.join("\n"));
    }
}

impl Observer for Console {
    fn note(&mut self, message: &str) {
        if !self.quiet {
            self.say("", Style::new(), message);
        }
    }

    fn warn(&mut self, message: &str) {
        if !self.quiet {
            self.say("warning: ", AnsiColor::Yellow.on_default().bold(), message);
        }
    }

    fn search(&mut self, snapshot: &Snapshot) {
        self.progress.search(snapshot);
    }

    fn progress(&mut self, now: f64, share: f64, what: &str) {
        self.progress.update(now, share, || what.into());
    }
}
