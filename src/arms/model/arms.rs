//! A pull: split, encode, fit, predict, score.

use std::sync::{Arc, OnceLock};

use ndarray::Array2;

use super::aim::Aim;
use super::decision::Decision;
use super::fit::{Fit, truth};
use super::kept::Kept;
use super::protocol::{HOLDOUT, MODEL, Protocol, SPLIT, sample};
use super::recipe::ModelRecipe;
use super::scorer::Scorer;
use super::sizing::{self, FitCost};
use super::target_scale::has_logarithm;
use crate::data::split::{Purpose, Split, Splitter};
use crate::data::{DataError, Dataset};
use crate::models::{Engine, Matrix, ModelError, Needs, Truth};
use crate::support::seed;
use crate::support::stop::Stop;

/// The most splits whose predictions are used to choose a blend.
pub(super) const MOST_BLEND_SPLITS: usize = 10;

pub(crate) struct ModelArms {
    pub(crate) dataset: Arc<Dataset>,
    pub(super) protocol: Protocol,
    /// The rows open to the search, and those held out.
    pub(super) outer: Split,
    /// The open rows that pulls use, which on a large table are a sample.
    pub(super) search_rows: Vec<u32>,
    pub(super) splitter: Splitter,
    pub(super) sizes: SplitSizes,
    scorer: Scorer,
    /// Which of the guesses that are tried under a custom metric is best.
    pub(super) kind_of_guess: OnceLock<usize>,
    /// See [`Self::description_mb`].
    pub(super) description_mb: OnceLock<f64>,
    positive: usize,
    lowest_target: f64,
    is_plain: bool,
    /// The whole dataset as one matrix, for arms that need no encoding. Kernels cache label-free preparation on it.
    plain: OnceLock<Matrix>,
    kept: Kept,
}

/// The rows on each side of a pull. Splits by group or time vary, so a few are looked at.
pub(super) struct SplitSizes {
    pub(super) fewest_training: usize,
    mean_training: usize,
    pub(super) fewest_test: usize,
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
        let refuse = |cause: String| Err(DataError::unsuitable(format!("{} rows", dataset.rows()).as_str(), cause));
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
        let positive = dataset.positive_class();
        let [lowest_target, _] = dataset.range();
        let is_plain = dataset.is_plain();
        let kept_splits = if protocol.ensemble { MOST_BLEND_SPLITS } else { 0 };
        let kept = Kept::for_seeds((0..kept_splits).map(|split| protocol.seed_of(split)).collect());
        Ok(Self {
            scorer: Scorer::new(protocol.metric, protocol.custom_metric.clone(), Arc::clone(&dataset)),
            kind_of_guess: OnceLock::new(),
            description_mb: OnceLock::new(),
            dataset,
            protocol,
            outer,
            search_rows,
            splitter,
            sizes,
            positive,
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
        let is_about_one = self.protocol.metric.needs() == Needs::PositiveClass && self.dataset.classes.len() == 2;
        is_about_one.then(|| self.dataset.classes[self.positive].as_str())
    }

    pub(crate) fn scorer(&self) -> &Scorer {
        &self.scorer
    }

    pub(crate) fn aim(&self) -> Aim {
        // The saved model learns from the held-out rows too.
        let guessed = self.best_guess(&Vec::from_iter(0..self.dataset.rows() as u32));
        let (metric, custom_metric) = (self.protocol.metric, self.scorer.custom_name().map(String::from));
        Aim { target: self.dataset.target.clone(), metric, custom_metric, guessed, positive: self.positive }
    }

    /// The engine that really fits the recipe, since linfa has no crate for some models.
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
        self.is_plain && !recipe.style.scale && self.search_rows() == self.dataset.rows() && !self.protocol.measures()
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

    /// The cost of a fit on one thread, estimated from a pull that took `seconds` without caches.
    pub(crate) fn fit_cost(&self, recipe: &ModelRecipe, seconds: f64) -> FitCost {
        FitCost::new(recipe, seconds, self.pull_rows())
    }

    /// The mean number of rows that a pull learns from.
    pub(crate) fn pull_rows(&self) -> usize {
        self.sizes.mean_training
    }

    pub(super) fn fit<'a>(&'a self, recipe: &'a ModelRecipe, seed: u64, threads: usize, stop: &'a Stop) -> Fit<'a> {
        let (engine, scorer) = (self.protocol.engine, &self.scorer);
        #[cfg(feature = "search")]
        let cut = self.cut_for(recipe);
        #[cfg(not(feature = "search"))]
        let cut = None;
        Fit { dataset: &self.dataset, recipe, engine, scorer, shared_matrix: None, cut, seed, threads, stop }
    }

    pub(super) fn truth(&self, rows: &[u32]) -> Truth {
        truth(&self.dataset, rows, self.positive)
    }

    pub(super) fn pull_fit<'a>(&'a self, recipe: &'a ModelRecipe, seed: u64, stop: &'a Stop) -> Fit<'a> {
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
        self.score_pull(recipe, seed, &fit.decision(&split.train), &split.test, predictions, stop)
    }

    /// Scores a pull's `predictions` for its `test` rows, and keeps them if a blend will want them.
    pub(super) fn score_pull(
        &self,
        recipe: &ModelRecipe,
        seed: u64,
        decision: &Decision,
        test: &[u32],
        predictions: Array2<f64>,
        stop: &Stop,
    ) -> Result<f64, ModelError> {
        let score = self.scorer.try_score(decision, &self.truth(test), &predictions);
        if !stop.requested() {
            self.kept.offer(recipe, seed, predictions);
        }
        score.map_err(ModelError::Unsuitable)
    }

    /// The test rows of the shared split with this number.
    pub(crate) fn test_rows(&self, split: usize) -> Vec<u32> {
        self.splitter.split(seed::derive(self.protocol.seed_of(split), SPLIT)).test
    }

    /// The recipe's predictions for those rows, if a pull has left them.
    pub(crate) fn kept_predictions(&self, recipe: &ModelRecipe, split: usize) -> Option<Arc<Array2<f64>>> {
        self.kept.get(recipe, self.protocol.seed_of(split))
    }

    /// The recipe's predictions for the test rows of that split, from a new fit.
    pub(crate) fn predictions(
        &self,
        recipe: &ModelRecipe,
        split: usize,
        stop: &Stop,
    ) -> Result<Array2<f64>, ModelError> {
        let seed = self.protocol.seed_of(split);
        self.pull_fit(recipe, seed, stop).predictions(&self.splitter.split(seed::derive(seed, SPLIT)))
    }
}
