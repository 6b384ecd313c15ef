//! Fitted nearest neighbours.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::neighbour::Queries;
use super::params::Weights;
use super::poll::Poll;
use super::search;
use crate::models::Matrix;
use crate::models::family::FittedModel;
use crate::support::stop::Stop;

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

impl FittedModel for Knn {
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let mut poll = Poll::new(self.weights, self.smoothing, &self.labels, self.classes, rows.len());
        let points: Vec<_> = self.points.chunks_exact(matrix.columns()).collect();
        let queries = Queries { matrix, rows, k: self.k, stop: &Stop::default() };
        search::nearest(queries, &points, &mut |query, neighbours| poll.count(query, neighbours))
            .expect("nothing stops this search, and its points have columns");
        poll.probabilities
    }

    fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        let sound = self.classes == classes
            && (1..=self.labels.len()).contains(&self.k)
            && (0.0..f64::INFINITY).contains(&self.smoothing)
            && self.labels.len().checked_mul(columns) == Some(self.points.len())
            && self.labels.iter().all(|&label| (label as usize) < classes)
            && self.points.iter().all(|value| value.is_finite());
        if sound { Ok(()) } else { Err("the stored neighbours do not fit the columns and classes".into()) }
    }
}
