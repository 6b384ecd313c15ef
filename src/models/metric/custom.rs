//! A metric that a program brings as a function.

use std::fmt::{self, Debug};
use std::sync::Arc;

use ndarray::ArrayView2;

use super::kind::Metric;
use crate::support::panics::without_panic;

/// The direction in which a score improves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Better {
    /// The score is a loss.
    Lower,
    /// The score is a gain.
    Higher,
}

/// The truth, the predictions and the weights of some rows. What the task does not have is empty.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ScoredRows<'a> {
    /// Each row's position in the table, from 0, by which to look up more about it. A row may come several times.
    pub positions: &'a [usize],
    /// All classes of the table, spelled as they are there. These rows may lack some.
    pub classes: &'a [String],
    /// Each row's class, as a place in `classes`.
    pub true_classes: &'a [usize],
    /// The class that is predicted for each row, as a place in `classes`.
    pub predicted_classes: &'a [usize],
    /// A row for each row, and a column for each of `classes`.
    pub probabilities: ArrayView2<'a, f64>,
    /// Each row's number.
    pub true_numbers: &'a [f64],
    /// The number that is predicted for each row.
    pub predicted_numbers: &'a [f64],
    /// None if the rows are not weighted. They may have been scaled by a common factor.
    pub weights: Option<&'a [f64]>,
}

/// A metric of your own, for `Search::custom_metric`.
///
/// The function is called from several threads, on sets of rows of any size, so it should be a mean and not a total. If
/// it gives an error or a number that is not finite, or panics, the pull fails.
///
/// ```
/// use shrr::models::{Better, CustomMetric};
///
/// let worst_error = CustomMetric::of_numbers("worst-error", Better::Lower, |rows| {
///     let errors = rows.true_numbers.iter().zip(rows.predicted_numbers).map(|(truth, predicted)| truth - predicted);
///     Ok(errors.map(f64::abs).fold(0.0, f64::max))
/// });
/// assert_eq!(worst_error.name(), "worst-error");
/// ```
#[derive(Clone)]
pub struct CustomMetric {
    name: String,
    pub(crate) better: Better,
    /// The built-in metric that scores the same kind of prediction. It guides what needs more than scores, such as a fit.
    pub(crate) stand_in: Metric,
    function: Arc<Function>,
}

type Function = dyn Fn(&ScoredRows) -> Result<f64, String> + Send + Sync;

impl CustomMetric {
    /// A metric of predicted classes, such as a cost of mistakes. The rule that picks a class is tuned for it.
    pub fn of_classes(
        name: impl Into<String>,
        better: Better,
        function: impl Fn(&ScoredRows) -> Result<f64, String> + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), better, stand_in: Metric::Accuracy, function: Arc::new(function) }
    }

    /// A metric of the classes' probabilities. The predicted class is the most probable one.
    pub fn of_probabilities(
        name: impl Into<String>,
        better: Better,
        function: impl Fn(&ScoredRows) -> Result<f64, String> + Send + Sync + 'static,
    ) -> Self {
        Self { stand_in: Metric::LogLoss, ..Self::of_classes(name, better, function) }
    }

    /// A metric of predicted numbers.
    pub fn of_numbers(
        name: impl Into<String>,
        better: Better,
        function: impl Fn(&ScoredRows) -> Result<f64, String> + Send + Sync + 'static,
    ) -> Self {
        Self { stand_in: Metric::Rmse, ..Self::of_classes(name, better, function) }
    }

    /// What results call it. A journal knows the metric by this alone.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A finite score, or why there is none.
    pub(crate) fn score(&self, rows: &ScoredRows) -> Result<f64, String> {
        match without_panic(|| (self.function)(rows)) {
            Ok(score) if score.is_finite() => Ok(score),
            Ok(score) => Err(format!("the metric {} gave {score}, which is no score", self.name)),
            Err(cause) => Err(format!("the metric {} failed: {cause}", self.name)),
        }
    }
}

impl Debug for CustomMetric {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("CustomMetric").field("name", &self.name).finish_non_exhaustive()
    }
}

/// A metric is equal to its clones, since functions cannot be compared.
impl PartialEq for CustomMetric {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.function, &other.function)
    }
}
