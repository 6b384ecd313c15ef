//! Scoring predictions.

use ndarray::{Array2, ArrayView1};

use super::kind::Metric;
use super::numbers;
use super::ranking::Ranking;
use super::truth::Truth;

impl Metric {
    /// The score of one row of `probabilities` per label, or of one column of numbers.
    /// Means over classes leave out those for which the figure is
    /// undefined, so a class that `truth` lacks does no harm. A probability that is not finite gives NaN.
    pub(crate) fn score(self, truth: &Truth, probabilities: &Array2<f64>) -> f64 {
        assert_eq!(truth.len(), probabilities.nrows());
        if !probabilities.sum().is_finite() {
            return f64::NAN;
        }
        let classes = probabilities.ncols();
        let over_rows = |loss: fn(usize, ArrayView1<f64>) -> f64| {
            mean(truth.rows().zip(probabilities.rows()).map(|((label, weight), row)| (loss(label, row), weight)))
        };
        let counts = || class_counts(truth, probabilities).into_iter();
        let rankings = |positive: usize| {
            let ranked = (0..classes).filter(move |&class| classes > 2 || class == positive);
            ranked.map(|class| Ranking::of(class, truth, probabilities.column(class)))
        };
        let score = match self {
            Self::Rmse => Some(numbers::rmse(truth, probabilities.column(0))),
            Self::Mae => Some(numbers::mae(truth, probabilities.column(0))),
            Self::R2 => Some(numbers::r2(truth, probabilities.column(0))),
            Self::Rmsle => Some(numbers::rmsle(truth, probabilities.column(0))),

            Self::LogLoss => over_rows(|label, row| -row[label].clamp(f64::EPSILON, 1.0 - f64::EPSILON).ln()),
            Self::Accuracy => over_rows(|label, row| f64::from(most_probable(row) == label)),
            Self::BalancedAccuracy => over_classes(counts().filter(|t| t.actual > 0.0).map(|t| t.right / t.actual)),
            Self::MacroF1 => {
                let seen = counts().filter(|t| t.actual + t.predicted > 0.0);
                over_classes(seen.map(|t| 2.0 * t.right / (t.actual + t.predicted)))
            }
            // With nothing to rank, both give what guessing would.
            Self::RocAuc => over_classes(rankings(1).filter_map(|ranking| ranking.roc_area())).or(Some(0.5)),
            Self::AveragePrecision => {
                over_classes(rankings(truth.positive).filter_map(|ranking| ranking.average_precision())).or(Some(0.0))
            }
            Self::Brier => over_rows(|label, row| {
                // With two classes the custom is to count only one of the two equal errors.
                let scale = if row.len() == 2 { 0.5 } else { 1.0 };
                scale * row.indexed_iter().map(|(class, p)| (p - f64::from(class == label)).powi(2)).sum::<f64>()
            }),
        };
        score.unwrap_or(f64::NAN)
    }
}

/// The class with the highest probability; the first of them in a tie.
pub(crate) fn most_probable(probabilities: ArrayView1<f64>) -> usize {
    probabilities.indexed_iter().fold(0, |best, (class, &p)| if p > probabilities[best] { class } else { best })
}

/// Of values with their weights.
fn mean(values: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let (sum, total) = values.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + weight * value, total + weight));
    (total > 0.0).then(|| sum / total)
}

fn over_classes(values: impl Iterator<Item = f64>) -> Option<f64> {
    mean(values.map(|value| (value, 1.0)))
}

/// Weights of rows for one class.
#[derive(Clone, Default)]
struct ClassCounts {
    actual: f64,
    predicted: f64,
    right: f64,
}

fn class_counts(truth: &Truth, probabilities: &Array2<f64>) -> Vec<ClassCounts> {
    let mut counts = vec![ClassCounts::default(); probabilities.ncols()];
    for ((label, weight), row) in truth.rows().zip(probabilities.rows()) {
        let predicted = most_probable(row);
        counts[label].actual += weight;
        counts[predicted].predicted += weight;
        counts[label].right += if predicted == label { weight } else { 0.0 };
    }
    counts
}
