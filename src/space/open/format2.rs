//! How the release that wrote journals of format 2 treated failures while it proposed arms.
//!
//! Those journals hold no arms, which can only be proposed again. This serves that replay alone, and must never change.

use super::history::History;
use crate::bandit::Reward;

#[derive(Debug, Default)]
pub(super) struct Format2Failures {
    /// The arm of each failure since the last success.
    run: Vec<usize>,
    /// Arms that failed during an outage.
    excused: Vec<usize>,
    retries: usize,
    is_flaky: bool,
    is_down: bool,
}

impl Format2Failures {
    /// May retire the arm. Gives an arm to pull next.
    pub(super) fn hear(&mut self, arm: usize, reward: Reward, history: &mut History) -> Option<usize> {
        if reward != Reward::Failure {
            self.is_flaky |= history[arm].failures > 0 && !self.is_down;
            for arm in self.run.drain(..).filter(|_| self.is_down) {
                history.arms[arm].counts_as_worst = false;
                self.excused.push(arm);
            }
            self.is_down = false;
            return None;
        }
        let scored: Vec<usize> = history.scored().collect();
        self.run.push(arm);
        let is_suspicious = self.run.len() >= 4;
        if history[arm].is_scored() {
            self.is_down |= self.run.len() > 4;
            self.is_flaky |= self.run.len() == 1;
        } else {
            let attempts = if self.is_flaky { 3 } else { 1 + u64::from(self.retries < 4) };
            if !is_suspicious && !scored.is_empty() && history[arm].failures < attempts {
                self.retries += 1;
                return Some(arm);
            }
            history.arms[arm].retire();
            history.arms[arm].counts_as_worst = !self.excused.contains(&arm);
        }
        (is_suspicious && !scored.is_empty()).then(|| scored[self.run.len() % scored.len()])
    }
}
