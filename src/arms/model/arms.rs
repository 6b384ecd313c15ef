//! A pull: split, encode, fit, predict, score.

use std::sync::{Arc, OnceLock};

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::fit::{Fit, truth};
use super::kept::Kept;
use super::member::Member;
use super::recipe::ModelRecipe;
use super::sizing::{self, FitCost};
use super::target_scale::TargetScale;
use super::trained::TrainedModel;
use crate::data::split::{Purpose, RowSplitter, Split, Splitter};
use crate::data::{DataError, Dataset, Task};
use crate::models::{Engine, Matrix, Metric, ModelError, Truth};
use crate::support::seed;
use crate::support::stop::Stop;

// Streams of a pull's seed, and of the run's.
const SPLIT: u64 = 0;
const MODEL: u64 = 1;
const HOLDOUT: u64 = u64::MAX;
const SAMPLE: u64 = u64::MAX - 1;
const FINAL_FIT: u64 = u64::MAX - 2;

/// Bounds the time that scoring a guess takes.
const MOST_GUESSED_ROWS: usize = 300_000;
/// A numeric model's intervals come from so many test rows, of a fit on at most so many others.
const RESIDUAL_ROWS: f64 = 1500.0;
const MOST_ROWS_BEHIND_RESIDUALS: usize = 50_000;

/// The splits on which a blend may be chosen.
pub(crate) const MOST_BLEND_SPLITS: usize = 10;
/// The share of the rows that each further fit of a blend's member leaves out.
const OUT_OF_BAG: f64 = 0.1;

/// How every pull is made.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Protocol {
    pub(crate) engine: Engine,
    pub(crate) metric: Metric,
    pub(crate) test_fraction: f64,
    pub(crate) stratified: bool,
    pub(crate) holdout: Option<f64>,
    pub(crate) seed: u64,
    /// The search uses a sample of this many rows.
    pub(crate) search_rows: Option<usize>,
    /// Whether a blend will want the pulls' predictions.
    pub(crate) ensemble: bool,
}

impl Protocol {
    /// That of every arm's pull with this number, on shared splits.
    fn seed_of(&self, split: usize) -> u64 {
        seed::derive(self.seed, split as u64)
    }
}

pub(crate) struct ModelArms {
    pub(crate) dataset: Arc<Dataset>,
    protocol: Protocol,
    /// The rows open to the search, and those held out.
    pub(super) outer: Split,
    /// Those of the open rows that pulls use.
    search_rows: Vec<u32>,
    splitter: Splitter,
    sizes: SplitSizes,
    /// The rarer of two classes, or else the second.
    positive: usize,
    /// What guessing predicts for every row: the class frequencies, or one number.
    guessed: Vec<f64>,
    lowest_target: f64,
    is_plain: bool,
    /// For arms that take a plain dataset as it is. Kernels keep their label-free preparation on it.
    plain: OnceLock<Matrix>,
    kept: Kept,
}

/// The rows on each side of a pull. Splits by group or time vary, so a few are looked at.
struct SplitSizes {
    fewest_training: usize,
    mean_training: usize,
    fewest_test: usize,
}

impl SplitSizes {
    fn of(splitter: &Splitter, looks: usize) -> Self {
        let sizes: Vec<_> = (0..looks as u64)
            .map(|seed| splitter.split(seed))
            .map(|split| (split.train.len(), split.test.len()))
            .collect();
        Self {
            fewest_training: sizes.iter().map(|size| size.0).min().unwrap_or(0),
            mean_training: sizes.iter().map(|size| size.0).sum::<usize>() / looks,
            fewest_test: sizes.iter().map(|size| size.1).min().unwrap_or(0),
        }
    }
}

/// A model's predictions for rows it did not learn from.
pub(crate) struct Tested {
    pub(crate) model: TrainedModel,
    pub(crate) truth: Truth,
    pub(crate) predictions: Array2<f64>,
}

