//! Fits on more rows than the search had, all tested on the same rows.

use ndarray::{Array2, Axis};

use super::arms::ModelArms;
use super::protocol::{MODEL, SAMPLE_FIT, SPLIT};
use super::recipe::ModelRecipe;
use crate::data::Dataset;
use crate::data::split::{Purpose, Split};
use crate::models::ModelError;
use crate::support::seed;
use crate::support::stop::Stop;

const MOST_TEST_ROWS: f64 = 30_000.0;
const MOST_TEST_SHARE: f64 = 0.2;

pub(crate) struct SampleFit {
    /// How many rows it learned from.
    pub(crate) rows: usize,
    pub(crate) score: f64,
    /// The score on each fold of the test rows, from which two fits' difference gets its standard error.
    pub(crate) part_scores: Vec<f64>,
    pub(crate) predictions: Array2<f64>,
}

impl ModelArms {
    /// The split that all such fits share. It divides every row that is open to the search.
    pub(crate) fn sample_fit_split(&self) -> Split {
        let Dataset { plan, labels, .. } = &*self.dataset;
        let share = MOST_TEST_SHARE.min(MOST_TEST_ROWS / self.open_rows() as f64);
        let splitter = plan.splitter(labels, self.outer.train.clone(), share, Purpose::Holdout);
        splitter.split(seed::derive(seed::derive(self.protocol.seed, SAMPLE_FIT), SPLIT))
    }

    /// Learns from about `rows` of the split's training rows.
    pub(crate) fn sample_fit(
        &self,
        recipe: &ModelRecipe,
        split: &Split,
        rows: usize,
        stop: &Stop,
    ) -> Result<SampleFit, ModelError> {
        let seed = seed::derive(self.protocol.seed, SAMPLE_FIT);
        let split = Split { train: self.training_sample(recipe, &split.train, rows, seed), test: split.test.clone() };
        let fit = self.fit(recipe, seed::derive(seed, MODEL), 1, stop);
        let predictions = fit.predictions(&split)?;
        let decision = fit.decision(&split.train);
        let score_of = |places: Vec<usize>| {
            let truth = self.truth(&Vec::from_iter(places.iter().map(|&place| split.test[place])));
            self.scorer().score(&decision, &truth, &predictions.select(Axis(0), &places))
        };
        let folds = self.dataset.plan.folds(&split.test, seed);
        let part = |fold| Vec::from_iter((0..split.test.len()).filter(|&place| folds.of_row[place] == fold));
        Ok(SampleFit {
            rows: split.train.len(),
            score: score_of(Vec::from_iter(0..split.test.len())),
            part_scores: (0..folds.count).map(part).filter(|places| !places.is_empty()).map(score_of).collect(),
            predictions,
        })
    }
}
