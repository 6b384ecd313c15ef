//! What a model was chosen for, which scoring it later needs to know.

use crate::models::Metric;

#[derive(Clone, Debug)]
pub(crate) struct Aim {
    pub(crate) target: String,
    /// If it was chosen by a custom metric, this is the stand-in, and `custom_metric` has the name.
    pub(crate) metric: Metric,
    pub(crate) custom_metric: Option<String>,
    /// What guessing predicts for every row: the training rows' class frequencies, or one number.
    pub(crate) guessed: Vec<f64>,
    /// Of two classes, the one that average precision looks for.
    pub(crate) positive: usize,
}
