//! Scores of predicted probabilities, with scikit-learn's definitions.

use ndarray::{Array2, ArrayView1};
use serde::{Deserialize, Serialize};

use super::training::class_counts;

/// How predictions are scored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Metric {
    /// Cross-entropy in nats; lower is better
    #[default]
    LogLoss,
    /// The share of rows whose most probable class is right
    Accuracy,
    /// The mean of each class's recall
    BalancedAccuracy,
    /// Area under the ROC curve; with more than two classes, the mean of each against the rest
    RocAuc,
    /// The mean of each class's F1
    MacroF1,
    /// Squared error of the probabilities; lower is better
    Brier,
}

impl Metric {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::LogLoss => "log-loss",
            Self::Accuracy => "accuracy",
            Self::BalancedAccuracy => "balanced-accuracy",
            Self::RocAuc => "roc-auc",
            Self::MacroF1 => "macro-f1",
            Self::Brier => "brier",
        }
    }

    pub(crate) fn higher_is_better(self) -> bool {
        !matches!(self, Self::LogLoss | Self::Brier)
    }

    /// The score of one row of `probabilities` per label. Means over classes leave out those for which the figure is
    /// undefined, so a class that `labels` lacks does no harm. A probability that is not finite gives NaN.
    pub(crate) fn score(self, labels: &[u32], probabilities: &Array2<f64>) -> f64 {
        assert_eq!(labels.len(), probabilities.nrows());
        if !probabilities.sum().is_finite() {
            return f64::NAN;
        }
        let rows = labels.iter().map(|&label| label as usize).zip(probabilities.rows());
        let tallies = || tally(labels, probabilities).into_iter();
        let score = match self {
            Self::LogLoss => mean(rows.map(|(label, row)| -row[label].clamp(f64::EPSILON, 1.0 - f64::EPSILON).ln())),
            Self::Accuracy => mean(rows.map(|(label, row)| f64::from(most_probable(row) == label))),
            Self::BalancedAccuracy => mean(tallies().filter(|t| t.actual > 0.0).map(|t| t.right / t.actual)),
            Self::MacroF1 => {
                let seen = tallies().filter(|t| t.actual + t.predicted > 0.0);
                mean(seen.map(|t| 2.0 * t.right / (t.actual + t.predicted)))
            }
            Self::RocAuc => Some(roc_auc(labels, probabilities)),
            Self::Brier => {
                // With two classes the custom is to count only one of the two equal errors.
                let scale = if probabilities.ncols() == 2 { 0.5 } else { 1.0 };
                mean(rows.map(|(label, row)| {
                    scale * row.indexed_iter().map(|(class, p)| (p - f64::from(class == label)).powi(2)).sum::<f64>()
                }))
            }
        };
        score.unwrap_or(f64::NAN)
    }
}

/// The class with the highest probability; the first of them in a tie.
pub(crate) fn most_probable(probabilities: ArrayView1<f64>) -> usize {
    probabilities.indexed_iter().fold(0, |best, (class, &p)| if p > probabilities[best] { class } else { best })
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// Counts of rows for one class.
#[derive(Clone, Default)]
struct Tally {
    actual: f64,
    predicted: f64,
    right: f64,
}

fn tally(labels: &[u32], probabilities: &Array2<f64>) -> Vec<Tally> {
    let mut tallies = vec![Tally::default(); probabilities.ncols()];
    for (&label, row) in labels.iter().zip(probabilities.rows()) {
        let (label, predicted) = (label as usize, most_probable(row));
        tallies[label].actual += 1.0;
        tallies[predicted].predicted += 1.0;
        tallies[label].right += f64::from(predicted == label);
    }
    tallies
}

/// One half, the area of a guess, when `labels` holds a single class.
fn roc_auc(labels: &[u32], probabilities: &Array2<f64>) -> f64 {
    let counts = class_counts(labels, probabilities.ncols());
    let first = usize::from(counts.len() == 2);
    let rankable = (first..counts.len()).filter(|&class| (1..labels.len()).contains(&counts[class]));
    let areas = rankable.map(|class| {
        let is_positive = labels.iter().map(|&label| label as usize == class);
        let mut ranked: Vec<(f64, bool)> = probabilities.column(class).iter().copied().zip(is_positive).collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut negatives_below, mut pairs_in_order) = (0.0, 0.0);
        for tied in ranked.chunk_by(|a, b| a.0 == b.0) {
            let positives = tied.iter().filter(|row| row.1).count() as f64;
            let negatives = tied.len() as f64 - positives;
            pairs_in_order += positives * (negatives_below + negatives / 2.0);
            negatives_below += negatives;
        }
        pairs_in_order / (counts[class] as f64 * negatives_below)
    });
    mean(areas).unwrap_or(0.5)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::Metric::*;
    use super::*;

    const ALL: [Metric; 6] = [LogLoss, Accuracy, BalancedAccuracy, RocAuc, MacroF1, Brier];

    /// `expected` is from scikit-learn 1.9.1, in the order of `ALL`.
    fn assert_scores(labels: &[u32], probabilities: &Array2<f64>, expected: [f64; 6]) {
        for (metric, expected) in ALL.into_iter().zip(expected) {
            let score = metric.score(labels, probabilities);
            assert!((score - expected).abs() < 1e-8, "{metric:?} is {score}, not {expected}");
        }
    }

    fn three_classes() -> Array2<f64> {
        array![[14., 4., 2.], [6., 8., 6.], [4., 10., 6.], [2., 4., 14.], [8., 8., 4.], [5., 5., 10.], [2., 12., 6.]]
            / 20.0
    }

    #[test]
    fn binary_scores_with_ties_and_a_certain_mistake_are_scikit_learns() {
        let probabilities = array![[0.9, 0.1], [0.6, 0.4], [0.3, 0.7], [0.5, 0.5], [0.6, 0.4], [0.2, 0.8], [1.0, 0.0]];
        let expected = [5.6709134, 0.57142857, 0.54166667, 0.45833333, 0.53333333, 0.33];
        assert_scores(&[0, 0, 0, 0, 1, 1, 1], &probabilities, expected);
    }

    #[test]
    fn multiclass_scores_are_scikit_learns() {
        let expected = [0.77484008, 0.57142857, 0.55555556, 0.85555556, 0.56666667, 0.45642857];
        assert_scores(&[0, 0, 1, 2, 1, 2, 2], &three_classes(), expected);
    }

    #[test]
    fn a_class_without_test_rows_leaves_scores_finite() {
        let expected = [0.95380622, 0.42857143, 0.41666667, 0.79166667, 0.32380952, 0.585];
        assert_scores(&[0, 0, 1, 1, 1, 0, 1], &three_classes(), expected);
        assert!(ALL.iter().all(|metric| metric.score(&[1; 7], &three_classes()).is_finite()));
        assert_eq!(RocAuc.score(&[1; 7], &three_classes()), 0.5);
    }

    #[test]
    fn a_nan_probability_is_never_scored_as_a_guess() {
        assert!(ALL.iter().all(|metric| metric.score(&[0], &array![[f64::NAN, 0.5]]).is_nan()));
    }

    #[test]
    fn names_are_the_stored_names() {
        for metric in ALL {
            assert_eq!(serde_json::to_value(metric).unwrap(), metric.name());
        }
    }
}
