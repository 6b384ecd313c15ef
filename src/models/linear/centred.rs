//! A fit as a plain least-squares problem, without intercept, row weights or units.
//!
//! Columns and target are measured from their means, each row is multiplied by the root of its share of the weight, and
//! the target is divided by its standard deviation. Sums over rows are then weighted means.

use std::ops::Range;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use super::model::LinearScore;
use super::params::ElasticNetValidParams;
use crate::models::ModelError;
use crate::models::simd::{dot, vectorised};
use crate::models::training::{NumberTraining, unless_stopped, weight_at};

/// Products are summed in pieces of this many rows and columns, which stay in cache and let a fit stop between them.
const PIECE: usize = 256;

/// The weights w must minimise |y − Xw|² / 2 + `l1` |w|₁ + `l2` |w|² / 2.
pub(super) struct CentredProblem<'a> {
    pub(super) training: &'a NumberTraining<'a>,
    pub(super) l1: f64,
    pub(super) l2: f64,
    pub(super) y: Array1<f64>,
    row_factors: Vec<f64>,
    column_means: Vec<f64>,
    target_mean: f64,
    target_unit: f64,
}

impl<'a> CentredProblem<'a> {
    pub(super) fn new(params: &ElasticNetValidParams, training: &'a NumberTraining<'a>) -> Self {
        let total = training.total_weight();
        let shares: Vec<f64> = (0..training.rows.len()).map(|at| weight_at(training.weights, at) / total).collect();
        let (column_means, target_mean) =
            if params.intercept { means(training, &shares) } else { (vec![0.0; training.matrix.columns()], 0.0) };
        let row_factors: Vec<f64> = shares.iter().map(|share| share.sqrt()).collect();
        let y: Array1<f64> =
            training.targets.iter().zip(&row_factors).map(|(target, factor)| (target - target_mean) * factor).collect();
        let target_unit = norm(y.view()).unwrap_or(1.0);
        let l1 = params.alpha * params.l1_ratio / if params.scale_target { 1.0 } else { target_unit };
        let l2 = params.alpha * (1.0 - params.l1_ratio);
        // A penalty this large already leaves no weight.
        let [l1, l2] = [l1, l2].map(|penalty| penalty.min(1e150));
        Self { training, l1, l2, y: y / target_unit, row_factors, column_means, target_mean, target_unit }
    }

    pub(super) fn rows(&self) -> usize {
        self.y.len()
    }

    pub(super) fn columns(&self) -> usize {
        self.column_means.len()
    }

    /// Whether products of rows take less room than products of columns.
    pub(super) fn is_wide(&self) -> bool {
        self.columns() > self.rows()
    }

    /// Some rows of X.
    pub(super) fn x(&self, rows: Range<usize>) -> Array2<f64> {
        let mut values = Vec::with_capacity(rows.len() * self.columns());
        for at in rows.clone() {
            let row = self.training.matrix.row(self.training.rows[at] as usize);
            let factor = self.row_factors[at];
            values.extend(row.iter().zip(&self.column_means).map(|(&value, mean)| (f64::from(value) - mean) * factor));
        }
        Array2::from_shape_vec((rows.len(), self.columns()), values).expect("every row has every column")
    }

    /// Xᵀ, in which each column of X is contiguous.
    pub(super) fn x_transposed(&self) -> Result<Array2<f64>, ModelError> {
        let mut transposed = Array2::zeros((self.columns(), self.rows()));
        for rows in pieces(self.rows()) {
            unless_stopped(self.training.stop)?;
            transposed.slice_axis_mut(Axis(1), rows.clone().into()).assign(&self.x(rows).t());
        }
        Ok(transposed)
    }

    /// XᵀX and Xᵀy, for which X is never held whole.
    pub(super) fn normal_equations(&self) -> Result<(Array2<f64>, Array1<f64>), ModelError> {
        let mut gram = Array2::zeros((self.columns(), self.columns()));
        let mut moments = Array1::zeros(self.columns());
        for rows in pieces(self.rows()) {
            let x = self.x(rows.clone());
            self.add_products(x.view(), &mut gram)?;
            for (row, &y) in x.rows().into_iter().zip(self.y.slice_axis(Axis(0), rows.into())) {
                moments.scaled_add(y, &row);
            }
        }
        for column in 0..self.columns() {
            for other in 0..column {
                gram[[other, column]] = gram[[column, other]];
            }
        }
        Ok((gram, moments))
    }

    /// The lower triangle of XXᵀ, given Xᵀ.
    pub(super) fn row_products(&self, transposed: &Array2<f64>) -> Result<Array2<f64>, ModelError> {
        let mut products = Array2::zeros((self.rows(), self.rows()));
        for columns in pieces(self.columns()) {
            self.add_products(transposed.slice_axis(Axis(0), columns.into()), &mut products)?;
        }
        Ok(products)
    }

    /// Adds AᵀA to the lower triangle of `sums`.
    fn add_products(&self, a: ArrayView2<f64>, sums: &mut Array2<f64>) -> Result<(), ModelError> {
        for band in pieces(a.ncols()) {
            unless_stopped(self.training.stop)?;
            let left = a.slice_axis(Axis(1), band.clone().into());
            let right = a.slice_axis(Axis(1), (..band.end).into());
            let mut part = sums.slice_axis_mut(Axis(0), band.clone().into());
            part.slice_axis_inplace(Axis(1), (..band.end).into());
            general_mat_mul(1.0, &left.t(), &right, 1.0, &mut part);
        }
        Ok(())
    }

    /// The model, in the units of the features and the target, for which `weights` stand.
    pub(super) fn model(&self, weights: Array1<f64>) -> LinearScore {
        let weights = (weights * self.target_unit).to_vec();
        let intercept = self.target_mean - dot(&self.column_means, &weights);
        LinearScore { weights, intercept }
    }
}

fn pieces(length: usize) -> impl Iterator<Item = Range<usize>> {
    (0..length).step_by(PIECE).map(move |start| start..length.min(start + PIECE))
}

/// The weighted means of the columns and of the target. Differences from the first row are summed, so that a constant
/// column's mean is exact.
fn means(training: &NumberTraining, shares: &[f64]) -> (Vec<f64>, f64) {
    let first_row = training.matrix.row(training.rows[0] as usize);
    let first_target = training.targets[0];
    let mut columns = vec![0.0; first_row.len()];
    let mut target = 0.0;
    vectorised(
        #[inline(always)]
        || {
            for ((&row, own_target), share) in training.rows.iter().zip(training.targets).zip(shares) {
                for ((sum, &value), &first) in columns.iter_mut().zip(training.matrix.row(row as usize)).zip(first_row)
                {
                    *sum += share * (f64::from(value) - f64::from(first));
                }
                target += share * (own_target - first_target);
            }
        },
    );
    (columns.iter().zip(first_row).map(|(sum, &first)| sum + f64::from(first)).collect(), target + first_target)
}

/// The length of a vector that is not zero, even if its squares would underflow.
fn norm(values: ArrayView1<f64>) -> Option<f64> {
    let largest = values.fold(0.0, |largest: f64, value| largest.max(value.abs()));
    (largest > 0.0).then(|| largest * values.fold(0.0, |sum, value| sum + (value / largest).powi(2)).sqrt())
}
