//! The metric of a search, built-in or custom, bound to its dataset. Every score of a search is made here.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use ndarray::{Array2, ArrayView2};

use super::decision::Decision;
use crate::data::{Dataset, Task};
use crate::models::{Better, CustomMetric, Metric, ScoredRows, Truth, most_probable};
use crate::support::sync::lock;

pub(crate) struct Scorer {
    /// The metric itself, or a custom one's stand-in.
    pub(crate) built_in: Metric,
    custom: Option<CustomMetric>,
    dataset: Arc<Dataset>,
    /// Why a figure of the result is missing, if one is.
    failure: OnceLock<String>,
    quickest_call_seconds: Mutex<Option<f64>>,
}

impl Scorer {
    pub(super) fn new(built_in: Metric, custom: Option<CustomMetric>, dataset: Arc<Dataset>) -> Self {
        Self { built_in, custom, dataset, failure: OnceLock::new(), quickest_call_seconds: Mutex::default() }
    }

    pub(crate) fn name(&self) -> &str {
        self.custom_name().unwrap_or(self.built_in.name())
    }

    pub(crate) fn custom_name(&self) -> Option<&str> {
        self.custom.as_ref().map(CustomMetric::name)
    }

    pub(crate) fn is_custom(&self) -> bool {
        self.custom.is_some()
    }

    pub(crate) fn higher_is_better(&self) -> bool {
        self.custom.as_ref().map_or(self.built_in.higher_is_better(), |custom| custom.better == Better::Higher)
    }

    /// A score as a number of which less is better.
    pub(crate) fn as_loss(&self, score: f64) -> f64 {
        if self.higher_is_better() { -score } else { score }
    }

    /// Whether it scores predicted classes, so that the decision rule matters.
    pub(crate) fn needs_rule(&self) -> bool {
        self.built_in.usual_prior_correction().is_some()
    }

    /// The least that one score has taken. It is 0 for a built-in metric, whose cost is counted in rows instead.
    pub(crate) fn seconds_per_score(&self) -> f64 {
        lock(&self.quickest_call_seconds).unwrap_or(0.0)
    }

    pub(crate) fn warning(&self) -> Option<String> {
        self.failure.get().map(|cause| format!("some figures of the result are missing, because {cause}"))
    }

    /// The score of the predictions under a decision rule. Only a custom metric gives an error.
    pub(super) fn try_score(&self, rule: &Decision, truth: &Truth, predictions: &Array2<f64>) -> Result<f64, String> {
        if rule.0.is_empty() || !self.needs_rule() {
            return self.try_score_weighed(truth, predictions, predictions);
        }
        self.try_score_weighed(truth, predictions, &rule.weighed(predictions.view()))
    }

    /// A score for the result. If there is none it is NaN, and [`Self::warning`] says why.
    pub(super) fn score(&self, rule: &Decision, truth: &Truth, predictions: &Array2<f64>) -> f64 {
        self.or_nan(self.try_score(rule, truth, predictions))
    }

    /// As [`Self::score`], for rows that each have their own rule. `weighed` are their predictions times its factors.
    pub(super) fn score_weighed(&self, truth: &Truth, predictions: &Array2<f64>, weighed: &Array2<f64>) -> f64 {
        self.or_nan(self.try_score_weighed(truth, predictions, weighed))
    }

    /// A loss by which to choose among alternatives. One that has no score comes last.
    pub(super) fn loss(&self, rule: &Decision, truth: &Truth, predictions: &Array2<f64>) -> f64 {
        let score = self.try_score(rule, truth, predictions).ok().filter(|score| !score.is_nan());
        score.map_or(f64::INFINITY, |score| self.as_loss(score))
    }

    fn or_nan(&self, score: Result<f64, String>) -> f64 {
        score.map_err(|cause| self.failure.set(cause)).unwrap_or(f64::NAN)
    }

    fn try_score_weighed(&self, truth: &Truth, outputs: &Array2<f64>, weighed: &Array2<f64>) -> Result<f64, String> {
        let Some(custom) = &self.custom else {
            // A metric of predicted classes reads nothing but the position of each row's largest entry.
            return Ok(self.built_in.score(truth, weighed));
        };
        if truth.len() == 0 || !outputs.sum().is_finite() {
            return Ok(f64::NAN);
        }
        let (probabilities, predicted_classes, predicted_numbers) = match self.dataset.task() {
            Task::Classification => (outputs.view(), weighed.rows().into_iter().map(most_probable).collect(), vec![]),
            Task::Regression => (ArrayView2::from(&[] as &[[f64; 1]]), vec![], outputs.iter().copied().collect()),
        };
        let position = |&row: &u32| self.dataset.table_rows[row as usize] as usize;
        let weights = truth.weights.is_some().then(|| Vec::from_iter((0..truth.len()).map(|row| truth.weight(row))));
        let start = Instant::now();
        let score = custom.score(&ScoredRows {
            positions: &Vec::from_iter(truth.dataset_rows.iter().map(position)),
            classes: &self.dataset.classes,
            true_classes: &Vec::from_iter(truth.labels.iter().map(|&label| label as usize)),
            predicted_classes: &predicted_classes,
            probabilities: probabilities.reborrow(),
            true_numbers: &truth.numbers,
            predicted_numbers: &predicted_numbers,
            weights: weights.as_deref(),
        });
        let (seconds, mut quickest) = (start.elapsed().as_secs_f64(), lock(&self.quickest_call_seconds));
        *quickest = Some(seconds.min(quickest.unwrap_or(seconds)));
        score
    }

    /// The decision rule that suits the metric, by the probabilities for rows that the model did not learn from.
    /// `shares` are those of the classes. Once it `is_late`, a custom metric is asked no more.
    pub(super) fn best_rule(
        &self,
        shares: &[f64],
        truth: &Truth,
        probabilities: &Array2<f64>,
        is_late: &dyn Fn() -> bool,
    ) -> Decision {
        let loss = |rule: &Decision| self.loss(rule, truth, probabilities);
        match self.built_in.usual_prior_correction() {
            None => Decision::default(),
            Some(usual) if truth.labels.iter().all(|&label| label == truth.labels[0]) => {
                Decision::prior_corrected(shares, usual)
            }
            Some(_) if self.is_custom() => Decision::searched(shares, probabilities, loss, is_late),
            Some(usual) => Decision::tuned(self.built_in, usual, shares, truth, probabilities),
        }
    }
}
