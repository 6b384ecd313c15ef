//! Fitted nearest neighbours that average numbers.

use serde::{Deserialize, Serialize};

use super::neighbour::Neighbour;
use super::params::Weights;
use super::points;
use super::poll::votes;
use crate::models::Matrix;
use crate::models::family::PredictsNumbers;
use crate::models::inference_cost::{HasInferenceCost, InferenceCost};
use crate::models::targets::is_learnable;

/// The training rows, and how they are averaged.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct KnnMean {
    pub(crate) k: usize,
    pub(crate) weights: Weights,
    pub(crate) targets: Vec<f64>,
    pub(crate) points: Vec<f32>,
    /// Each training row's weight, if the rows were weighted.
    pub(crate) row_weights: Option<Vec<f32>>,
}

impl HasInferenceCost for KnnMean {
    fn inference_cost(&self) -> InferenceCost {
        InferenceCost::of_weights(self.points.len() + 2 * self.targets.len())
    }
}

impl PredictsNumbers for KnnMean {
    fn numbers(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64> {
        let mut means = vec![0.0; rows.len()];
        points::nearest(&self.points, self.k, matrix, rows, &mut |query, neighbours| {
            means[query] = mean(neighbours, &self.targets, self.weights, self.row_weights.as_deref());
        });
        means
    }

    fn validate(&self, columns: usize) -> Result<(), String> {
        let sound = points::are_sound(&self.points, self.row_weights.as_deref(), self.targets.len(), columns)
            && (1..=self.targets.len()).contains(&self.k)
            && self.targets.iter().all(|&target| is_learnable(target));
        if sound { Ok(()) } else { Err("the stored neighbours do not fit the columns".into()) }
    }
}

pub(super) fn mean(neighbours: &[Neighbour], targets: &[f64], weights: Weights, row_weights: Option<&[f32]>) -> f64 {
    // The mean is taken of differences from the nearest neighbour's target, so that equal targets give exactly that
    // value.
    let nearest = targets[neighbours[0].point()];
    let mut sum = 0.0;
    let mut total = 0.0;
    for (point, vote) in votes(neighbours, weights, row_weights) {
        sum += vote * (targets[point] - nearest);
        total += vote;
    }
    nearest + sum / total
}
