//! What a search says while it runs.

use std::sync::Arc;

use serde_json::Value;

use crate::space::Params;

/// One piece of news, for [`Search::on_progress`](crate::Search::on_progress).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// Something worth knowing, such as what was read.
    Note(&'a str),
    /// Something that could mislead. The result holds these too.
    Warning(&'a str),
    /// Pulls are being made. This comes about fifty times a second.
    Searching(&'a Snapshot),
    /// A pull has finished. Those from before a run was resumed do not come again.
    Pull(&'a FinishedPull),
    /// Other work is under way, such as fitting the winner.
    #[non_exhaustive]
    Working {
        /// Seconds since the start.
        now: f64,
        /// How much of it is done, from 0 to 1.
        share: f64,
        /// In a few words.
        what: &'a str,
    },
}

/// A pull that ran to its end, with a score or without.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct FinishedPull {
    /// Its arm's id in the result.
    pub arm: String,
    /// Its arm's model, as the result has it.
    pub model: String,
    /// Its arm's parameters.
    pub params: Arc<Params>,
    /// Arms are compared on the pulls that have the same number.
    pub number: u64,
    /// The seed that a command or the caller was given.
    pub seed: u32,
    /// None if it failed.
    pub score: Option<f64>,
    /// Whether it was stopped early, which is no failure. It then has no score either.
    pub is_stopped: bool,
    /// The steps that it reported, each with its score if that was finite. A long curve is thinned.
    pub curve: Vec<(u64, Option<f64>)>,
    /// Why it failed.
    pub cause: Option<String>,
    /// How long it took.
    pub seconds: f64,
    /// The numbers and notes that came with its score.
    pub reported: Params,
    /// What the caller [attached](crate::session::Outcome::details).
    pub details: Option<Value>,
}

/// The state of a search that is under way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// Seconds since the start.
    pub now: f64,
    /// Of the resource that is nearest its limit, from 0 to 1.
    pub share_spent: f64,
    /// None without a budget.
    pub seconds_left: Option<f64>,
    /// Those that have finished.
    pub pulls: u64,
    /// If pulls report steps: how many they have made, and how many pulls were stopped early. The steps of a pull in
    /// another process count once it has finished, unless it is a command on this machine.
    pub steps: Option<(u64, u64)>,
    /// The current phase, from 1, and the number of phases, for a strategy that has them.
    pub phase: Option<(usize, usize)>,
    /// The arms that can still win.
    pub alive: usize,
    /// The leading arm's id and mean score.
    pub leader: Option<(String, f64)>,
}

/// Whoever is watching.
pub(crate) trait Observer {
    fn hear(&mut self, progress: Progress);

    fn note(&mut self, message: &str) {
        self.hear(Progress::Note(message));
    }

    fn warn(&mut self, message: &str) {
        self.hear(Progress::Warning(message));
    }

    fn working(&mut self, now: f64, share: f64, what: &str) {
        self.hear(Progress::Working { now, share, what });
    }
}

impl<F: FnMut(Progress)> Observer for F {
    fn hear(&mut self, progress: Progress) {
        self(progress);
    }
}
