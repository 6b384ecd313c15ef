//! Anytime LUCB (Jun and Nowak): each round pulls the best mean, then the highest upper bound among the rest.

use super::order::least_started;
use super::rule::Strategy;
use super::ucb::Radii;
use crate::bandit::history::{History, first_maximum};
use crate::bandit::ledger::Ledger;

const FIRST_RISK: f64 = 0.5;
const RISK_FACTOR: f64 = 0.99;

#[derive(Debug)]
pub(super) struct AtLucb {
    radii: Radii,
    round: f64,
    log_risk: f64,
    second_pull: Option<usize>,
}

impl AtLucb {
    pub(super) fn new(arms: usize, width: Option<f64>) -> Self {
        Self { radii: Radii::new(arms, width), round: 0.0, log_risk: FIRST_RISK.ln(), second_pull: None }
    }

    /// ln(5 K t^4 / (4 d))
    fn log_term(&self, history: &History) -> f64 {
        (1.25 * history.arms.len() as f64).ln() + 4.0 * self.round.ln() - self.log_risk
    }

    fn scale(&self, history: &History) -> f64 {
        self.radii.width(history) * (self.log_term(history) / 2.0).sqrt()
    }

    fn challenger(&self, history: &History, leader: usize) -> Option<usize> {
        let bounds = self.radii.upper_bounds(history, self.scale(history)).enumerate();
        first_maximum(bounds.map(|(arm, bound)| if arm == leader { f64::NEG_INFINITY } else { bound }))
    }

    /// The scale at which the rival's upper bound meets the leader's lower bound.
    fn meeting_scale(&self, history: &History, leader: usize, rival: usize) -> f64 {
        (history.means[leader] - history.means[rival]) / (self.radii.per_scale[leader] + self.radii.per_scale[rival])
    }

    /// Shrinks the risk by as many factors as it takes for some rival's bound to reach the leader's.
    fn widen(&mut self, history: &History, leader: usize) {
        let rivals = (0..history.arms.len()).filter(|&arm| arm != leader);
        let scale = rivals.map(|rival| self.meeting_scale(history, leader, rival)).fold(f64::INFINITY, f64::min);
        let shortfall = 2.0 * (scale / self.radii.width(history)).powi(2) - self.log_term(history);
        self.log_risk += (shortfall / -RISK_FACTOR.ln()).ceil().clamp(0.0, 1e100) * RISK_FACTOR.ln();
    }
}

impl Strategy for AtLucb {
    fn choose(&mut self, history: &History, _ledger: &Ledger) -> Option<usize> {
        if let Some(arm) = self.second_pull.take().filter(|&arm| !history.arms[arm].failed) {
            return Some(arm);
        }
        let Some(leader) = history.best_mean() else {
            return least_started(history);
        };
        self.round += 1.0;
        self.second_pull = self.challenger(history, leader);
        if self.second_pull.is_some_and(|rival| self.meeting_scale(history, leader, rival) > self.scale(history)) {
            self.widen(history, leader);
            self.second_pull = self.challenger(history, leader);
        }
        Some(leader)
    }

    fn started(&mut self, arm: usize, history: &History) {
        self.radii.update(arm, history);
    }

    /// A round is two pulls.
    fn pass_turn(&mut self) {
        self.round += 0.5;
    }
}
