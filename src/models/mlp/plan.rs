//! How long a net trains, in what steps, and how fast. What the user leaves open follows from the rows.

use std::ops::Range;

use super::params::MlpValidParams;

/// The share of the steps in which the rate rises.
const WARM_UP: f32 = 0.1;
/// How many times a fit evaluates its validation rows.
const LOOKS: usize = 32;
/// With fewer rows than this, a matrix product takes longer for each row.
const FEWEST_ROWS_IN_A_PART: usize = 120;

pub(super) struct Plan {
    rows: usize,
    /// The number of batches in an epoch.
    batches: usize,
    pub(super) steps: usize,
    pub(super) learning_rate: f32,
    pub(super) sparse_dropout: f64,
}

impl Plan {
    /// `sparse_inputs` is the mean number of a row's sparse inputs that are not 0.
    pub(super) fn new(params: &MlpValidParams, rows: usize, sparse_inputs: f64) -> Self {
        let root = (rows as f64).sqrt();
        let usual_batch_size = ((1.3 * root) as usize).next_multiple_of(16).clamp(32, 256);
        let usual_epochs = (640.0 / (rows as f64).cbrt()).clamp(1.0, 80.0).round() as usize;
        let usual_rate = (0.001 * root).clamp(0.03, 0.08);
        // Dropout on sparse inputs suits only rows that have many, where others can stand in for one that is left out.
        let usual_dropout = ((sparse_inputs - 4.0) / 100.0).clamp(0.0, 0.3);
        let batches = rows.div_ceil(params.batch_size.unwrap_or(usual_batch_size));
        Self {
            rows,
            batches,
            steps: batches * params.epochs.unwrap_or(usual_epochs),
            learning_rate: params.learning_rate.unwrap_or(usual_rate) as f32,
            sparse_dropout: params.sparse_dropout.unwrap_or(usual_dropout),
        }
    }

    /// The places of a step's rows in its epoch. Batches are of one size, since a short last one would be noisy.
    pub(super) fn batch(&self, step: usize) -> Range<usize> {
        let batch = step % self.batches;
        batch * self.rows / self.batches..(batch + 1) * self.rows / self.batches
    }

    /// A step's share of the learning rate. It rises evenly from 0 to 1 and falls evenly back, so its mean is a half.
    /// If a larger share of the time has gone than of the steps, it follows the time: a net needs its small last steps.
    pub(super) fn share(&self, step: usize, time_gone: f32) -> f32 {
        let progress = ((step as f32 + 0.5) / self.steps as f32).max(time_gone);
        (progress / WARM_UP).min((1.0 - progress) / (1.0 - WARM_UP))
    }

    /// How many parts a batch is cut into, which threads can share. It does not depend on them, so neither does the net.
    pub(super) fn parts(&self) -> usize {
        (self.rows / self.batches / FEWEST_ROWS_IN_A_PART).max(1)
    }

    /// Whether the net is validated after this step, as it is after the last.
    pub(super) fn looks_after(&self, step: usize) -> bool {
        (self.steps - 1 - step).is_multiple_of(self.steps.div_ceil(LOOKS))
    }
}