impl ModelArms {
    pub(crate) fn new(dataset: Arc<Dataset>, protocol: Protocol) -> Result<Self, DataError> {
        let Dataset { plan, labels, .. } = &*dataset;
        let all: Vec<u32> = (0..dataset.rows() as u32).collect();
        let outer = match protocol.holdout {
            Some(share) => {
                plan.splitter(labels, all, share, Purpose::Holdout).split(seed::derive(protocol.seed, HOLDOUT))
            }
            None => Split { train: all, test: Vec::new() },
        };
        let search_rows = sample(&dataset, &outer.train, protocol.search_rows.unwrap_or(usize::MAX), protocol.seed);
        let refuse = |cause: String| Err(DataError::new(format!("{} rows", dataset.rows()), cause));
        if let Some(cause) = plan.shortage(&search_rows) {
            return refuse(cause);
        }
        let purpose = Purpose::Pulls { stratified: protocol.stratified };
        let splitter = plan.splitter(labels, search_rows.clone(), protocol.test_fraction, purpose);
        let sizes =
            SplitSizes::of(&splitter, if plan.is_by_row() { 1 } else { (500_000 / search_rows.len()).clamp(1, 200) });
        if sizes.fewest_test == 0 || (protocol.holdout.is_some() && outer.test.is_empty()) {
            return refuse(
                "too few to both train and test on; add rows, or change --holdout or --test-fraction".into(),
            );
        }
        let positive = usize::from(!matches!(dataset.class_rows()[..], [first, second] if first < second));
        let guessed = match dataset.task() {
            Task::Classification => dataset.class_shares(&outer.train),
            Task::Regression => vec![protocol.metric.best_guess(&truth(&dataset, &outer.train, positive))],
        };
        let [lowest_target, _] = dataset.range();
        let is_plain = dataset.is_plain();
        let kept_splits = if protocol.ensemble { MOST_BLEND_SPLITS } else { 0 };
        let kept = Kept::for_seeds((0..kept_splits).map(|split| protocol.seed_of(split)).collect());
        Ok(Self {
            dataset,
            protocol,
            outer,
            search_rows,
            splitter,
            sizes,
            positive,
            guessed,
            lowest_target,
            is_plain,
            plain: OnceLock::new(),
            kept,
        })
    }

    pub(crate) fn search_rows(&self) -> usize {
        self.search_rows.len()
    }

    pub(crate) fn open_rows(&self) -> usize {
        self.outer.train.len()
    }

    pub(crate) fn holdout_rows(&self) -> usize {
        self.outer.test.len()
    }

    /// The class that the metric is about, if it is about one.
    pub(crate) fn positive_class(&self) -> Option<&str> {
        let is_about_one = self.protocol.metric == Metric::AveragePrecision && self.dataset.classes.len() == 2;
        is_about_one.then(|| self.dataset.classes[self.positive].as_str())
    }

    pub(crate) fn metric(&self) -> Metric {
        self.protocol.metric
    }

    /// Whose code really fits the recipe: linfa has no crate for some models.
    pub(crate) fn engine_of(&self, recipe: &ModelRecipe) -> Engine {
        let is_offered = recipe.spec.runs_on_linfa(self.dataset.task(), self.dataset.weights.is_some());
        if is_offered { self.protocol.engine } else { Engine::Fast }
    }

    /// Whether the recipe can run on this data at all.
    pub(crate) fn accepts(&self, recipe: &ModelRecipe) -> Result<(), ModelError> {
        if recipe.log_target && !has_logarithm(self.lowest_target, self.protocol.metric) {
            let cause = format!("log_target needs a target above 0, and the lowest is {}", self.lowest_target);
            return Err(ModelError::Unsuitable(cause));
        }
        recipe.spec.fits(self.sizes.fewest_training)
    }

    fn shares_matrix(&self, recipe: &ModelRecipe) -> bool {
        self.is_plain && !recipe.style.scale && self.search_rows() == self.dataset.rows()
    }

    /// What a pull of `pull_seconds` would take without the shared matrix's caches, as the final fits do.
    pub(crate) fn uncached_seconds(&self, recipe: &ModelRecipe, pull_seconds: f64) -> f64 {
        let saved = sizing::cached_seconds(
            recipe,
            self.sizes.mean_training,
            self.sizes.fewest_test,
            self.dataset.columns.len(),
        );
        pull_seconds + if self.shares_matrix(recipe) { saved } else { 0.0 }
    }

    pub(crate) fn fit_cost(&self, recipe: &ModelRecipe, pull_seconds: f64, threads: usize) -> FitCost {
        FitCost::new(recipe, pull_seconds, self.sizes.mean_training, threads)
    }

