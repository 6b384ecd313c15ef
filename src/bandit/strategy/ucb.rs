//! The highest mean + sqrt(2 ln t / n).

use super::order::least_started;
use super::rule::Strategy;
use crate::bandit::history::{History, first_maximum};
use crate::bandit::ledger::Ledger;

/// Confidence radii of the form `scale / sqrt(n)`. Pulls in flight count in `n`, which spreads workers over the arms.
#[derive(Debug)]
pub(super) struct Radii {
    width: Option<f64>,
    pub(super) per_scale: Vec<f64>,
}

impl Radii {
    pub(super) fn new(arms: usize, width: Option<f64>) -> Self {
        Self { width, per_scale: vec![1.0; arms] }
    }

    pub(super) fn update(&mut self, arm: usize, history: &History) {
        self.per_scale[arm] = (history.arms[arm].started as f64).sqrt().recip();
    }

    /// What a radius for rewards in [0, 1] must be multiplied by.
    pub(super) fn width(&self, history: &History) -> f64 {
        Some(self.width.unwrap_or_else(|| history.width_seen())).filter(|&width| width > 0.0).unwrap_or(1.0)
    }

    pub(super) fn upper_bounds(&self, history: &History, scale: f64) -> impl Iterator<Item = f64> {
        history.means.iter().zip(&self.per_scale).map(move |(mean, radius)| mean + scale * radius)
    }
}

#[derive(Debug)]
pub(super) struct Ucb(Radii);

impl Ucb {
    pub(super) fn new(arms: usize, width: Option<f64>) -> Self {
        Self(Radii::new(arms, width))
    }
}

impl Strategy for Ucb {
    fn choose(&mut self, history: &History, _ledger: &Ledger) -> Option<usize> {
        let scale = self.0.width(history) * (2.0 * (history.started as f64).ln()).sqrt();
        first_maximum(self.0.upper_bounds(history, scale)).or_else(|| least_started(history))
    }

    fn started(&mut self, arm: usize, history: &History) {
        self.0.update(arm, history);
    }
}
