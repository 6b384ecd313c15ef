//! What the `knn` family declares, and its fit.

use ndarray::Array2;

use super::model::Knn;
use super::neighbour::{Neighbour, Queries};
use super::params::KnnValidParams;
use super::poll::Poll;
use super::{cache, stock};
use crate::models::family::{CostProfile, Family, FeatureEncoding};
use crate::models::training::Task;
use crate::models::{Engine, ModelError, Training};

impl Family for KnnValidParams {
    const NAME: &'static str = "knn";
    const TASKS: &'static [Task] = &[Task::Classification];
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    // A fit only stores the rows; a pull's time goes to predicting.
    const COST: CostProfile = CostProfile { growth: 0.5, caches_neighbours: true, ..CostProfile::TYPICAL };

    type Fitted = Knn;

    fn check(&self) -> Result<(), ModelError> {
        if self.k == 0 {
            return Err(ModelError::Parameter("knn needs k of at least 1, not 0".into()));
        }
        if !(self.smoothing >= 0.0 && self.smoothing.is_finite()) {
            return Err(ModelError::Parameter(format!("knn needs smoothing of 0 or more, not {}", self.smoothing)));
        }
        Ok(())
    }

    fn fits(&self, training_rows: usize) -> Result<(), ModelError> {
        if self.k > training_rows {
            return Err(ModelError::Unsuitable(format!("k = {} exceeds the {training_rows} training rows", self.k)));
        }
        Ok(())
    }

    fn train(&self, training: &Training) -> Result<Knn, ModelError> {
        let Self { k, weights, smoothing, .. } = *self;
        let points = training.rows.iter().flat_map(|&row| training.matrix.row(row as usize)).copied().collect();
        let row_weights = training.weights.map(<[f32]>::to_vec);
        Ok(Knn {
            k,
            weights,
            smoothing,
            classes: training.classes,
            labels: training.labels.to_vec(),
            points,
            row_weights,
        })
    }

    /// Predicts rows of the training matrix, without the copy that a fitted model needs.
    fn train_and_predict(&self, training: &Training, test_rows: &[u32]) -> Result<Array2<f64>, ModelError> {
        let Training { labels, weights: row_weights, classes, .. } = *training;
        let mut poll = Poll::new(self.weights, self.smoothing, labels, row_weights, classes, test_rows.len());
        let queries = Queries { matrix: training.matrix, rows: test_rows, k: self.k, stop: training.stop };
        let found = &mut |query: usize, neighbours: &[Neighbour]| poll.count(query, neighbours);
        match training.engine {
            Engine::Fast => cache::nearest(queries, training.rows, found)?,
            Engine::Linfa => stock::nearest(queries, &queries.points(training.rows), found)?,
        }
        Ok(poll.probabilities)
    }

    fn engine(&self) -> Engine {
        self.engine
    }
}
