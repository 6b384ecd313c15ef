//! When the search must end, when a pull has taken too long, and how long to pause during an outage.

use crate::bandit::Outage;
use crate::search::plan;
use crate::space::Pick;

/// The seconds that the plan keeps back from the search under this budget, if an arm with so many seconds per pull wins.
pub(crate) type Reserve = Box<dyn Fn(f64, &Pick, f64) -> f64 + Send>;

/// A pull that has run for this share of the time stops holding a worker.
pub(crate) const STRAGGLER_SHARE: f64 = 1.0 / 3.0;
/// Where ending a pull is the only way to free its worker, it must also have taken this many times the longest that
/// finished; or, before any has, twice that share of the time.
const OVERDUE_FACTOR: f64 = 5.0;
/// The plan is asked again so many times in a run.
const REVIEWS: f64 = 500.0;

/// A pause is this share of the outage so far, so little time is lost once it is over.
const PAUSE_SHARE: f64 = 1.0 / 6.0;
const PAUSE_SECONDS: std::ops::RangeInclusive<f64> = 0.05..=30.0;
/// An outage of this many seconds is worth telling the user about.
const NOTEWORTHY_SECONDS: f64 = 0.5;
/// With no budget to end it, a search gives up after an outage of this many seconds.
const LONGEST_OUTAGE: f64 = 600.0;

pub(super) struct TimeLimit {
    pub(super) budget: f64,
    start: f64,
    reserve: Reserve,
    kept_back: f64,
    pub(super) next_review: f64,
}

impl TimeLimit {
    /// For a search that starts `start` seconds into `budget`.
    pub(super) fn new(start: f64, budget: f64, reserve: Reserve) -> Self {
        Self { budget, start, reserve, kept_back: 0.0, next_review: start }
    }

    fn end(&self) -> f64 {
        plan::end(self.budget).max(self.start)
    }

    /// The seconds for the search and all that follows it.
    pub(super) fn length(&self) -> f64 {
        self.end() - self.start
    }

    pub(super) fn deadline(&self) -> f64 {
        self.end() - self.kept_back
    }

    /// Rations follow this share, so time kept back for a refit comes off every phase alike.
    pub(super) fn share_left(&self, now: f64) -> f64 {
        if now >= self.deadline() { 0.0 } else { ((self.deadline() - now) / (self.deadline() - self.start)).min(1.0) }
    }

    pub(super) fn is_straggling(&self, seconds_running: f64) -> bool {
        seconds_running > STRAGGLER_SHARE * self.length()
    }

    pub(super) fn is_overdue(&self, seconds_running: f64, longest_scored: Option<f64>) -> bool {
        let patience = longest_scored.map_or(2.0 * STRAGGLER_SHARE * self.length(), |longest| OVERDUE_FACTOR * longest);
        self.is_straggling(seconds_running) && seconds_running > patience
    }

    /// Keeps back enough for any of the `contenders`: arms that may yet win, each with its seconds per pull.
    pub(super) fn review<'a>(&mut self, now: f64, contenders: impl Iterator<Item = (&'a Pick, f64)>) {
        self.next_review = now + self.length() / REVIEWS;
        self.kept_back = contenders.map(|(arm, seconds)| (self.reserve)(self.budget, arm, seconds)).fold(0.0, f64::max);
    }
}

/// The pauses during one outage, which keep it from using up the limits.
#[derive(Debug)]
pub(super) struct Backoff {
    since: f64,
    pause: f64,
    /// When a pull last started or ended.
    pub(super) latest: f64,
    is_announced: bool,
}

impl Backoff {
    pub(super) fn new(now: f64) -> Self {
        Self { since: now, pause: 0.0, latest: now, is_announced: false }
    }

    /// Takes in a failed pull of one of so many `arms`. True the first time that the user should be told.
    pub(super) fn failed(&mut self, now: f64, outage: Outage, arms: u64) -> bool {
        self.latest = now;
        self.pause = match outage {
            Outage::Midway => (PAUSE_SHARE * (now - self.since)).clamp(*PAUSE_SECONDS.start(), *PAUSE_SECONDS.end()),
            // A fault in the script is likelier than an outage, so the rounds after the first take only 1, 2, 4 and 8 s.
            Outage::FromTheStart(failures) => f64::from((1 << (failures / arms).min(4)) / 2) / arms as f64,
        };
        let is_noteworthy = self.pause > 0.0 && self.pause_until() - self.since >= NOTEWORTHY_SECONDS;
        is_noteworthy && !std::mem::replace(&mut self.is_announced, true)
    }

    pub(super) fn pause_until(&self) -> f64 {
        self.latest + self.pause
    }

    pub(super) fn is_hopeless(&self) -> bool {
        self.pause > 0.0 && self.latest - self.since >= LONGEST_OUTAGE
    }
}
