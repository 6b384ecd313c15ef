//! Matrix products with a side of only a few classes. A general routine would spend longer packing than multiplying.

use pulp::Simd;

use crate::models::simd::{vectors, vectors_mut};

/// `sums += factors · table`, all row-major. The rows of `table` and `sums` are `width` long, a whole number of vectors.
#[inline(always)]
pub(super) fn add_product<S: Simd>(simd: S, sums: &mut [f32], factors: &[f32], table: &[f32], width: usize) {
    let (sums, table, width) = (vectors_mut::<S>(sums), vectors::<S>(table), width / S::F32_LANES);
    let depth = table.len() / width;
    // Three rows by four vectors of sums, three factors and one vector of the table fill 16 registers.
    for (sums, factors) in sums.chunks_mut(3 * width).zip(factors.chunks(3 * depth)) {
        let mut tiles = Tiles { simd, sums, factors, table, width, depth, start: 0 };
        match factors.len() / depth {
            3 => tiles.cover::<3>(),
            2 => tiles.cover::<2>(),
            _ => {
                tiles.advance::<1, 8>();
                tiles.cover::<1>();
            }
        }
    }
}

/// A few rows of sums, finished up to vector `start`.
struct Tiles<'a, S: Simd> {
    simd: S,
    sums: &'a mut [S::f32s],
    factors: &'a [f32],
    table: &'a [S::f32s],
    width: usize,
    depth: usize,
    start: usize,
}

impl<S: Simd> Tiles<'_, S> {
    #[inline(always)]
    fn cover<const ROWS: usize>(&mut self) {
        self.advance::<ROWS, 4>();
        self.advance::<ROWS, 3>();
        self.advance::<ROWS, 2>();
        self.advance::<ROWS, 1>();
    }

    /// Finishes as many tiles of this size as fit.
    #[inline(always)]
    fn advance<const ROWS: usize, const VECTORS: usize>(&mut self) {
        let Self { simd, width, depth, .. } = *self;
        let factors: [&[f32]; ROWS] = std::array::from_fn(|row| &self.factors[row * depth..][..depth]);
        while self.start + VECTORS <= width {
            let mut tile = [[simd.splat_f32s(0.0); VECTORS]; ROWS];
            for (step, line) in (0..depth).zip(self.table.chunks_exact(width)) {
                let line = &line[self.start..][..VECTORS];
                for (tile, factors) in tile.iter_mut().zip(factors) {
                    let factor = simd.splat_f32s(factors[step]);
                    for (sum, &values) in tile.iter_mut().zip(line) {
                        *sum = simd.mul_add_e_f32s(factor, values, *sum);
                    }
                }
            }
            for (row, tile) in tile.into_iter().enumerate() {
                for (sum, part) in self.sums[row * width + self.start..][..VECTORS].iter_mut().zip(tile) {
                    *sum = simd.add_f32s(*sum, part);
                }
            }
            self.start += VECTORS;
        }
    }
}

/// Adds to each of `sums`, which come in eights, the dot product of `weights` and one row of `table`.
#[inline(always)]
pub(super) fn add_dots<S: Simd>(simd: S, sums: &mut [f32], weights: &[f32], table: &[f32]) {
    let (weights, table) = (vectors::<S>(weights), vectors::<S>(table));
    let width = weights.len();
    for (sums, rows) in sums.as_chunks_mut::<8>().0.iter_mut().zip(table.chunks_exact(8 * width)) {
        let rows: [&[S::f32s]; 8] = std::array::from_fn(|row| &rows[row * width..][..width]);
        let mut dots = [simd.splat_f32s(0.0); 8];
        for (at, &weights) in weights.iter().enumerate() {
            for (dot, row) in dots.iter_mut().zip(rows) {
                *dot = simd.mul_add_e_f32s(weights, row[at], *dot);
            }
        }
        for (sum, dot) in sums.iter_mut().zip(dots) {
            *sum += simd.reduce_sum_f32s(dot);
        }
    }
}
