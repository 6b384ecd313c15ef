//! Early stopping: keeping the net that did best on rows it did not learn from.
//!
//! A classifier becomes overconfident long before it stops getting better at telling classes apart. So each net is
//! judged, and kept, after temperature scaling on the validation rows: Berta, Holzmüller, Jordan and Bach, "Rethinking
//! early stopping: refine, then calibrate" (2025).

use super::network::Network;
use super::objective::{Goal, Objective};

/// Training stops after this many validations without a better net.
const PATIENCE: usize = 8;
/// The lowest loss is partly noise, so a later net is preferred unless its summed loss is higher by this many average
/// rows' loss.
const TOLERANCE: f64 = 3.0;
/// The logarithm of the inverse temperature is searched in steps of this size.
const FACTOR_STEP: f32 = 0.05;
/// The square of that logarithm, times this, is added to the summed loss, so that a few well predicted rows cannot
/// raise it far.
const FACTOR_PENALTY: f64 = 5.0;

pub(super) struct Validation<'a> {
    objective: &'a Objective<'a>,
    positions: &'a [u32],
    log_factor: f32,
    lowest_loss: f64,
    looks_since_best: usize,
    best: Option<Network>,
}

impl<'a> Validation<'a> {
    pub(super) fn new(objective: &'a Objective<'a>, positions: &'a [u32]) -> Self {
        Self { objective, positions, log_factor: 0.0, lowest_loss: f64::INFINITY, looks_since_best: 0, best: None }
    }

    /// Judges a net by its `outputs` for the validation rows.
    pub(super) fn look_at(&mut self, network: &Network, outputs: &[f32]) {
        let loss = match self.objective.goal {
            Goal::Classes(_) => self.calibrate(outputs),
            Goal::Numbers(_) => self.objective.loss(outputs, self.positions, 1.0),
        };
        self.looks_since_best += 1;
        if loss < self.lowest_loss * (1.0 + TOLERANCE / self.positions.len() as f64) {
            self.lowest_loss = self.lowest_loss.min(loss);
            self.looks_since_best = 0;
            self.best.insert(network.clone()).multiply_outputs(self.log_factor.exp());
        }
    }

    pub(super) fn is_out_of_patience(&self) -> bool {
        self.looks_since_best >= PATIENCE
    }

    pub(super) fn into_best(self) -> Option<Network> {
        self.best
    }

    /// Searches downhill from the last validation's inverse temperature, and returns the lowest loss.
    fn calibrate(&mut self, outputs: &[f32]) -> f64 {
        let Self { objective, positions, .. } = *self;
        let loss_at = |log_factor: f32| {
            let penalty = FACTOR_PENALTY * f64::from(log_factor).powi(2) / positions.len() as f64;
            objective.loss(outputs, positions, log_factor.exp()) + penalty
        };
        let mut lowest = loss_at(self.log_factor);
        for step in [FACTOR_STEP, -FACTOR_STEP] {
            while let loss = loss_at(self.log_factor + step)
                && loss < lowest
            {
                lowest = loss;
                self.log_factor += step;
            }
        }
        lowest
    }
}
