//! A pull: split, encode, fit, predict, score.

use std::sync::{Arc, OnceLock};

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::sizing::{self, FitCost};
use super::{ModelRecipe, TrainedModel};
use crate::data::encode::Encoder;
use crate::data::split::{Split, Splitter};
use crate::data::{DataError, Dataset};
use crate::models::{Engine, Matrix, Metric, ModelError, Training};
use crate::support::seed;
use crate::support::stop::Stop;

// Streams of a pull's seed, and of the run's.
const SPLIT: u64 = 0;
const MODEL: u64 = 1;
const HOLDOUT: u64 = u64::MAX;
const SAMPLE: u64 = u64::MAX - 1;
const FINAL_FIT: u64 = u64::MAX - 2;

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
}

pub(crate) struct ModelArms {
    pub(crate) dataset: Arc<Dataset>,
    protocol: Protocol,
    /// The rows open to the search, and those held out.
    outer: Split,
    splitter: Splitter,
    is_plain: bool,
    /// For arms that take a plain dataset as it is. Kernels keep their label-free preparation on it.
    plain: OnceLock<Matrix>,
}

/// A model's probabilities on rows it did not learn from.
pub(crate) struct Tested {
    pub(crate) model: TrainedModel,
    pub(crate) labels: Vec<u32>,
    pub(crate) probabilities: Array2<f64>,
}

impl ModelArms {
    pub(crate) fn new(dataset: Arc<Dataset>, protocol: Protocol) -> Result<Self, DataError> {
        let all: Vec<u32> = (0..dataset.rows() as u32).collect();
        let outer = match protocol.holdout {
            Some(fraction) => {
                Splitter::new(&dataset.labels, all, fraction, true).split(seed::derive(protocol.seed, HOLDOUT))
            }
            None => Split { train: all, test: Vec::new() },
        };
        let rows = sample(&dataset, &outer.train, protocol.search_rows.unwrap_or(usize::MAX), protocol.seed);
        let splitter = Splitter::new(&dataset.labels, rows, protocol.test_fraction, protocol.stratified);
        if splitter.test_rows() == 0 || (protocol.holdout.is_some() && outer.test.is_empty()) {
            let cure = "add rows, or change --holdout or --test-fraction";
            return Err(DataError::new(
                format!("{} rows", dataset.rows()),
                format!("too few to both train and test on; {cure}"),
            ));
        }
        Ok(Self { is_plain: dataset.is_plain(), dataset, protocol, outer, splitter, plain: OnceLock::new() })
    }

    pub(crate) fn search_rows(&self) -> usize {
        self.splitter.rows().len()
    }

    pub(crate) fn open_rows(&self) -> usize {
        self.outer.train.len()
    }

    pub(crate) fn holdout_rows(&self) -> usize {
        self.outer.test.len()
    }

    fn training_rows(&self) -> usize {
        self.search_rows() - self.splitter.test_rows()
    }

    /// Whether the recipe can run on this data at all.
    pub(crate) fn accepts(&self, recipe: &ModelRecipe) -> Result<(), ModelError> {
        recipe.spec.fits(self.training_rows())
    }

    fn shares_matrix(&self, recipe: &ModelRecipe) -> bool {
        self.is_plain && !recipe.style.scale && self.search_rows() == self.dataset.rows()
    }

    /// What a pull of `pull_seconds` would take without the shared matrix's caches, as the final fits do.
    pub(crate) fn uncached_seconds(&self, recipe: &ModelRecipe, pull_seconds: f64) -> f64 {
        let saved =
            sizing::cached_seconds(recipe, self.training_rows(), self.splitter.test_rows(), self.dataset.columns.len());
        pull_seconds + if self.shares_matrix(recipe) { saved } else { 0.0 }
    }

    pub(crate) fn fit_cost(&self, recipe: &ModelRecipe, pull_seconds: f64, threads: usize) -> FitCost {
        FitCost::new(recipe, pull_seconds, self.training_rows(), threads)
    }

    fn labels(&self, rows: &[u32]) -> Vec<u32> {
        rows.iter().map(|&row| self.dataset.labels[row as usize]).collect()
    }

    fn encoder(&self, recipe: &ModelRecipe, rows: &[u32], labels: &[u32]) -> Encoder {
        Encoder::fit(&self.dataset.columns, rows, labels, self.dataset.classes.len(), recipe.style)
    }

