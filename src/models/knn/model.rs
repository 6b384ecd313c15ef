//! Fitted nearest neighbours that vote for classes.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::params::Weights;
use super::points;
use super::poll::Poll;
use crate::models::Matrix;
use crate::models::family::PredictsClasses;
use crate::models::inference_cost::{HasInferenceCost, InferenceCost};

/// The training rows, and how they vote.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "KnnForm", into = "KnnForm")]
pub(crate) struct Knn {
    pub(crate) k: usize,
    pub(crate) weights: Weights,
    pub(crate) smoothing: f64,
    pub(crate) classes: usize,
    pub(crate) labels: Vec<u32>,
    pub(crate) points: Vec<f32>,
    /// Each training row's weight, if the rows were weighted.
    pub(crate) row_weights: Option<Vec<f32>>,
}

impl HasInferenceCost for Knn {
    fn inference_cost(&self) -> InferenceCost {
        InferenceCost::of_weights(self.points.len() + self.labels.len())
    }
}

impl PredictsClasses for Knn {
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let mut poll = Poll::new(
            self.weights,
            self.smoothing,
            &self.labels,
            self.row_weights.as_deref(),
            self.classes,
            rows.len(),
        );
        points::nearest(&self.points, self.k, matrix, rows, &mut |query, neighbours| poll.count(query, neighbours));
        poll.probabilities
    }

    fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        let sound = self.classes == classes
            && points::are_sound(&self.points, self.row_weights.as_deref(), self.labels.len(), columns)
            && (1..=self.labels.len()).contains(&self.k)
            && (0.0..f64::INFINITY).contains(&self.smoothing)
            && self.labels.iter().all(|&label| (label as usize) < classes);
        if sound { Ok(()) } else { Err("the stored neighbours do not fit the columns and classes".into()) }
    }
}

/// The serde form of [`Knn`]. Row weights are in a further variant of `weights` rather than a further field, so that a
/// model without them has the released form even in formats that store no names.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Knn")]
struct KnnForm {
    k: usize,
    weights: WeightsForm,
    smoothing: f64,
    classes: usize,
    labels: Vec<u32>,
    points: Vec<f32>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Weights", rename_all = "kebab-case")]
enum WeightsForm {
    Uniform,
    Distance,
    ByRow { times: Weights, rows: Vec<f32> },
}

impl From<Knn> for KnnForm {
    fn from(Knn { k, weights, smoothing, classes, labels, points, row_weights }: Knn) -> Self {
        let weights = match (weights, row_weights) {
            (Weights::Uniform, None) => WeightsForm::Uniform,
            (Weights::Distance, None) => WeightsForm::Distance,
            (times, Some(rows)) => WeightsForm::ByRow { times, rows },
        };
        Self { k, weights, smoothing, classes, labels, points }
    }
}

impl From<KnnForm> for Knn {
    fn from(KnnForm { k, weights, smoothing, classes, labels, points }: KnnForm) -> Self {
        let (weights, row_weights) = match weights {
            WeightsForm::Uniform => (Weights::Uniform, None),
            WeightsForm::Distance => (Weights::Distance, None),
            WeightsForm::ByRow { times, rows } => (times, Some(rows)),
        };
        Self { k, weights, smoothing, classes, labels, points, row_weights }
    }
}
