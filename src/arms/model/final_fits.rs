//! The fits that follow a search, which keep their models.

use ndarray::Array2;

use super::arms::ModelArms;
use super::member::Member;
use super::protocol::{FINAL_FIT, MODEL, SPLIT, sample};
use super::recipe::ModelRecipe;
use super::trained::TrainedModel;
use crate::data::split::{Purpose, Split};
use crate::data::{Dataset, Task};
use crate::models::{ModelError, Truth};
use crate::support::seed;
use crate::support::stop::Stop;

/// A numeric model's intervals come from so many test rows, of a fit on at most so many others.
const RESIDUAL_ROWS: f64 = 1500.0;
const MOST_ROWS_BEHIND_RESIDUALS: usize = 50_000;
/// The share of the rows that each further fit of a blend's member leaves out.
const OUT_OF_BAG: f64 = 0.1;

/// A model's predictions for rows it did not learn from.
pub(crate) struct Tested {
    pub(crate) model: TrainedModel,
    pub(crate) truth: Truth,
    pub(crate) predictions: Array2<f64>,
}

impl ModelArms {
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
}
