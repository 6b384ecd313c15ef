//! The fits that follow a search, which keep their models.

use ndarray::Array2;

use super::arms::ModelArms;
use super::decision::Decision;
use super::fit::trained;
use super::member::Member;
use super::protocol::{FINAL_FIT, MODEL, SPLIT, sample};
use super::recipe::ModelRecipe;
use super::residuals::MOST_RATIOS;
use super::trained::TrainedModel;
use crate::data::split::{Purpose, Split};
use crate::data::{Dataset, Task};
use crate::models::{Bagging, ModelError, Truth};
use crate::support::seed;
use crate::support::stop::Stop;

/// A regression model's intervals come from the residuals of this many test rows.
const RESIDUAL_ROWS: f64 = 1500.0;
/// The fit that makes those residuals learns from at most this many rows.
const MOST_ROWS_BEHIND_RESIDUALS: usize = 50_000;
/// The share of the rows that each further fit of an arm leaves out, if it is bagged by rows.
const OUT_OF_BAG: f64 = 0.1;

/// A model's predictions for rows it did not learn from.
pub(crate) struct Tested {
    pub(crate) truth: Truth,
    pub(crate) predictions: Array2<f64>,
    /// The model's decision rule.
    pub(crate) decision: Decision,
    /// How many rows the model learned from.
    pub(crate) training_rows: usize,
}

/// A model with rows that it did not learn from, and how it did on them.
pub(crate) struct EvaluatedModel {
    pub(crate) model: TrainedModel,
    pub(crate) rows: Vec<u32>,
    pub(crate) tested: Tested,
}

/// One of the fits of an arm that bagging averages.
#[derive(Clone, Copy)]
pub(crate) struct Bag {
    /// Fit 0 learns from every row that there is time for. Later fits may leave some out, so that they differ.
    pub(crate) number: u64,
    pub(crate) sees_holdout: bool,
    pub(crate) most_rows: usize,
    pub(crate) threads: usize,
}

impl ModelArms {
    /// What a fit after the search learns from: about `wanted` of the `rows`, and never more than the recipe's limit.
    pub(super) fn training_sample(&self, recipe: &ModelRecipe, rows: &[u32], wanted: usize, seed: u64) -> Vec<u32> {
        let limit = recipe.most_rows();
        let sampled = sample(&self.dataset, rows, wanted.min(limit), seed);
        if sampled.len() <= limit {
            return sampled;
        }
        // A sample loses no class, which can make it too large by up to a row for each.
        sample(&self.dataset, rows, limit.saturating_sub(self.dataset.classes.len()), seed)
    }

    /// The same pull as [`Self::pull`], handing back its model and predictions instead of only their score.
    pub(super) fn pull_in_full(
        &self,
        recipe: &ModelRecipe,
        seed: u64,
        threads: usize,
        stop: &Stop,
    ) -> Result<EvaluatedModel, ModelError> {
        let Split { train, test } = self.splitter.split(seed::derive(seed, SPLIT));
        let train = self.training_sample(recipe, &train, usize::MAX, seed);
        let model = self.fit(recipe, seed::derive(seed, MODEL), threads, stop).model(&train)?;
        Ok(self.evaluate(model, test))
    }

    /// Makes a pull that keeps its model, on a split that the search has not used.
    pub(crate) fn fresh_pull(
        &self,
        recipe: &ModelRecipe,
        threads: usize,
        stop: &Stop,
    ) -> Result<EvaluatedModel, ModelError> {
        self.pull_in_full(recipe, seed::derive(self.protocol.seed, FINAL_FIT), threads, stop)
    }

    fn evaluate(&self, model: TrainedModel, rows: Vec<u32>) -> EvaluatedModel {
        EvaluatedModel { tested: self.tested(&model, &rows), model, rows }
    }

    pub(crate) fn tested(&self, model: &TrainedModel, rows: &[u32]) -> Tested {
        Tested {
            predictions: model.outputs(&self.dataset.columns, rows),
            truth: self.truth(rows),
            decision: model.decision.clone(),
            training_rows: model.rows,
        }
    }

