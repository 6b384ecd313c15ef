//! A stopping rule that stays valid however often it is looked at.
//!
//! The leader must beat every rival in a sequential t-test. The test statistic is the likelihood ratio with a unit normal
//! prior on the effect size, a martingale when there is no effect, so by Ville's inequality it ever reaches 1/p with
//! probability at most p. A wrong answer needs one of the K - 1 other arms to beat the best, hence p = risk / (K - 1).

use super::duel::{Duel, Duels, Prior};
use super::history::History;

/// Arms that have scored exactly alike this often are taken to be the same arm.
const TIES_TO_BE_IDENTICAL: f64 = 20.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Test {
    log_threshold: f64,
    within: f64,
}

impl Test {
    pub(super) fn new(confidence: f64, within: f64, arms: usize) -> Self {
        Self { log_threshold: ((arms.max(2) - 1) as f64 / (1.0 - confidence)).ln(), within }
    }

    /// Whether the rival is shown to be no more than `within` better than the leader.
    pub(super) fn clears(self, duel: &Duel) -> bool {
        if duel.tied && duel.pulls >= TIES_TO_BE_IDENTICAL {
            return true;
        }
        let (n, t) = (duel.pulls, duel.standardised(self.within, Prior::NONE));
        n > 1.0 && t > 0.0 && log_ratio(n, t) >= self.log_threshold
    }
}

fn log_ratio(n: f64, t: f64) -> f64 {
    let (freedom, square) = (n - 1.0, t * t);
    0.5 * (n * ((n + 1.0) * (freedom + square) / ((n + 1.0) * freedom + square)).ln() - (n + 1.0).ln())
}

#[derive(Debug)]
pub(super) struct StoppingRule {
    test: Test,
    duels: Duels,
    /// The rival that stood in the way last time, and most likely still does.
    obstacle: usize,
}

impl StoppingRule {
    pub(super) fn new(test: Test, arms: usize) -> Self {
        Self { test, duels: Duels::new(arms), obstacle: 0 }
    }

    pub(super) fn is_met(&mut self, history: &History, leader: usize) -> bool {
        let mut rivals = (self.obstacle..history.arms.len()).chain(0..self.obstacle);
        let obstacle = rivals.find(|&rival| {
            let arm = &history.arms[rival];
            rival != leader
                && !arm.failed
                && !(arm.is_scored() && self.test.clears(&self.duels.between(history, leader, rival)))
        });
        self.obstacle = obstacle.unwrap_or(0);
        obstacle.is_none()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_ratio_matches_a_hand_calculation() {
        // Differences 1, 2, 3: sum 6, sum of squares 14, t = 2 sqrt 3. The ratio is (1/4)^(1/2) (4 * 14 / (4 * 14 - 36))^(3/2).
        assert!((super::log_ratio(3.0, 12f64.sqrt()).exp() - 0.5 * 2.8f64.powf(1.5)).abs() < 1e-12);
    }
}
