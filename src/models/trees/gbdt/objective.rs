//! What boosting asks of a loss. Rows are named by their positions among the training rows.

use super::sums::Gradients;

/// An objective keeps every training row's score for each output. Each round grows one tree for each output.
pub(super) trait Objective {
    /// Where each output's score starts.
    fn initial(&self) -> &[f32];

    /// Every row's gradient and hessian for one output, as of the last round's end. The tree will be fitted to the
    /// `drawn` rows.
    fn gradients(&mut self, output: usize, drawn: &[u32]) -> &Gradients;

    /// What a leaf adds to the scores, given its share of the Newton step and the drawn rows that it holds.
    fn step(&mut self, newton: f32, rows: &[u32]) -> f32;

    fn scores(&mut self, output: usize) -> &mut [f32];

    /// Takes note of the steps that were added to the scores.
    fn end_round(&mut self);

    /// The weighted sum of some rows' losses as of the last round's end, give or take a constant.
    fn loss(&self, rows: &[u32]) -> f64;
}
