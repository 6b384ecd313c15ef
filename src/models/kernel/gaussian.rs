//! The Gaussian (RBF) kernel, exp(-d²), where d is the distance between two scaled rows.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, Axis};

use crate::models::simd::vectorised;
use crate::models::trees::exp;

/// Squared distances are capped at this, which keeps products clear of the slow subnormal range.
const FURTHEST: f32 = 18.0;

/// The kernel matrix, with a row for each point of `left` and a column for each point of `right`.
pub(super) fn kernel_matrix(left: ArrayView2<f32>, right: ArrayView2<f32>) -> Array2<f32> {
    let squares = |points: ArrayView2<f32>| points.map_axis(Axis(1), |point| point.dot(&point)).to_vec();
    let of_right = squares(right);
    let mut table = Array2::zeros((left.nrows(), right.nrows()));
    general_mat_mul(2.0, &left, &right.t(), 0.0, &mut table);
    for (mut row, own) in table.rows_mut().into_iter().zip(squares(left)) {
        let row = row.as_slice_mut().expect("a row is contiguous");
        vectorised(
            #[inline(always)]
            || {
                for (product, other) in row.iter_mut().zip(&of_right) {
                    *product = exp((*product - own - other).clamp(-FURTHEST, 0.0));
                }
            },
        );
    }
    table
}

/// The factor on the points that makes their mean squared distance `gamma`.
pub(super) fn stretch(points: ArrayView2<f32>, gamma: f64) -> f32 {
    let mean_square = 2.0 * f64::from(points.var_axis(Axis(0), 0.0).sum());
    if mean_square > 1e-12 { (gamma / mean_square).sqrt() as f32 } else { 1.0 }
}
