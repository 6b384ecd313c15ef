//! Writing to stdout and stderr without ever panicking.

use std::io::{self, Read, Write};

use anstyle::{AnsiColor, Style};

use super::failure::Failure;
use crate::report::progress::ProgressLine;
use crate::search::{Observer, Progress};
use crate::support::text::printable;

pub(super) struct Console {
    quiet: bool,
    progress: ProgressLine,
}

impl Console {
    pub(super) fn new(quiet: bool) -> Self {
        Self { quiet, progress: ProgressLine::new(quiet) }
    }

    /// Writes a result to stdout. A reader that has gone away, as `head` does, is no error.
    pub(super) fn print(&mut self, text: &str) -> Result<(), Failure> {
        self.copy(text.as_bytes())
    }

    /// As [`print`](Self::print), for a result that may be too long to hold in memory.
    pub(super) fn copy(&mut self, mut text: impl Read) -> Result<(), Failure> {
        self.progress.clear();
        let mut stdout = io::stdout().lock();
        match io::copy(&mut text, &mut stdout).and_then(|_| stdout.flush()) {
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
    fn hear(&mut self, progress: Progress) {
        match progress {
            _ if self.quiet => {}
            Progress::Note(message) => self.say("", Style::new(), message),
            Progress::Warning(message) => self.say("warning: ", AnsiColor::Yellow.on_default().bold(), message),
            Progress::Searching(snapshot) => self.progress.search(snapshot),
            Progress::Pull(_) => {}
            Progress::Working { now, share, what } => self.progress.update(now, share, || what.into()),
        }
    }
}
