//! Progress on stderr: a bar on a terminal, and now and then a plain line anywhere else.

use std::io::{IsTerminal, Write};

use indicatif::{ProgressBar, ProgressStyle};

use super::words;
use crate::search::Snapshot;
use crate::support::text::printable;

const BAR_STEPS: u64 = 1000;
const SECONDS_PER_REDRAW: f64 = 0.1;
const SECONDS_TO_FIRST_LINE: f64 = 0.5;
const SECONDS_PER_LINE: f64 = 5.0;

pub(crate) struct ProgressLine {
    quiet: bool,
    bar: Option<ProgressBar>,
    due: Option<f64>,
}

impl ProgressLine {
    pub(crate) fn new(quiet: bool) -> Self {
        let terminal = std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb");
        let bar = (terminal && !quiet).then(|| {
            let style =
                ProgressStyle::with_template("{bar:16} {wide_msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(BAR_STEPS).with_style(style)
        });
        Self { quiet, bar, due: None }
    }

    /// Shows the share done and the message, unless something was shown a moment ago. `now` is in seconds.
    pub(crate) fn update(&mut self, now: f64, share: f64, message: impl FnOnce() -> String) {
        let pause = if self.bar.is_some() { SECONDS_PER_REDRAW } else { SECONDS_PER_LINE };
        if self.quiet || now < *self.due.get_or_insert(now + pause.min(SECONDS_TO_FIRST_LINE)) {
            return;
        }
        self.due = Some(now + pause);
        let message = printable(&message()).into_owned();
        match &self.bar {
            Some(bar) => {
                bar.set_position((share.clamp(0.0, 1.0) * BAR_STEPS as f64) as u64);
                bar.set_message(message);
            }
            None => drop(writeln!(std::io::stderr(), "{:3.0}% {message}", 100.0 * share.clamp(0.0, 1.0))),
        }
    }

    pub(crate) fn search(&mut self, snapshot: &Snapshot) {
        self.update(snapshot.now, snapshot.share_spent, || {
            let mut parts = Vec::from_iter(snapshot.seconds_left.map(|left| format!("{left:.0} s left")));
            parts.extend(snapshot.phase.map(|(phase, phases)| format!("phase {phase}/{phases}")));
            parts.push(format!("{} alive", words::count(snapshot.alive as u64, "arm")));
            parts.extend(snapshot.steps.map(|(steps, stopped)| format!("{steps} steps, {stopped} stopped")));
            parts.extend(snapshot.leader.as_ref().map(|(id, mean)| format!("leader {} {id}", words::score(*mean))));
            parts.join(", ")
        });
    }

    /// Takes the bar off the screen, so that a message can stand there. The next update brings it back.
    pub(crate) fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
            *self = Self::new(self.quiet);
        }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
