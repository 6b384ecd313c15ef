//! Writing to stdout and stderr without ever panicking.

use std::fmt::Display;
use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::Failure;
use crate::text::printable;

/// Writes a result to stdout. A reader that has gone away, as `head` does, is no error.
pub(super) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::input(format!("could not write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Messages on stderr. Control characters in them are escaped.
#[derive(Clone, Copy, Debug)]
pub(super) struct Console {
    pub(super) quiet: bool,
}

impl Console {
    /// What is going on; `--quiet` drops it.
    pub(super) fn note(self, message: impl Display) {
        if !self.quiet {
            say("", Style::new(), message);
        }
    }

    /// Something that bears on the result; `--quiet` drops it too, as results carry their warnings.
    pub(super) fn warn(self, message: impl Display) {
        if !self.quiet {
            say("warning: ", AnsiColor::Yellow.on_default().bold(), message);
        }
    }

    pub(super) fn error(self, message: impl Display) {
        say("error: ", AnsiColor::Red.on_default().bold(), message);
    }
}

fn say(label: &str, style: Style, message: impl Display) {
    let message = message.to_string();
    let lines: Vec<_> = message.lines().map(printable).collect();
    // anstream drops the colour off a terminal and under NO_COLOR. With stderr gone there is nobody left to tell.
    let _ = writeln!(anstream::stderr(), "{style}{label}{style:#}{}", lines.join("\n"));
}