    fn fit<'a>(&'a self, recipe: &'a ModelRecipe, seed: u64, threads: usize, stop: &'a Stop) -> Fit<'a> {
        let Protocol { engine, metric, .. } = self.protocol;
        Fit { dataset: &self.dataset, recipe, engine, metric, shared_matrix: None, seed, threads, stop }
    }

    pub(super) fn truth(&self, rows: &[u32]) -> Truth {
        truth(&self.dataset, rows, self.positive)
    }

    fn pull_fit<'a>(&'a self, recipe: &'a ModelRecipe, seed: u64, stop: &'a Stop) -> Fit<'a> {
        let shared_matrix = self.shares_matrix(recipe).then(|| {
            self.plain.get_or_init(|| {
                let (values, columns) = self.dataset.matrix_values();
                Matrix::new(values, self.dataset.rows(), columns).shared()
            })
        });
        Fit { shared_matrix, ..self.fit(recipe, seed::derive(seed, MODEL), 1, stop) }
    }

    pub(crate) fn pull(&self, recipe: &ModelRecipe, seed: u64, stop: &Stop) -> Result<f64, ModelError> {
        let split = self.splitter.split(seed::derive(seed, SPLIT));
        let fit = self.pull_fit(recipe, seed, stop);
        let predictions = fit.predictions(&split)?;
        let score = fit.decision(&split.train).score(self.protocol.metric, &self.truth(&split.test), &predictions);
        if !stop.requested() {
            self.kept.offer(recipe, seed, predictions);
        }
        Ok(score)
    }

    /// The test rows of the shared split with this number.
    pub(super) fn test_rows(&self, split: usize) -> Vec<u32> {
        self.splitter.split(seed::derive(self.protocol.seed_of(split), SPLIT)).test
    }

    /// The recipe's predictions for those rows, if a pull has left them.
    pub(crate) fn kept_predictions(&self, recipe: &ModelRecipe, split: usize) -> Option<Arc<Array2<f64>>> {
        self.kept.get(recipe, self.protocol.seed_of(split))
    }

    /// The same, made afresh.
    pub(crate) fn predictions(
        &self,
        recipe: &ModelRecipe,
        split: usize,
        stop: &Stop,
    ) -> Result<Array2<f64>, ModelError> {
        let seed = self.protocol.seed_of(split);
        self.pull_fit(recipe, seed, stop).predictions(&self.splitter.split(seed::derive(seed, SPLIT)))
    }

    /// A fit for a blend, and the rows it had: all of them or just the open ones, and at most `most_rows`. Each `bag`
    /// after the first leaves some out, unless the latest would then always be missing.
    pub(crate) fn member(
        &self,
        recipe: &ModelRecipe,
        bag: u64,
        sees_holdout: bool,
        most_rows: usize,
        stop: &Stop,
    ) -> Result<(Member, usize), ModelError> {
        let Dataset { plan, labels, .. } = &*self.dataset;
        let seed = seed::derive(seed::derive(self.protocol.seed, FINAL_FIT), bag);
        let mut rows = if sees_holdout { Vec::from_iter(0..labels.len() as u32) } else { self.outer.train.clone() };
        if bag > 0 && plan.times.is_none() {
            rows = plan.splitter(labels, rows, OUT_OF_BAG, Purpose::Holdout).split(seed::derive(seed, SPLIT)).train;
        }
        let rows = sample(&self.dataset, &rows, most_rows, seed);
        Ok((self.fit(recipe, seed, 1, stop).member(&rows)?, rows.len()))
    }

    pub(crate) fn held_out(&self) -> &[u32] {
        &self.outer.test
    }

    /// The same pull as [`Self::pull`], handing back its model and predictions instead of only their score.
    pub(crate) fn pull_in_full(
        &self,
        recipe: &ModelRecipe,
        seed: u64,
        threads: usize,
        stop: &Stop,
    ) -> Result<Tested, ModelError> {
        let Split { train, test } = self.splitter.split(seed::derive(seed, SPLIT));
        Ok(self.tested(self.fit(recipe, seed::derive(seed, MODEL), threads, stop).model(&train)?, &test))
    }

    pub(crate) fn tested(&self, model: TrainedModel, rows: &[u32]) -> Tested {
        Tested { predictions: model.outputs(&self.dataset.columns, rows), truth: self.truth(rows), model }
    }

    pub(crate) fn score(&self, tested: &Tested) -> f64 {
        tested.model.decision.score(self.protocol.metric, &tested.truth, &tested.predictions)
    }

    /// The score of always guessing the same, to set beside the mean of so many `pulls`.
    pub(crate) fn guess(&self, pulls: u64) -> f64 {
        if self.dataset.task() == Task::Classification {
            return self.guess_on(&self.search_rows);
        }
        // A far-out row moves the score of the splits that test it, so this goes through the pulls' own splits.
        let splits = (pulls as usize).min(MOST_GUESSED_ROWS / self.search_rows()).max(1);
        (0..splits).map(|split| self.guess_on(&self.test_rows(split))).sum::<f64>() / splits as f64
    }

    pub(crate) fn holdout_guess(&self) -> f64 {
        self.guess_on(&self.outer.test)
    }

    fn guess_on(&self, rows: &[u32]) -> f64 {
        let width = self.guessed.len();
        // A sample keeps the class shares, and bounds the table of probabilities.
        let rows = sample(&self.dataset, rows, 4_000_000 / width.max(40), 0);
        let predictions = Array2::from_shape_fn((rows.len(), width), |(_, column)| self.guessed[column]);
        self.protocol.metric.score(&self.truth(&rows), &predictions)
    }

    /// Whether a mean score over so many `pulls` is beyond what the luckiest of `candidates` arms would get on noise.
    pub(crate) fn beats_guessing(&self, score: f64, pulls: u64, candidates: usize) -> bool {
        let per_pull = self.sizes.fewest_test as f64 / self.search_rows() as f64;
        let never_tested = (1.0 - per_pull).powf(pulls as f64);
        // In time, the rows that every pull trains on are never tested either.
        let always_trained = self
            .dataset
            .plan
            .times
            .as_ref()
            .map_or(0.0, |_| self.sizes.fewest_training as f64 / self.search_rows() as f64);
        let rows = self.dataset.effective_rows(&self.search_rows) * (1.0 - never_tested.max(always_trained));
        let class_rows: Vec<f64> = match self.dataset.task() {
            Task::Classification => {
                self.dataset.class_rows().iter().map(|&own| rows * own as f64 / self.dataset.rows() as f64).collect()
            }
            Task::Regression => vec![rows * self.truth(&self.search_rows).evenness()],
        };
        self.protocol.metric.beats_guessing(score, self.guess(pulls), &class_rows, candidates)
    }

    /// Fits on all rows, or on a sample of `most_rows`.
    pub(crate) fn refit(
        &self,
        recipe: &ModelRecipe,
        most_rows: usize,
        threads: usize,
        stop: &Stop,
    ) -> Result<TrainedModel, ModelError> {
        let all: Vec<u32> = (0..self.dataset.rows() as u32).collect();
        let rows = sample(&self.dataset, &all, most_rows, self.protocol.seed);
        self.fit(recipe, seed::derive(self.protocol.seed, FINAL_FIT), threads, stop).model(&rows)
    }

    /// The rows that [`Self::test`] learns from given time, unless it is just another pull.
    pub(crate) fn test_training_rows(&self) -> Option<usize> {
        match (self.holdout_rows(), self.dataset.task()) {
            (1.., _) => Some(self.open_rows()),
            (0, Task::Regression) => Some(self.open_rows().min(MOST_ROWS_BEHIND_RESIDUALS)),
            (0, Task::Classification) => None,
        }
    }

    /// Tests on the held-out rows after fitting on at most `most_rows` of the rest; with none held out, on a fresh split.
    pub(crate) fn test(
        &self,
        recipe: &ModelRecipe,
        most_rows: usize,
        threads: usize,
        stop: &Stop,
    ) -> Result<Tested, ModelError> {
        let seed = seed::derive(self.protocol.seed, FINAL_FIT);
        let Some(training_rows) = self.test_training_rows() else {
            return self.pull_in_full(recipe, seed, threads, stop);
        };
        // Intervals are as wide as this model's errors, so it learns from nearly all that the final one will.
        let fresh = (self.holdout_rows() == 0).then(|| {
            let share = (RESIDUAL_ROWS / self.open_rows() as f64).min(self.protocol.test_fraction);
            let Dataset { plan, labels, .. } = &*self.dataset;
            plan.splitter(labels, self.outer.train.clone(), share, Purpose::Holdout).split(seed::derive(seed, SPLIT))
        });
        let Split { train, test } = fresh.as_ref().unwrap_or(&self.outer);
        let rows = sample(&self.dataset, train, most_rows.min(training_rows), self.protocol.seed);
        Ok(self.tested(self.fit(recipe, seed, threads, stop).model(&rows)?, test))
    }
}

/// Whether arms may learn the logarithm of a target that goes this low.
pub(crate) fn has_logarithm(lowest_target: f64, metric: Metric) -> bool {
    lowest_target + TargetScale::offset_for(metric) > 0.0
}

/// About `most` of the rows, with every class in proportion and none lost.
fn sample(dataset: &Dataset, rows: &[u32], most: usize, seed: u64) -> Vec<u32> {
    if most >= rows.len() {
        return rows.to_vec();
    }
    let dropped = 1.0 - most as f64 / rows.len() as f64;
    RowSplitter::new(&dataset.labels, rows.to_vec(), dropped, true).split(seed::derive(seed, SAMPLE)).train
}