    pub(crate) fn score(&self, tested: &Tested) -> f64 {
        self.scorer().score(&tested.decision, &tested.truth, &tested.predictions)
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
        let rows = self.training_sample(recipe, &all, most_rows, self.protocol.seed);
        self.fit(recipe, seed::derive(self.protocol.seed, FINAL_FIT), threads, stop).model(&rows)
    }

    /// How many rows [`Self::test`] learns from if time allows. None if it is only another pull.
    pub(crate) fn test_training_rows(&self) -> Option<usize> {
        match (self.holdout_rows(), self.dataset.task()) {
            (1.., _) => Some(self.open_rows()),
            (0, Task::Regression) => Some(self.open_rows().min(MOST_ROWS_BEHIND_RESIDUALS)),
            (0, Task::Classification) => None,
        }
    }

    /// About how many errors a saved model of numbers keeps for its intervals.
    pub(super) fn residual_rows(&self) -> usize {
        let fresh = RESIDUAL_ROWS.min(self.protocol.test_fraction * self.open_rows() as f64) as usize;
        let tested = match self.holdout_rows() {
            0 if self.protocol.ensemble => self.open_rows(),
            0 => fresh,
            held_out => held_out,
        };
        tested.min(MOST_RATIOS)
    }

    /// Tests on the held-out rows after fitting on at most `most_rows` of the rest; with none held out, on a fresh split.
    pub(crate) fn test(
        &self,
        recipe: &ModelRecipe,
        most_rows: usize,
        threads: usize,
        stop: &Stop,
    ) -> Result<EvaluatedModel, ModelError> {
        let seed = seed::derive(self.protocol.seed, FINAL_FIT);
        let Some(training_rows) = self.test_training_rows() else {
            return self.fresh_pull(recipe, threads, stop);
        };
        // Intervals are as wide as this model's errors, so it learns from nearly all that the final one will.
        let fresh = (self.holdout_rows() == 0).then(|| {
            let share = (RESIDUAL_ROWS / self.open_rows() as f64).min(self.protocol.test_fraction);
            let Dataset { plan, labels, .. } = &*self.dataset;
            plan.splitter(labels, self.outer.train.clone(), share, Purpose::Holdout).split(seed::derive(seed, SPLIT))
        });
        let Split { train, test } = fresh.as_ref().unwrap_or(&self.outer);
        let rows = self.training_sample(recipe, train, most_rows.min(training_rows), self.protocol.seed);
        let model = self.fit(recipe, seed, threads, stop).model(&rows)?;
        Ok(self.evaluate(model, test.clone()))
    }

    /// One of the fits that a model averages, and the rows that it had.
    pub(crate) fn member(&self, recipe: &ModelRecipe, bag: Bag, stop: &Stop) -> Result<(Member, usize), ModelError> {
        let Dataset { plan, labels, .. } = &*self.dataset;
        let seed = seed::derive(seed::derive(self.protocol.seed, FINAL_FIT), bag.number);
        let mut rows = if bag.sees_holdout { Vec::from_iter(0..labels.len() as u32) } else { self.outer.train.clone() };
        // In time order, the latest rows would always be the ones left out.
        if bag.number > 0 && recipe.spec.cost().bagging == Bagging::ByRows && plan.times.is_none() {
            rows = plan.splitter(labels, rows, OUT_OF_BAG, Purpose::Holdout).split(seed::derive(seed, SPLIT)).train;
        }
        let rows = self.training_sample(recipe, &rows, bag.most_rows, seed);
        Ok((self.fit(recipe, seed, bag.threads, stop).member(&rows)?, rows.len()))
    }

    /// A model that is yet to be given its members, of which none learned from fewer than `rows`.
    pub(crate) fn empty_model(&self, rows: usize, decision: Decision) -> TrainedModel {
        trained(&self.dataset, rows, Vec::new(), decision)
    }

    pub(crate) fn held_out(&self) -> &[u32] {
        &self.outer.test
    }
}
