//! When the search must end for the process to end on time.

use crate::space::Pick;

/// Seconds that the work after the search needs, should this arm win, given its seconds per pull.
pub(crate) type KeepBack = Box<dyn Fn(&Pick, f64) -> f64 + Send>;

/// For ranking, printing and exiting.
const CLOSING_SECONDS: f64 = 0.01;
const CLOSING_SHARE: f64 = 0.002;
/// The search keeps at least this share of the time, whatever is to follow it.
const LEAST_SEARCH_SHARE: f64 = 0.15;
/// A pull that has run for this share of the time stops holding a worker.
pub(crate) const STRAGGLER_SHARE: f64 = 1.0 / 3.0;
/// Where ending a pull is the only way to free its worker, it must also have taken this many times the longest that
/// finished; or, before any has, this share of the time.
const OVERDUE_FACTOR: f64 = 5.0;
const OVERDUE_SHARE: f64 = 2.0 / 3.0;
/// How many times in a run the time kept back is worked out again.
const REVIEWS: f64 = 500.0;

pub(super) struct TimeLimit {
    start: f64,
    end: f64,
    keep_back: KeepBack,
    kept_back: f64,
    next_review: f64,
}

impl TimeLimit {
    /// For a search that starts `start` seconds into `budget`.
    pub(super) fn new(start: f64, budget: f64, keep_back: KeepBack) -> Self {
        let mut limit = Self { start, end: start, keep_back, kept_back: 0.0, next_review: start };
        limit.set_budget(budget);
        limit
    }

    pub(super) fn set_budget(&mut self, budget: f64) {
        self.end = (budget * (1.0 - CLOSING_SHARE) - CLOSING_SECONDS).max(self.start);
    }

    pub(super) fn length(&self) -> f64 {
        self.end - self.start
    }

    pub(super) fn deadline(&self) -> f64 {
        self.end - self.kept_back
    }

    /// Rations follow this share, so time kept back for a refit comes off every phase alike.
    pub(super) fn share_left(&self, now: f64) -> f64 {
        if now >= self.deadline() { 0.0 } else { ((self.deadline() - now) / (self.deadline() - self.start)).min(1.0) }
    }

    pub(super) fn is_straggling(&self, seconds_running: f64) -> bool {
        seconds_running > STRAGGLER_SHARE * self.length()
    }

    pub(super) fn is_overdue(&self, seconds_running: f64, longest_scored: Option<f64>) -> bool {
        let patience = longest_scored.map_or(OVERDUE_SHARE * self.length(), |longest| OVERDUE_FACTOR * longest);
        self.is_straggling(seconds_running) && seconds_running > patience
    }

    /// Keeps back enough for any of the `contenders`: arms that may yet win, each with its seconds per pull.
    pub(super) fn review<'a>(&mut self, now: f64, contenders: impl FnOnce() -> Vec<(&'a Pick, f64)>) {
        if now >= self.next_review {
            self.next_review = now + self.length() / REVIEWS;
            let needed =
                contenders().into_iter().map(|(arm, seconds)| (self.keep_back)(arm, seconds)).fold(0.0, f64::max);
            self.kept_back = needed.min((1.0 - LEAST_SEARCH_SHARE) * self.length());
        }
    }
}
