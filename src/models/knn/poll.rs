//! The vote among a row's neighbours.

use ndarray::Array2;

use super::neighbour::Neighbour;
use super::params::Weights;
use crate::models::training::{class_frequencies, weight_at};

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

    /// `neighbours` are in order, nearest first.
    pub(super) fn count(&mut self, query: usize, neighbours: &[Neighbour]) {
        let exact_match = neighbours[0].squared_distance() == 0.0;
        self.votes.fill(0.0);
        for neighbour in neighbours {
            let nearness = match self.weights {
                Weights::Uniform => 1.0,
                Weights::Distance if exact_match => f64::from(neighbour.squared_distance() == 0.0),
                Weights::Distance => f64::from(neighbour.squared_distance().min(f32::MAX)).sqrt().recip(),
            };
            let point = neighbour.point();
            self.votes[self.labels[point] as usize] += nearness * weight_at(self.row_weights, point);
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
