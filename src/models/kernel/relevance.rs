//! How much each input matters: the size of a fitted function's slope along it.
//!
//! It is the diagonal of the average gradient outer product (Radhakrishnan, Beaglehole, Pandit and Belkin, 2024).

use ndarray::{Array1, ArrayView2, Axis, Slice};

use super::gaussian::kernel_matrix;

/// The number of rows at which slopes are measured.
const PROBES: usize = 200;

/// For each input, the root mean square slope of the kernel expansion with these centres (`points`) and coefficients
/// (`heights`), divided by the largest such slope.
pub(super) fn slopes(points: ArrayView2<f32>, heights: ArrayView2<f32>) -> Array1<f32> {
    let probes = points.slice_axis(Axis(0), Slice::from(..PROBES.min(points.nrows())));
    let alike = kernel_matrix(probes, points);
    let mut squares = Array1::<f32>::zeros(points.ncols());
    for heights in heights.columns() {
        let pulls = &alike * &heights;
        let slopes = pulls.dot(&points) - &probes * &pulls.sum_axis(Axis(1)).insert_axis(Axis(1));
        squares += &slopes.mapv_into(|slope| slope * slope).sum_axis(Axis(0));
    }
    let largest = squares.fold(0.0, |largest, &square| square.max(largest));
    squares.mapv_into(|square| if largest > 0.0 { (square / largest).sqrt() } else { 1.0 })
}
