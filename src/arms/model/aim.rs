//! What a model was chosen for, which scoring it later needs to know.

use crate::models::Metric;

#[derive(Clone, Debug)]
pub(crate) struct Aim {
    pub(crate) target: String,
    pub(crate) metric: Metric,
    /// What guessing predicts for every row: the training rows' class frequencies, or one number.
    pub(crate) guessed: Vec<f64>,
    /// Of two classes, the one that average precision looks for.
    pub(crate) positive: usize,
}
