//! Choosing a blend from arms' predictions for rows that they did not learn from, and scoring it fairly.

use std::sync::Arc;

use ndarray::{Array2, ArrayView1, Axis};

use super::arms::ModelArms;
use super::decision::Decision;
use super::final_fits::Tested;
use super::fit::trained;
use super::member::Member;
use super::trained::TrainedModel;
use crate::data::Task;
use crate::models::ensemble::{best_sharpness, greedy_weights, sharpen};
use crate::models::{Metric, Truth};

/// The most predictions that a blend is chosen on, and the most probabilities in them. More would change little.
const MOST_ENTRIES: usize = 12_000;
const MOST_PROBABILITIES: usize = 200_000;

/// Every candidate's predictions for the test rows of some splits, one split after another.
pub(crate) struct Auditions<'a> {
    arms: &'a ModelArms,
    rows: Vec<u32>,
    /// The entries of `rows` that each split has.
    splits: Vec<Vec<usize>>,
    /// By candidate, already calibrated by its `sharpness`.
    predictions: Vec<Array2<f64>>,
    sharpness: Vec<f64>,
    independent_rows: f64,
}

/// How candidates are combined.
pub(crate) struct Blend {
    pub(crate) weights: Vec<f64>,
    sharpness: f64,
    decision: Decision,
}

impl<'a> Auditions<'a> {
    /// How many splits give enough predictions.
    pub(crate) fn splits_wanted(arms: &ModelArms) -> usize {
        most_entries(arms).div_ceil(arms.test_rows(0).len().max(1))
    }

