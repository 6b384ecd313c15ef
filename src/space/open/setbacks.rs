//! Telling a failure that is due to an arm's parameters from one by chance, or while everything is down.

use super::tried::Tried;

/// The attempts that a new arm gets once some arm has both failed and succeeded.
const ATTEMPTS_IF_FLAKY: u64 = 3;
/// Until then only so many arms get a second attempt, to find out.
const TEST_RETRIES: usize = 4;
/// After this many failures in a row, arms that have worked are tried in turn, to see whether any still does.
const SUSPICIOUS_RUN: usize = 4;

#[derive(Debug, Default)]
pub(super) struct Setbacks {
    /// The arm of each failure since the last success.
    run: Vec<usize>,
    retries: usize,
    is_flaky: bool,
    is_down: bool,
}

impl Setbacks {
    /// Takes in a success that `tried` already holds. Arms that failed during an outage are excused.
    pub(super) fn succeeded(&mut self, arm: usize, tried: &mut Tried) {
        self.is_flaky |= tried[arm].failures > 0 && !self.is_down;
        for arm in self.run.drain(..) {
            tried.arms[arm].is_excused |= self.is_down;
        }
        self.is_down = false;
    }

    /// Takes in a failure that `tried` already holds, and may retire its arm. Gives an arm to pull next.
    pub(super) fn failed(&mut self, arm: usize, tried: &mut Tried) -> Option<usize> {
        let scored: Vec<usize> = tried.scored().collect();
        self.run.push(arm);
        let is_suspicious = self.run.len() >= SUSPICIOUS_RUN;
        if tried[arm].is_scored() {
            self.is_down |= self.run.len() > SUSPICIOUS_RUN;
            self.is_flaky |= self.run.len() == 1;
        } else {
            let attempts = if self.is_flaky { ATTEMPTS_IF_FLAKY } else { 1 + u64::from(self.retries < TEST_RETRIES) };
            if !is_suspicious && !scored.is_empty() && tried[arm].failures < attempts {
                self.retries += 1;
                return Some(arm);
            }
            tried.arms[arm].failed = true;
        }
        (is_suspicious && !scored.is_empty()).then(|| scored[self.run.len() % scored.len()])
    }
}