    pub(crate) fn pull(&self, recipe: &ModelRecipe, seed: u64, stop: &Stop) -> Result<f64, ModelError> {
        let Split { train, test } = self.splitter.split(seed::derive(seed, SPLIT));
        let labels = self.labels(&train);
        let predict = |matrix: &Matrix, rows: &[u32], test_rows: &[u32]| {
            let (classes, seed, engine) = (self.dataset.classes.len(), seed::derive(seed, MODEL), self.protocol.engine);
            recipe.spec.train_and_predict(
                &Training {
                    matrix,
                    rows,
                    labels: &labels,
                    weights: None,
                    validation: None,
                    classes,
                    seed,
                    engine,
                    threads: 1,
                    stop,
                },
                test_rows,
            )
        };
        let probabilities = if self.shares_matrix(recipe) {
            let matrix = self.plain.get_or_init(|| {
                let (values, columns) = self.dataset.matrix_values();
                Matrix::new(values, self.dataset.rows(), columns).shared()
            });
            predict(matrix, &train, &test)?
        } else {
            let encoder = self.encoder(recipe, &train, &labels);
            let rows = [&train[..], &test[..]].concat();
            let matrix = Matrix::new(encoder.encode(&self.dataset.columns, &rows), rows.len(), encoder.width());
            let places: Vec<u32> = (0..rows.len() as u32).collect();
            predict(&matrix, &places[..train.len()], &places[train.len()..])?
        };
        Ok(self.score(&self.labels(&test), &probabilities))
    }

    pub(crate) fn score(&self, labels: &[u32], probabilities: &Array2<f64>) -> f64 {
        self.protocol.metric.score(labels, probabilities)
    }

    /// The score of always guessing the class frequencies: on the held-out rows, or else on the search's.
    pub(crate) fn guess(&self, on_holdout: bool) -> f64 {
        let mut frequencies = vec![0.0; self.dataset.classes.len()];
        self.labels(&self.outer.train).iter().for_each(|&label| frequencies[label as usize] += 1.0);
        let rows = if on_holdout { &self.outer.test } else { self.splitter.rows() };
        // A sample keeps the class shares, and bounds the table of probabilities.
        let labels = self.labels(&sample(&self.dataset, rows, 4_000_000 / frequencies.len().max(40), 0));
        let shape = (labels.len(), frequencies.len());
        self.score(&labels, &Array2::from_shape_fn(shape, |(_, class)| frequencies[class] / self.open_rows() as f64))
    }

    fn fit(
        &self,
        recipe: &ModelRecipe,
        rows: &[u32],
        seed: u64,
        threads: usize,
        stop: &Stop,
    ) -> Result<TrainedModel, ModelError> {
        let Dataset { columns, classes, schema, .. } = &*self.dataset;
        let labels = self.labels(rows);
        let encoder = self.encoder(recipe, rows, &labels);
        let model = recipe.spec.train(&Training {
            matrix: &Matrix::new(encoder.encode(columns, rows), rows.len(), encoder.width()),
            rows: &Vec::from_iter(0..rows.len() as u32),
            labels: &labels,
            weights: None,
            validation: None,
            classes: classes.len(),
            seed,
            engine: self.protocol.engine,
            threads,
            stop,
        })?;
        Ok(TrainedModel { schema: schema.clone(), classes: classes.clone(), rows: rows.len(), encoder, model })
    }

    fn tested(&self, model: TrainedModel, rows: &[u32]) -> Tested {
        Tested { probabilities: model.probabilities(&self.dataset.columns, rows), labels: self.labels(rows), model }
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
        Ok(self.tested(self.fit(recipe, &train, seed::derive(seed, MODEL), threads, stop)?, &test))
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
        self.fit(recipe, &rows, seed::derive(self.protocol.seed, FINAL_FIT), threads, stop)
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
        if self.holdout_rows() == 0 {
            return self.pull_in_full(recipe, seed, threads, stop);
        }
        let rows = sample(&self.dataset, &self.outer.train, most_rows, self.protocol.seed);
        Ok(self.tested(self.fit(recipe, &rows, seed, threads, stop)?, &self.outer.test))
    }
}

/// About `most` of the rows, with every class in proportion and none lost.
fn sample(dataset: &Dataset, rows: &[u32], most: usize, seed: u64) -> Vec<u32> {
    if most >= rows.len() {
        return rows.to_vec();
    }
    let dropped = 1.0 - most as f64 / rows.len() as f64;
    Splitter::new(&dataset.labels, rows.to_vec(), dropped, true).split(seed::derive(seed, SAMPLE)).train
}
