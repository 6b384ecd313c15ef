//! What the `knn` family declares, and its fit.

use ndarray::Array2;

use super::mean::{KnnMean, mean};
use super::model::Knn;
use super::neighbour::{OnFound, Queries};
use super::params::KnnValidParams;
use super::poll::Poll;
use super::{cache, points, stock};
use crate::models::family::{CostProfile, Family, FeatureEncoding, LearnsClasses, LearnsNumbers, only_for};
use crate::models::targets::Labelled;
use crate::models::targets::Task;
use crate::models::training::{ClassTraining, NumberTraining};
use crate::models::{Engine, ModelError, Training};

impl Family for KnnValidParams {
    const NAME: &'static str = "knn";
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    // A fit only stores the rows; a pull's time goes to predicting.
    const COST: CostProfile = CostProfile {
        growth: 0.5,
        caches_neighbours: true,
        size_growth: 1.0,
        prediction_growth: 1.0,
        ..CostProfile::TYPICAL
    };

    fn check(&self) -> Result<(), ModelError> {
        if self.k == 0 {
            return Err(ModelError::Parameter("knn needs k of at least 1, not 0".into()));
        }
        if !(self.smoothing >= 0.0 && self.smoothing.is_finite()) {
            return Err(ModelError::Parameter(format!("knn needs smoothing of 0 or more, not {}", self.smoothing)));
        }
        Ok(())
    }

    fn suits(&self, task: Task) -> Result<(), ModelError> {
        only_for(Task::Classification, task, "smoothing", self.smoothing > 0.0, "has no probabilities to smooth")
    }

    fn fits(&self, training_rows: usize) -> Result<(), ModelError> {
        if self.k > training_rows {
            return Err(ModelError::Unsuitable(format!("k = {} exceeds the {training_rows} training rows", self.k)));
        }
        Ok(())
    }

    fn runs_on_linfa(&self, _: Task, _: bool) -> bool {
        true
    }

    fn engine(&self) -> Engine {
        self.engine
    }
}

impl LearnsClasses<Knn> for KnnValidParams {
    fn train(&self, training: &ClassTraining) -> Result<Knn, ModelError> {
        let Self { k, weights, smoothing, .. } = *self;
        let Labelled { labels, classes } = training.targets;
        let points = points::copied(training);
        let row_weights = training.weights.map(<[f32]>::to_vec);
        Ok(Knn { k, weights, smoothing, classes, labels: labels.to_vec(), points, row_weights })
    }

    fn train_and_predict(&self, training: &ClassTraining, test_rows: &[u32]) -> Result<Array2<f64>, ModelError> {
        let Labelled { labels, classes } = training.targets;
        let mut poll = Poll::new(self.weights, self.smoothing, labels, training.weights, classes, test_rows.len());
        nearest_in_place(training, test_rows, self.k, &mut |query, neighbours| poll.count(query, neighbours))?;
        Ok(poll.probabilities)
    }
}

impl LearnsNumbers<KnnMean> for KnnValidParams {
    fn train(&self, training: &NumberTraining) -> Result<KnnMean, ModelError> {
        let Self { k, weights, .. } = *self;
        let points = points::copied(training);
        let row_weights = training.weights.map(<[f32]>::to_vec);
        Ok(KnnMean { k, weights, targets: training.targets.to_vec(), points, row_weights })
    }

    fn train_and_predict(&self, training: &NumberTraining, test_rows: &[u32]) -> Result<Vec<f64>, ModelError> {
        let mut means = vec![0.0; test_rows.len()];
        nearest_in_place(training, test_rows, self.k, &mut |query, neighbours| {
            means[query] = mean(neighbours, training.targets, self.weights, training.weights);
        })?;
        Ok(means)
    }
}

/// Finds the neighbours of `rows` of the training matrix, without the copy that a fitted model needs.
fn nearest_in_place(training: &Training<impl Copy>, rows: &[u32], k: usize, found: OnFound) -> Result<(), ModelError> {
    let queries = Queries { matrix: training.matrix, rows, k, stop: training.stop };
    match training.engine {
        Engine::Fast => cache::nearest(queries, training.rows, found),
        Engine::Linfa => stock::nearest(queries, &queries.points(training.rows), found),
    }
}
