//! The formulas of the metrics of classes.
//!
//! A mean over classes leaves out those for which the figure is undefined, so a class without rows does no harm.

use ndarray::{Array2, ArrayView1};

use super::ranking::Ranking;
use super::truth::Truth;

pub(super) fn log_loss(truth: &Truth, probabilities: &Array2<f64>) -> Option<f64> {
    over_rows(truth, probabilities, |label, row| -row[label].clamp(f64::EPSILON, 1.0 - f64::EPSILON).ln())
}

pub(super) fn accuracy(truth: &Truth, probabilities: &Array2<f64>) -> Option<f64> {
    over_rows(truth, probabilities, |label, row| f64::from(most_probable(row) == label))
}

pub(super) fn brier(truth: &Truth, probabilities: &Array2<f64>) -> Option<f64> {
    // With two classes the custom is to count only one of the two equal errors.
    let scale = if probabilities.ncols() == 2 { 0.5 } else { 1.0 };
    over_rows(truth, probabilities, |label, row| {
        scale * row.indexed_iter().map(|(class, p)| (p - f64::from(class == label)).powi(2)).sum::<f64>()
    })
}

pub(super) fn balanced_accuracy(truth: &Truth, probabilities: &Array2<f64>) -> Option<f64> {
    mean_recall(&class_counts(truth, probabilities))
}

pub(super) fn mean_recall(counts: &[ClassCounts]) -> Option<f64> {
    over_classes(counts.iter().filter(|class| class.actual > 0.0).map(|class| class.right / class.actual))
}

pub(super) fn macro_f1(truth: &Truth, probabilities: &Array2<f64>) -> Option<f64> {
    mean_f1(&class_counts(truth, probabilities))
}

pub(super) fn mean_f1(counts: &[ClassCounts]) -> Option<f64> {
    let seen = counts.iter().filter(|class| class.actual + class.predicted > 0.0);
    over_classes(seen.map(|class| 2.0 * class.right / (class.actual + class.predicted)))
}

/// With nothing to rank, it gives what guessing would.
pub(super) fn roc_auc(truth: &Truth, probabilities: &Array2<f64>) -> Option<f64> {
    over_classes(rankings(truth, probabilities, 1).filter_map(|ranking| ranking.roc_area())).or(Some(0.5))
}

/// With no positive row, it gives what guessing would.
pub(super) fn average_precision(truth: &Truth, probabilities: &Array2<f64>) -> Option<f64> {
    let rankings = rankings(truth, probabilities, truth.positive);
    over_classes(rankings.filter_map(|ranking| ranking.average_precision())).or(Some(0.0))
}

/// Each class against the rest. Of two classes, only the `positive` one is ranked.
fn rankings(truth: &Truth, probabilities: &Array2<f64>, positive: usize) -> impl Iterator<Item = Ranking> {
    let classes = probabilities.ncols();
    let ranked = (0..classes).filter(move |&class| classes > 2 || class == positive);
    ranked.map(|class| Ranking::of(class, truth, probabilities.column(class)))
}

/// The class with the highest probability; the first of them in a tie.
pub(crate) fn most_probable(probabilities: ArrayView1<f64>) -> usize {
    probabilities.indexed_iter().fold(0, |best, (class, &p)| if p > probabilities[best] { class } else { best })
}

/// The weighted mean of pairs of a value and its weight.
fn mean(values: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let (sum, total) = values.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + weight * value, total + weight));
    (total > 0.0).then(|| sum / total)
}

fn over_rows(truth: &Truth, probabilities: &Array2<f64>, value: impl Fn(usize, ArrayView1<f64>) -> f64) -> Option<f64> {
    mean(truth.rows().zip(probabilities.rows()).map(|((label, weight), row)| (value(label, row), weight)))
}

pub(super) fn over_classes(values: impl Iterator<Item = f64>) -> Option<f64> {
    mean(values.map(|value| (value, 1.0)))
}

/// The total weight of the rows that are of one class, that are predicted to be, and that are both.
#[derive(Clone, Default)]
pub(super) struct ClassCounts {
    pub(super) actual: f64,
    predicted: f64,
    right: f64,
}

fn class_counts(truth: &Truth, probabilities: &Array2<f64>) -> Vec<ClassCounts> {
    let mut counts = vec![ClassCounts::default(); probabilities.ncols()];
    add_to_counts(&mut counts, truth, probabilities);
    counts
}

pub(super) fn add_to_counts(counts: &mut [ClassCounts], truth: &Truth, probabilities: &Array2<f64>) {
    for ((label, weight), row) in truth.rows().zip(probabilities.rows()) {
        let predicted = most_probable(row);
        counts[label].actual += weight;
        counts[predicted].predicted += weight;
        counts[label].right += if predicted == label { weight } else { 0.0 };
    }
}
