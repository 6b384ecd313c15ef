//! How long a net trains, in what steps, and how fast. What the user leaves open follows from the number of rows.

use std::ops::Range;

use super::params::MlpValidParams;

const USUAL_EPOCHS: f64 = 32.0;
/// Beyond this many rows the epochs fall, so that a fit's time grows only with the root of the rows.
const MANY_ROWS: f64 = 16_000.0;
/// The share of the steps in which the rate rises.
const WARM_UP: f32 = 0.1;
/// How often a fit looks at its validation rows.
const LOOKS: usize = 32;

pub(super) struct Plan {
    rows: usize,
    /// In an epoch.
    batches: usize,
    pub(super) steps: usize,
    pub(super) learning_rate: f32,
}

impl Plan {
    pub(super) fn new(params: &MlpValidParams, rows: usize) -> Self {
        let root = (rows as f64).sqrt();
        let usual_batch_size = ((1.3 * root) as usize).next_multiple_of(16).clamp(32, 256);
        let usual_epochs = (USUAL_EPOCHS * (MANY_ROWS.sqrt() / root).min(1.0)).ceil() as usize;
        let usual_rate = (0.001 * root).clamp(0.03, 0.08);
        let batches = rows.div_ceil(params.batch_size.unwrap_or(usual_batch_size));
        Self {
            rows,
            batches,
            steps: batches * params.epochs.unwrap_or(usual_epochs),
            learning_rate: params.learning_rate.unwrap_or(usual_rate) as f32,
        }
    }

    /// The places of a step's rows in its epoch. Batches are of one size, since a short last one would be noisy.
    pub(super) fn batch(&self, step: usize) -> Range<usize> {
        let batch = step % self.batches;
        batch * self.rows / self.batches..(batch + 1) * self.rows / self.batches
    }

    /// A step's share of the learning rate. It rises evenly from 0 to 1 and falls evenly back, so its mean is a half.
    pub(super) fn share(&self, step: usize) -> f32 {
        let progress = (step as f32 + 0.5) / self.steps as f32;
        (progress / WARM_UP).min((1.0 - progress) / (1.0 - WARM_UP))
    }

    /// Whether the net is validated after this step, as it is after the last.
    pub(super) fn looks_after(&self, step: usize) -> bool {
        (self.steps - 1 - step).is_multiple_of(self.steps.div_ceil(LOOKS))
    }
}
