//! The vote among a row's neighbours.

use ndarray::Array2;

use super::neighbour::Neighbour;
use super::params::Weights;
use crate::models::training::{class_frequencies, weight_at};

/// Each neighbour's position, and how much it counts. `neighbours` are in order, nearest first.
#[inline]
pub(super) fn votes(
    neighbours: &[Neighbour],
    weights: Weights,
    row_weights: Option<&[f32]>,
) -> impl Iterator<Item = (usize, f64)> {
    let exact_match = neighbours[0].squared_distance() == 0.0;
    neighbours.iter().map(move |neighbour| {
        let nearness = match weights {
            Weights::Uniform => 1.0,
            Weights::Distance if exact_match => f64::from(neighbour.squared_distance() == 0.0),
            Weights::Distance => f64::from(neighbour.squared_distance().min(f32::MAX)).sqrt().recip(),
        };
        (neighbour.point(), nearness * weight_at(row_weights, neighbour.point()))
    })
}

/// Turns each query's neighbours into its row of probabilities.
pub(super) struct Poll<'a> {
    weights: Weights,
    smoothing: f64,
    labels: &'a [u32],
    row_weights: Option<&'a [f32]>,
    frequencies: Vec<f64>,
    votes: Vec<f64>,
    pub(super) probabilities: Array2<f64>,
}

impl<'a> Poll<'a> {
    pub(super) fn new(
        weights: Weights,
        smoothing: f64,
        labels: &'a [u32],
        row_weights: Option<&'a [f32]>,
        classes: usize,
        queries: usize,
    ) -> Self {
        let frequencies = class_frequencies(labels, row_weights, classes);
        let probabilities = Array2::zeros((queries, classes));
        Self { weights, smoothing, labels, row_weights, frequencies, votes: vec![0.0; classes], probabilities }
    }

    pub(super) fn count(&mut self, query: usize, neighbours: &[Neighbour]) {
        self.votes.fill(0.0);
        for (point, vote) in votes(neighbours, self.weights, self.row_weights) {
            self.votes[self.labels[point] as usize] += vote;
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