    /// `by_candidate` holds each one's predictions on splits 0, 1 and so on, equally many.
    pub(crate) fn new(arms: &'a ModelArms, by_candidate: &[Vec<Arc<Array2<f64>>>]) -> Self {
        let (mut rows, mut splits, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for split in 0..by_candidate[0].len() {
            let test = arms.test_rows(split);
            let kept = Vec::from_iter((0..test.len()).step_by((test.len() / most_entries(arms)).max(1)));
            splits.push(Vec::from_iter(rows.len()..rows.len() + kept.len()));
            rows.extend(kept.iter().map(|&place| test[place]));
            places.push(kept);
        }
        let joined = |by_split: &Vec<Arc<Array2<f64>>>| {
            let parts: Vec<_> = by_split.iter().zip(&places).map(|(all, kept)| all.select(Axis(0), kept)).collect();
            ndarray::concatenate(Axis(0), &parts.iter().map(Array2::view).collect::<Vec<_>>())
                .expect("all have one width")
        };
        let mut distinct = rows.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let independent_rows = arms.dataset.effective_rows(&distinct);
        let mut predictions: Vec<_> = by_candidate.iter().map(joined).collect();
        let truth = arms.truth(&rows);
        let sharpness = predictions.iter_mut().map(|own| calibrate(&truth, own, independent_rows)).collect();
        Self { arms, rows, splits, predictions, sharpness, independent_rows }
    }

    /// The best blend of the `allowed` candidates.
    pub(crate) fn blend(&self, allowed: &[usize]) -> Blend {
        self.blend_on(allowed, &Vec::from_iter(0..self.rows.len()))
    }

    fn blend_on(&self, allowed: &[usize], entries: &[usize]) -> Blend {
        let (metric, truth) = (self.arms.metric(), self.arms.truth(&self.rows));
        // For classes the loss is log loss whatever the metric, since it is smooth; it needs only the right class.
        let values = |&candidate: &usize| {
            let value = |entry: usize| {
                self.predictions[candidate][[entry, truth.labels.get(entry).map_or(0, |&label| label as usize)]]
            };
            (0..self.rows.len()).map(value).collect()
        };
        let loss = |entry: usize, value: f64| {
            truth.weight(entry)
                * match metric {
                    Metric::Rmse | Metric::R2 => (value - truth.numbers[entry]).powi(2),
                    Metric::Mae => (value - truth.numbers[entry]).abs(),
                    Metric::Rmsle => (value.max(0.0).ln_1p() - truth.numbers[entry].ln_1p()).powi(2),
                    _ => -value.max(f64::EPSILON).ln(),
                }
        };
        let mut blend =
            Blend { weights: vec![0.0; self.predictions.len()], sharpness: 1.0, decision: Decision::default() };
        for (&candidate, weight) in
            allowed.iter().zip(greedy_weights(&allowed.iter().map(values).collect::<Vec<_>>(), entries, loss))
        {
            blend.weights[candidate] = weight;
        }

        let (truth, mut blended) = (self.truth_of(entries), self.apply(&blend, entries));
        blend.sharpness =
            calibrate(&truth, &mut blended, self.independent_rows * entries.len() as f64 / self.rows.len() as f64);
        if let Some(usual) = metric.usual_tilt() {
            blend.decision =
                Decision::tuned(metric, usual, &self.arms.dataset.class_shares(&self.rows), &truth, &blended);
        }
        blend
    }

    fn truth_of(&self, entries: &[usize]) -> Truth {
        self.arms.truth(&entries.iter().map(|&entry| self.rows[entry]).collect::<Vec<_>>())
    }

    fn apply(&self, blend: &Blend, entries: &[usize]) -> Array2<f64> {
        let mut blended = Array2::zeros((entries.len(), self.predictions[0].ncols()));
        for (own, &weight) in self.predictions.iter().zip(&blend.weights).filter(|(_, weight)| **weight > 0.0) {
            blended.scaled_add(weight, &own.select(Axis(0), entries));
        }
        sharpen(&mut blended, blend.sharpness);
        blended
    }

    /// The mean score over the splits, and the predictions behind it. Each row is predicted by a blend that was chosen
    /// on other rows, as the split plan allows.
    pub(crate) fn cross_fitted(&self, allowed: &[usize]) -> (f64, Array2<f64>) {
        let folds = self.arms.dataset.plan.folds(&self.rows, 0);
        let entries = |is_wanted: &dyn Fn(usize) -> bool| {
            Vec::from_iter((0..self.rows.len()).filter(|&entry| is_wanted(folds.of_row[entry])))
        };
        let mut predictions = Array2::zeros(self.predictions[0].dim());
        let mut decided = predictions.clone();
        for pupil in 0..folds.count {
            let blend = self.blend_on(allowed, &entries(&|fold| folds.may_teach(fold, pupil)));
            let own = entries(&|fold| fold == pupil);
            for (&entry, row) in own.iter().zip(self.apply(&blend, &own).rows()) {
                predictions.row_mut(entry).assign(&row);
                match &blend.decision.0[..] {
                    [] => decided.row_mut(entry).assign(&row),
                    factors => decided.row_mut(entry).assign(&(&row * &ArrayView1::from(factors))),
                }
            }
        }
        let score =
            |split: &Vec<usize>| self.arms.metric().score(&self.truth_of(split), &decided.select(Axis(0), split));
        (self.splits.iter().map(score).sum::<f64>() / self.splits.len() as f64, predictions)
    }

    /// `fits` has each candidate's, which share its weight. A candidate with none leaves its weight to the others.
    pub(crate) fn model(&self, blend: &Blend, fits: Vec<Vec<Member>>, rows: usize) -> TrainedModel {
        let total: f64 =
            blend.weights.iter().zip(&fits).filter(|(_, fits)| !fits.is_empty()).map(|(weight, _)| weight).sum();
        let mut members = Vec::new();
        for (candidate, fits) in fits.into_iter().enumerate() {
            let (weight, sharpness) = (blend.weights[candidate] / total / fits.len() as f64, self.sharpness[candidate]);
            members.extend(fits.into_iter().map(|fit| Member { weight, sharpness, ..fit }));
        }
        TrainedModel {
            sharpness: blend.sharpness,
            ..trained(&self.arms.dataset, rows, members, blend.decision.clone())
        }
    }

    /// The model, with predictions that stand for its own on unseen rows.
    pub(crate) fn tested(&self, model: TrainedModel, predictions: Array2<f64>) -> Tested {
        Tested { model, truth: self.arms.truth(&self.rows), predictions }
    }
}

fn most_entries(arms: &ModelArms) -> usize {
    match arms.dataset.task() {
        Task::Classification => MOST_ENTRIES.min(MOST_PROBABILITIES / arms.dataset.classes.len()),
        Task::Regression => MOST_ENTRIES,
    }
}

/// Sharpens probabilities where that helps, and gives the power. Numbers stay as they are.
fn calibrate(truth: &Truth, predictions: &mut Array2<f64>, independent_rows: f64) -> f64 {
    let power = if truth.labels.is_empty() { 1.0 } else { best_sharpness(truth, predictions, independent_rows) };
    sharpen(predictions, power);
    power
}
