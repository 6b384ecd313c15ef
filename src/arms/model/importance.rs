//! Permutation importance: how much worse a model scores unseen rows once a column's values are shuffled among them.
//!
//! A column's error comes from leaving out one part of the rows at a time (the jackknife), which suits every metric and
//! keeps groups and stretches of time together. The intervals hold for all columns at once (Bonferroni), so that among
//! many useless columns none seems to matter by luck.

use std::ops::Range;

use ndarray::{Array2, Axis};
use rand::seq::SliceRandom;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::arms::ModelArms;
use super::final_fits::EvaluatedModel;
use super::protocol::{SHUFFLE, sample};
use crate::data::Feature;
use crate::models::{ModelError, Truth};
use crate::support::seed;
use crate::support::stop::Stop;

const PARTS: usize = 16;
/// Each part costs a score for every column, which for a custom metric may be slow.
const CUSTOM_PARTS: usize = 8;
/// If there are few test rows, they are shuffled repeatedly, up to this many times.
const MOST_REPEATS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct LossIncrease {
    /// The increase in the metric's units. Positive is worse, whichever direction the metric has.
    pub(crate) mean: f64,
    pub(crate) ci95: [f64; 2],
}

/// The shuffle of the test rows, which is the same for every column. An *entry* is a test row in one of the repeats.
pub(crate) struct Shuffling {
    pub(crate) rows: usize,
    /// For each entry, its row, and the row that lends it the shuffled column's value.
    own: Vec<u32>,
    lenders: Vec<u32>,
    /// The jackknife's subsets, each with its targets: all entries first, and then the entries outside each part.
    views: Vec<(Vec<usize>, Truth)>,
    /// The loss on each view before any column is shuffled.
    unshuffled_losses: Vec<f64>,
    /// How many standard errors an interval reaches to each side.
    reach: f64,
}

impl Shuffling {
    /// Prepares a shuffle of about this many `entries`. None if the rows have too few groups or times to give an
    /// interval.
    pub(crate) fn new(arms: &ModelArms, evaluated: &EvaluatedModel, entries: usize) -> Option<Self> {
        let (dataset, seed) = (&arms.dataset, seed::derive(arms.protocol.seed, SHUFFLE));
        let rows = sample(dataset, &evaluated.rows, entries, seed);
        let repeats = (entries / rows.len().max(1)).clamp(1, MOST_REPEATS);
        let own = rows.repeat(repeats);
        let mut lenders = own.clone();
        let mut rng = seed::rng(seed);
        for repeat in lenders.chunks_mut(rows.len().max(1)) {
            repeat.shuffle(&mut rng);
        }

        let count = if arms.scorer().is_custom() { CUSTOM_PARTS } else { PARTS };
        let (truth, parts) = (arms.truth(&own), dataset.plan.parts(&own, count, seed).of_row);
        let outside = |part| Vec::from_iter((0..own.len()).filter(|&entry| parts[entry] != part));
        let partial = (0..count).map(outside).filter(|entries| (1..own.len()).contains(&entries.len()));
        let views = [Vec::from_iter(0..own.len())].into_iter().chain(partial);
        let views: Vec<_> = views.map(|entries| (entries.clone(), truth.select(&entries))).collect();
        let spread = StudentsT::new(0.0, 1.0, views.len() as f64 - 2.0).ok()?;
        let reach = spread.inverse_cdf(1.0 - 0.025 / dataset.source_columns().len() as f64);

        let mut shuffling = Self { rows: rows.len(), own, lenders, views, unshuffled_losses: Vec::new(), reach };
        let places = Vec::from_iter(shuffling.own.iter().filter_map(|row| evaluated.rows.binary_search(row).ok()));
        shuffling.unshuffled_losses =
            shuffling.losses(arms, evaluated, &evaluated.tested.predictions.select(Axis(0), &places));
        Some(shuffling)
    }

    /// The seconds that one entry of one column should take. They are counted rather than timed, so that a run with no
    /// budget is repeatable.
    pub(crate) fn estimated_seconds(arms: &ModelArms, evaluated: &EvaluatedModel) -> f64 {
        // Beyond the prediction, each of the entry's values is copied and each of its outputs is scored.
        let copying = 4e-9 * arms.dataset.columns.len() as f64;
        let scoring = 2e-7 * evaluated.tested.predictions.ncols() as f64;
        1e-9 * evaluated.model.inference_cost().nanoseconds + copying + scoring
    }

    /// The seconds that a custom metric takes for all columns, however few the entries.
    pub(crate) fn least_seconds(arms: &ModelArms) -> f64 {
        arms.scorer().seconds_per_score() * ((CUSTOM_PARTS + 1) * (arms.dataset.source_columns().len() + 1)) as f64
    }

    pub(crate) fn entries(&self) -> usize {
        self.own.len()
    }

    /// The loss increase for each of these columns. They are predicted in one batch, since a model is slow on few rows.
    pub(crate) fn increases(
        &self,
        arms: &ModelArms,
        evaluated: &EvaluatedModel,
        columns: Range<usize>,
        stop: &Stop,
    ) -> Result<Vec<LossIncrease>, ModelError> {
        let shuffled = |(place, feature): (usize, &Feature)| {
            let rows = columns.clone().flat_map(|column| if column == place { &self.lenders } else { &self.own });
            feature.at_rows(rows.copied())
        };
        // What is derived from a column, such as a date's weekday, is shuffled with it.
        let features =
            arms.dataset.schema.with_derived(arms.dataset.source_columns().iter().enumerate().map(shuffled).collect());
        let all = Vec::from_iter(0..(columns.len() * self.entries()) as u32);
        let predictions = evaluated.model.outputs_here(&features, &all);
        let of_column = predictions.axis_chunks_iter(Axis(0), self.entries()).map(|predictions| {
            if stop.requested() {
                return Err(ModelError::Stopped);
            }
            let losses = self.losses(arms, evaluated, &predictions.to_owned());
            let increases =
                Vec::from_iter(losses.iter().zip(&self.unshuffled_losses).map(|(after, before)| after - before));
            let half_width = self.reach * jackknife_error(&increases[1..]);
            Ok(LossIncrease { mean: increases[0], ci95: [increases[0] - half_width, increases[0] + half_width] })
        });
        of_column.collect()
    }

    /// The loss on each view, given a prediction for each entry.
    fn losses(&self, arms: &ModelArms, evaluated: &EvaluatedModel, predictions: &Array2<f64>) -> Vec<f64> {
        let scorer = arms.scorer();
        let loss = |(entries, truth): &(Vec<usize>, Truth)| {
            scorer.as_loss(scorer.score(&evaluated.model.decision, truth, &rows_at(predictions, entries)))
        };
        self.views.iter().map(loss).collect()
    }
}

/// Selects rows like ndarray's `select`, which is many times slower for short rows.
fn rows_at(matrix: &Array2<f64>, places: &[usize]) -> Array2<f64> {
    Array2::from_shape_fn((places.len(), matrix.ncols()), |(at, column)| matrix[[places[at], column]])
}

/// The standard error of a figure, from its values with each part left out.
fn jackknife_error(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    ((count - 1.0) / count * values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()).sqrt()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_jackknife_gives_a_mean_its_usual_standard_error() {
        // The means of 1, 2 and 6 without each. Their variance is 7.
        assert!((super::jackknife_error(&[4.0, 3.5, 1.5]) - (7.0_f64 / 3.0).sqrt()).abs() < 1e-12);
    }
}
