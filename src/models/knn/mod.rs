//! Classification by the votes of the nearest training rows.

mod cache;
mod scan;
mod search;
mod stock;
#[cfg(test)]
mod tests;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

pub(super) use self::cache::NeighbourCache;
use self::scan::Neighbour;
use self::search::Search;
use super::training::class_counts;
use super::{Engine, Matrix, ModelError, Training};
use crate::support::stop::Stop;

/// How much each neighbour's vote counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Weights {
    /// All the same.
    #[default]
    Uniform,
    /// One over the distance. Neighbours at distance zero, if there are any, share the whole vote.
    Distance,
}

/// [`KnnParams`] that have been checked.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct KnnValidParams {
    k: usize,
    weights: Weights,
    smoothing: f64,
    #[serde(skip)]
    engine: Engine,
}

impl Default for KnnValidParams {
    fn default() -> Self {
        Self { k: 5, weights: Weights::Uniform, smoothing: 0.0, engine: Engine::Fast }
    }
}

estimator!(
    /// k nearest neighbours by Euclidean distance. Of equally distant rows, the earlier is the nearer.
    ///
    /// Fitting only stores the rows, so the engine makes no difference to the fitted model.
    KnnParams,
    KnnValidParams
);

impl KnnParams {
    /// How many neighbours vote; 5 by default.
    pub fn k(self, k: usize) -> Self {
        Self(KnnValidParams { k, ..self.0 })
    }

    /// How much each vote counts; all the same by default.
    pub fn weights(self, weights: Weights) -> Self {
        Self(KnnValidParams { weights, ..self.0 })
    }

    /// Extra votes, shared out by the classes' frequencies in training, that keep probabilities off zero; 0 by default.
    pub fn smoothing(self, smoothing: f64) -> Self {
        Self(KnnValidParams { smoothing, ..self.0 })
    }
}

impl KnnValidParams {
    pub(super) fn check(&self) -> Result<(), ModelError> {
        if self.k == 0 {
            return Err(ModelError::Parameter("knn needs k of at least 1, not 0".into()));
        }
        if !(self.smoothing >= 0.0 && self.smoothing.is_finite()) {
            return Err(ModelError::Parameter(format!("knn needs smoothing of 0 or more, not {}", self.smoothing)));
        }
        Ok(())
    }

    pub(super) fn fits(&self, training_rows: usize) -> Result<(), ModelError> {
        if self.k > training_rows {
            return Err(ModelError::Unsuitable(format!("k = {} exceeds the {training_rows} training rows", self.k)));
        }
        Ok(())
    }

    pub(super) fn train(&self, training: &Training) -> Result<Knn, ModelError> {
        let Self { k, weights, smoothing, .. } = *self;
        let points = training.rows.iter().flat_map(|&row| training.matrix.row(row as usize)).copied().collect();
        Ok(Knn { k, weights, smoothing, classes: training.classes, labels: training.labels.to_vec(), points })
    }

    /// Predicts rows of the training matrix, without the copy that a fitted model needs.
    pub(super) fn predict(&self, training: &Training, test_rows: &[u32]) -> Result<Array2<f64>, ModelError> {
        let mut poll = Poll::new(self.weights, self.smoothing, training.labels, training.classes, test_rows.len());
        let search = Search { matrix: training.matrix, queries: test_rows, k: self.k, stop: training.stop };
        let found = &mut |query: usize, neighbours: &[Neighbour]| poll.count(query, neighbours);
        match training.engine {
            Engine::Fast => cache::nearest(search, training.rows, found)?,
            Engine::Linfa => stock::nearest(search, &search.points(training.rows), found)?,
        }
        Ok(poll.probabilities)
    }
}

/// The training rows, and how they vote.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Knn {
    pub(crate) k: usize,
    pub(crate) weights: Weights,
    pub(crate) smoothing: f64,
    pub(crate) classes: usize,
    pub(crate) labels: Vec<u32>,
    pub(crate) points: Vec<f32>,
}

impl Knn {
    pub(super) fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let mut poll = Poll::new(self.weights, self.smoothing, &self.labels, self.classes, rows.len());
        let points: Vec<_> = self.points.chunks_exact(matrix.columns()).collect();
        Search { matrix, queries: rows, k: self.k, stop: &Stop::default() }
            .among(&points, &mut |query, neighbours| poll.count(query, neighbours))
            .expect("nothing stops this search, and its points have columns");
        poll.probabilities
    }

    pub(super) fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        let sound = self.classes == classes
            && (1..=self.labels.len()).contains(&self.k)
            && (0.0..f64::INFINITY).contains(&self.smoothing)
            && self.labels.len().checked_mul(columns) == Some(self.points.len())
            && self.labels.iter().all(|&label| (label as usize) < classes)
            && self.points.iter().all(|value| value.is_finite());
        if sound { Ok(()) } else { Err("the stored neighbours do not fit the columns and classes".into()) }
    }
}

/// Turns each query's neighbours into its row of probabilities.
struct Poll<'a> {
    weights: Weights,
    smoothing: f64,
    labels: &'a [u32],
    frequencies: Vec<f64>,
    votes: Vec<f64>,
    probabilities: Array2<f64>,
}

impl<'a> Poll<'a> {
    fn new(weights: Weights, smoothing: f64, labels: &'a [u32], classes: usize, queries: usize) -> Self {
        let frequencies = class_counts(labels, classes).iter().map(|&n| n as f64 / labels.len() as f64).collect();
        let probabilities = Array2::zeros((queries, classes));
        Self { weights, smoothing, labels, frequencies, votes: vec![0.0; classes], probabilities }
    }

    /// `neighbours` are in order, nearest first.
    fn count(&mut self, query: usize, neighbours: &[Neighbour]) {
        let exact_match = neighbours[0].squared_distance() == 0.0;
        self.votes.fill(0.0);
        for neighbour in neighbours {
            self.votes[self.labels[neighbour.point()] as usize] += match self.weights {
                Weights::Uniform => 1.0,
                Weights::Distance if exact_match => f64::from(neighbour.squared_distance() == 0.0),
                Weights::Distance => f64::from(neighbour.squared_distance().min(f32::MAX)).sqrt().recip(),
            };
        }
        // However they are weighted, the neighbours cast k votes between them.
        let k = neighbours.len() as f64;
        let scale = k / self.votes.iter().sum::<f64>();
        for ((p, votes), frequency) in
            self.probabilities.row_mut(query).iter_mut().zip(&self.votes).zip(&self.frequencies)
        {
            *p = (votes * scale + self.smoothing * frequency) / (k + self.smoothing);
        }
    }
}
