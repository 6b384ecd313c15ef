//! Pausing between pulls while all of them fail, so that an outage does not use up the limits.

/// So many failures in a row, of arms that have worked, are taken for an outage.
const FAILURES_TO_PAUSE: u32 = 3;
/// A pause is this share of the outage so far, so little time is lost once it is over.
const PAUSE_SHARE: f64 = 1.0 / 6.0;
const PAUSE_SECONDS: std::ops::RangeInclusive<f64> = 0.05..=30.0;
/// An outage of this many seconds is worth telling the user about.
const NOTEWORTHY_SECONDS: f64 = 0.5;
/// With no budget to end it, a search gives up after an outage of this many seconds.
const LONGEST_OUTAGE: f64 = 600.0;

#[derive(Debug, Default)]
pub(super) struct Backoff {
    arms: u32,
    has_worked: bool,
    /// Failures in a row, and the times of the first and of the last.
    failures: u32,
    since: f64,
    latest: f64,
    last_start: f64,
    is_announced: bool,
}

impl Backoff {
    pub(super) fn new(arms: usize) -> Self {
        Self { arms: arms as u32, ..Self::default() }
    }

    /// Forgets the outage, which a new process cannot assume to go on.
    pub(super) fn reset(&mut self) {
        *self = Self { arms: self.arms, has_worked: self.has_worked, ..Self::default() };
    }

    pub(super) fn succeeded(&mut self) {
        self.has_worked = true;
        self.reset();
    }

    /// Once some arm has worked, one that never has says nothing of an outage.
    pub(super) fn failed(&mut self, now: f64, arm_has_worked: bool) {
        if arm_has_worked || !self.has_worked {
            self.since = if self.failures == 0 { now } else { self.since };
            self.latest = now;
            self.failures += 1;
        }
    }

    pub(super) fn started(&mut self, now: f64) {
        self.last_start = now;
    }

    /// The earliest time for the next pull, during an outage.
    pub(super) fn pause_until(&self) -> Option<f64> {
        let pause = match self.failures / self.arms {
            _ if self.has_worked && self.failures < FAILURES_TO_PAUSE => return None,
            _ if self.has_worked => PAUSE_SHARE * (self.latest - self.since),
            0 => return None,
            // A fault in the script is likelier than an outage, so the four further rounds take only 1, 2, 4 and 8 s.
            rounds => {
                return Some(
                    self.latest.max(self.last_start) + f64::from(1 << (rounds.min(4) - 1)) / f64::from(self.arms),
                );
            }
        };
        Some(self.latest.max(self.last_start) + pause.clamp(*PAUSE_SECONDS.start(), *PAUSE_SECONDS.end()))
    }

    pub(super) fn is_hopeless(&self) -> bool {
        self.pause_until().is_some() && self.latest - self.since >= LONGEST_OUTAGE
    }

    /// True once for each outage that lasts.
    pub(super) fn is_news(&mut self) -> bool {
        let is_noteworthy = self.pause_until().is_some_and(|until| until - self.since >= NOTEWORTHY_SECONDS);
        is_noteworthy && !std::mem::replace(&mut self.is_announced, true)
    }
}
