//! Out-of-fold predictions: what each candidate predicts for rows that it did not learn from. A blend is chosen on
//! them.

use std::sync::Arc;

use ndarray::Array2;

use super::arms::{MOST_BLEND_SPLITS, ModelArms};
use crate::models::Truth;
use crate::models::ensemble::{best_inverse_temperature, scale_temperature};
use crate::support::seed;

/// The most predictions that a blend is chosen on, and the most probabilities in them. More would change little.
const MOST_PREDICTIONS: usize = 12_000;
const MOST_PROBABILITIES: usize = 200_000;

/// A row that several splits tested has the mean of their predictions, much as the blend's members are means of fits.
pub(crate) struct OutOfFoldPredictions<'a> {
    pub(super) arms: &'a ModelArms,
    /// The predicted rows, ascending. An *entry* is a position in this list.
    pub(super) rows: Vec<u32>,
    pub(super) truth: Truth,
    /// The entries that each split tested.
    pub(super) splits: Vec<Vec<usize>>,
    pub(super) candidates: Vec<CandidatePredictions>,
    /// The effective sample size of the rows.
    pub(super) independent_rows: f64,
    /// The share of the bounds on a model that each candidate takes. Those of a blend's members add up to at most 1.
    pub(super) costs: Vec<f64>,
}

pub(super) struct CandidatePredictions {
    /// The prediction for each entry, after temperature scaling.
    pub(super) predictions: Array2<f64>,
    pub(super) inverse_temperature: f64,
    /// For each entry, the predicted number or the probability of the right class.
    pub(super) values: Vec<f64>,
}

impl<'a> OutOfFoldPredictions<'a> {
    /// How many of the search's splits give enough predictions.
    pub(crate) fn splits_wanted(arms: &ModelArms) -> usize {
        most_predictions(arms).div_ceil(arms.sizes.fewest_test).min(MOST_BLEND_SPLITS)
    }

    /// `by_candidate` holds each one's predictions for the rows of each of the `tests`.
    pub(crate) fn new(
        arms: &'a ModelArms,
        tests: &[Vec<u32>],
        by_candidate: &[Vec<Arc<Array2<f64>>>],
        costs: Vec<f64>,
    ) -> Self {
        let mut rows = tests.concat();
        rows.sort_unstable();
        rows.dedup();
        let one_in = (rows.len() / most_predictions(arms)).max(1) as u64;
        rows.retain(|&row| seed::derive(0, row.into()).is_multiple_of(one_in));
        // For each test row of each split, its entry if it has one.
        let entries: Vec<Vec<Option<usize>>> =
            tests.iter().map(|test| test.iter().map(|row| rows.binary_search(row).ok()).collect()).collect();

        let (truth, independent_rows) = (arms.truth(&rows), arms.dataset.effective_rows(&rows));
        let calibrated = |by_split: &Vec<Arc<Array2<f64>>>| {
            CandidatePredictions::new(mean_by_entry(by_split, &entries, rows.len()), &truth, independent_rows)
        };
        let candidates = by_candidate.iter().map(calibrated).collect();
        let splits = entries.iter().map(|entries| entries.iter().flatten().copied().collect()).collect();
        Self { arms, rows, truth, splits, candidates, independent_rows, costs }
    }

    /// The candidates that are within the bounds on a model, each on its own.
    pub(crate) fn within_bounds(&self) -> Vec<usize> {
        (0..self.costs.len()).filter(|&candidate| self.costs[candidate] <= 1.0).collect()
    }

    pub(crate) fn splits(&self) -> usize {
        self.splits.len()
    }

    pub(super) fn truth_of(&self, entries: &[usize]) -> Truth {
        self.arms.truth(&entries.iter().map(|&entry| self.rows[entry]).collect::<Vec<_>>())
    }
}

impl CandidatePredictions {
    fn new(mut predictions: Array2<f64>, truth: &Truth, independent_rows: f64) -> Self {
        let inverse_temperature = calibrate(truth, &mut predictions, independent_rows);
        let column = |entry: usize| truth.labels.get(entry).map_or(0, |&label| label as usize);
        let values = (0..truth.len()).map(|entry| predictions[[entry, column(entry)]]).collect();
        Self { predictions, inverse_temperature, values }
    }
}

fn most_predictions(arms: &ModelArms) -> usize {
    MOST_PREDICTIONS.min(MOST_PROBABILITIES / arms.dataset.classes.len().max(1))
}

fn mean_by_entry(by_split: &[Arc<Array2<f64>>], entries: &[Vec<Option<usize>>], count: usize) -> Array2<f64> {
    let mut sums = Array2::zeros((count, by_split[0].ncols()));
    let mut tests = Array2::<f64>::zeros((count, 1));
    for (predictions, entries) in by_split.iter().zip(entries) {
        for (row, &entry) in predictions.rows().into_iter().zip(entries) {
            if let Some(entry) = entry {
                sums.row_mut(entry).scaled_add(1.0, &row);
                tests[[entry, 0]] += 1.0;
            }
        }
    }
    sums / tests
}

/// Applies temperature scaling where it helps, and returns the inverse temperature. Numbers stay as they are.
pub(super) fn calibrate(truth: &Truth, predictions: &mut Array2<f64>, independent_rows: f64) -> f64 {
    let power =
        if truth.labels.is_empty() { 1.0 } else { best_inverse_temperature(truth, predictions, independent_rows) };
    scale_temperature(predictions, power);
    power
}
