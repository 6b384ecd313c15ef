//! Matrix products in single precision, which ndarray hands to `matrixmultiply`.
//!
//! That crate packs the left matrix quickly only if it is stored by columns, and the right one only if it is stored by
//! rows. Transposing a matrix first, with vector shuffles, takes a fraction of the time of the slow packing.

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};

/// The side of the square tiles that are transposed.
const SIDE: usize = 8;

/// Reusable buffers for transposed matrices.
#[derive(Default)]
pub(super) struct Multiplier {
    left: Vec<f32>,
    right: Vec<f32>,
}

impl Multiplier {
    /// Writes the `product` row by row.
    pub(super) fn multiply(&mut self, left: ArrayView2<f32>, right: ArrayView2<f32>, product: &mut [f32]) {
        let mut product =
            ArrayViewMut2::from_shape((left.nrows(), right.ncols()), product).expect("the product has room");
        let left = by_columns(left.view(), &mut self.left);
        let right = by_columns(right.t(), &mut self.right).reversed_axes();
        general_mat_mul(1.0, &left, &right, 0.0, &mut product);
    }
}

/// The same matrix, stored by columns if that is quickly done.
fn by_columns<'a>(matrix: ArrayView2<'a, f32>, room: &'a mut Vec<f32>) -> ArrayView2<'a, f32> {
    let (rows, columns) = matrix.dim();
    let Some(values) = matrix.to_slice().filter(|_| rows.min(columns) >= SIDE) else { return matrix };
    if room.len() < values.len() {
        room.resize(values.len(), 0.0);
    }
    if !turn(values, columns, room) {
        return matrix;
    }
    ArrayView2::from_shape((columns, rows), &room[..values.len()]).expect("the room is large enough").reversed_axes()
}

#[cfg(not(target_arch = "x86_64"))]
fn turn(_: &[f32], _: usize, _: &mut [f32]) -> bool {
    false
}

/// Writes the transpose, and says whether this machine could. The last squares overlap those before them.
#[cfg(target_arch = "x86_64")]
fn turn(values: &[f32], columns: usize, turned: &mut [f32]) -> bool {
    use std::arch::x86_64::__m256;

    let Some(simd) = pulp::x86::V3::try_new() else { return false };
    let (avx, rows) = (simd.avx, values.len() / columns);
    let starts = |length: usize| (0..length).step_by(SIDE).map(move |start| start.min(length - SIDE));
    simd.vectorize(
        #[inline(always)]
        || {
            for row in starts(rows) {
                for column in starts(columns) {
                    let mut square = [avx._mm256_setzero_ps(); SIDE];
                    for (at, line) in square.iter_mut().enumerate() {
                        let start = (row + at) * columns + column;
                        *line = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[start..][..SIDE]));
                    }
                    // Two rounds of interleaving transpose each quarter of the tile.
                    for _ in 0..2 {
                        let before = square;
                        for (to, from) in [(0, 0), (2, 1), (4, 4), (6, 5)] {
                            square[to] = avx._mm256_unpacklo_ps(before[from], before[from + 2]);
                            square[to + 1] = avx._mm256_unpackhi_ps(before[from], before[from + 2]);
                        }
                    }
                    let mut write = |at: usize, line: __m256| {
                        turned[(column + at) * rows + row..][..SIDE]
                            .copy_from_slice(&bytemuck::cast::<_, [f32; SIDE]>(line));
                    };
                    for at in 0..4 {
                        write(at, avx._mm256_permute2f128_ps::<0x20>(square[at], square[at + 4]));
                        write(at + 4, avx._mm256_permute2f128_ps::<0x31>(square[at], square[at + 4]));
                    }
                }
            }
        },
    );
    true
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::prelude::*;

    use super::*;
    use crate::support::testing::seeded;

    proptest! {
        #![proptest_config(seeded(48))]

        #[test]
        fn a_product_is_the_plain_sum_whatever_its_shape(rows in 1..30_usize, inner in 1..30_usize, columns in 1..30_usize) {
            let left = Array2::from_shape_fn((rows, inner), |(row, at)| ((row * 31 + at * 7) % 23) as f32);
            let right = Array2::from_shape_fn((columns, inner), |(column, at)| ((column * 5 + at * 11) % 19) as f32);
            let mut product = vec![f32::NAN; rows * columns];
            Multiplier::default().multiply(left.view(), right.t(), &mut product);
            for (place, &entry) in product.iter().enumerate() {
                prop_assert_eq!(entry, (&left.row(place / columns) * &right.row(place % columns)).sum());
            }
        }
    }
}
