//! Learns the inputs' scales, and solves for the dual coefficients.

use ndarray::{Array1, Array2, ArrayView2, Axis, Slice};

use super::gaussian::{kernel_matrix, stretch};
use super::model::Expansion;
use super::order::Order;
use super::params::KernelValidParams;
use super::relevance::slopes;
use super::triangle::Triangle;
use crate::models::ModelError;
use crate::models::mlp::Inputs;
use crate::models::training::{Training, unless_stopped, weight_at};

/// The inputs' scales are learned in this many preliminary fits, each on at most `RELEVANCE_ROWS` rows.
const RELEVANCE_FITS: usize = 2;
const RELEVANCE_ROWS: usize = 1024;
/// With a smaller penalty, single-precision rounding would decide the fit.
pub(super) const LEAST_PENALTY: f64 = 0.001;

/// A fit that lacks only the back substitution. Its rows are in their `Order`.
pub(super) struct Solved {
    inputs: Inputs,
    scales: Array1<f32>,
    centres: Array2<f32>,
    triangle: Triangle,
    /// The targets, after `Triangle::forward`.
    halfway: Array2<f32>,
}

impl KernelValidParams {
    pub(super) fn solve(
        &self,
        training: &Training<impl Copy>,
        order: &Order,
        targets: Array2<f32>,
    ) -> Result<Solved, ModelError> {
        unless_stopped(training.stop)?;
        let inputs = Inputs::learn(training.matrix, training.rows, 0);
        let points =
            inputs.table(training.matrix, &Vec::from_iter(order.positions.iter().map(|&at| training.rows[at])));
        let mean_weight = training.total_weight() / training.rows.len() as f64;
        let penalty = |&at: &usize| {
            (self.alpha * mean_weight / weight_at(training.weights, at)).clamp(LEAST_PENALTY, 1e12) as f32
        };
        let penalties: Vec<f32> = order.positions.iter().map(penalty).collect();

        let mut scales = self.stretched(points.view(), Array1::ones(points.ncols()));
        let relevance_rows = order.first_held.min(RELEVANCE_ROWS);
        for _ in (0..RELEVANCE_FITS).filter(|_| self.relevance > 0.0 && relevance_rows > 0) {
            let centres = &points.slice_axis(Axis(0), Slice::from(..relevance_rows)) * &scales;
            let triangle = Triangle::new(centres.view(), &penalties, training.stop)?;
            let mut heights = targets.slice_axis(Axis(0), Slice::from(..relevance_rows)).to_owned();
            triangle.forward(heights.view_mut());
            triangle.backward(heights.view_mut());
            let effects = slopes(centres.view(), heights.view()) * &scales;
            scales = self.stretched(points.view(), effects.mapv_into(|effect| effect.powf(self.relevance as f32)));
        }

        let centres = points * &scales;
        let triangle = Triangle::new(centres.view(), &penalties, training.stop)?;
        let mut halfway = targets;
        triangle.forward(halfway.view_mut());
        Ok(Solved { inputs, scales, centres, triangle, halfway })
    }

    /// The multiple of `scales` that gives the points the distances that `gamma` asks for.
    fn stretched(&self, points: ArrayView2<f32>, scales: Array1<f32>) -> Array1<f32> {
        stretch((&points * &scales).view(), self.gamma) * scales
    }
}

impl Solved {
    /// What a fit on the rows before `first_held` predicts for the others.
    pub(super) fn held_scores(&self, first_held: usize) -> Array2<f32> {
        let mut heights = self.halfway.clone();
        heights.slice_axis_mut(Axis(0), Slice::from(first_held.min(self.triangle.rows())..)).fill(0.0);
        self.triangle.backward(heights.view_mut());
        let (fitted, held) = self.centres.view().split_at(Axis(0), first_held);
        kernel_matrix(held, fitted).dot(&heights.slice_axis(Axis(0), Slice::from(..first_held)))
    }

    pub(super) fn into_expansion(self, slope: f32, offsets: Vec<f32>) -> Expansion {
        let mut heights = self.halfway * slope;
        self.triangle.backward(heights.view_mut());
        let listed = |table: Array2<f32>| table.iter().copied().take(self.triangle.rows() * table.ncols()).collect();
        Expansion {
            inputs: self.inputs,
            scales: self.scales.to_vec(),
            centres: listed(self.centres),
            heights: listed(heights),
            offsets,
        }
    }
}
