//! The layout for several classes or few columns: each block by row and by column, so that both products keep a tile
//! of sums in registers. A general routine would spend longer packing such thin matrices than multiplying them.
//! A single weight vector uses each value only twice, so it makes do with the copy by column and fetches half as much.

use pulp::Simd;

use super::design::{KeptColumns, RowLayout, Slots};
use crate::models::ModelError;
use crate::models::simd::{vectors, vectors_mut};
use crate::models::training::{ClassTraining, unless_stopped};
use crate::support::buffer::Buffer;

pub(super) struct ShortRows {
    by_row: Buffer<f32>,
    by_column: Buffer<f32>,
    columns: usize,
    width: usize,
    lines: usize,
}

impl ShortRows {
    #[inline(always)]
    pub(super) fn new(
        training: &ClassTraining,
        columns: &KeptColumns,
        slots: &Slots,
        lanes: usize,
    ) -> Result<Self, ModelError> {
        let (width, block_rows) = (columns.len().max(1).next_multiple_of(lanes), Self::BLOCK_VECTORS * lanes);
        let lines = training.targets.classes - 1;
        let mut by_row = Buffer::zeros(if lines == 1 { block_rows } else { slots.rows.len() } * width);
        let mut by_column = Buffer::zeros(slots.rows.len() * columns.len());
        for (number, rows) in slots.rows.chunks(block_rows).enumerate() {
            unless_stopped(training.stop)?;
            let block = &mut by_row[if lines == 1 { 0 } else { number * block_rows * width }..][..block_rows * width];
            for (centred, row) in block.chunks_exact_mut(width).zip(rows) {
                match *row {
                    Some(row) => columns.centre(training.matrix, row, centred),
                    None => centred.fill(0.0),
                }
            }
            let transposed = by_column[number * block_rows * columns.len()..].chunks_exact_mut(block_rows);
            for (column, line) in transposed.take(columns.len()).enumerate() {
                line.iter_mut().zip(block.chunks_exact(width)).for_each(|(slot, row)| *slot = row[column]);
            }
        }
        Ok(Self { by_row, by_column, columns: columns.len(), width, lines })
    }

    #[inline(always)]
    fn columns_of<S: Simd>(&self, block: usize) -> &[f32] {
        let size = Self::BLOCK_VECTORS * S::F32_LANES * self.columns;
        &self.by_column[block * size..][..size]
    }

    /// `sums += factors · table`, where `table` is `depth` by `width` and the lines of `factors` are `factor_width`
    /// apart.
    #[inline(always)]
    fn add_product<S: Simd>(
        &self,
        simd: S,
        sums: &mut [f32],
        (factors, factor_width): (&[f32], usize),
        table: &[f32],
        (depth, width): (usize, usize),
    ) {
        // Three lines by four vectors of sums, three factors and one vector of the table fill 16 registers.
        for line in (0..self.lines).step_by(3) {
            let (sums, factors) = (vectors_mut::<S>(&mut sums[line * width..]), &factors[line * factor_width..]);
            let (table, width) = (vectors::<S>(table), width / S::F32_LANES);
            let mut tiles = Tiles { simd, sums, factors, table, width, depth, factor_width, start: 0 };
            match self.lines - line {
                3.. => tiles.cover::<3>(),
                2 => tiles.cover::<2>(),
                _ => {
                    tiles.advance::<1, 8>();
                    tiles.cover::<1>();
                }
            }
        }
    }
}

impl RowLayout for ShortRows {
    const BLOCK_VECTORS: usize = 8;

    fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    fn add_scores<S: Simd>(&self, simd: S, block: usize, weights: &[f32], scores: &mut [f32]) {
        let rows = Self::BLOCK_VECTORS * S::F32_LANES;
        self.add_product(simd, scores, (weights, self.width), self.columns_of::<S>(block), (self.columns, rows));
    }

    #[inline(always)]
    fn add_gradient<S: Simd>(&self, simd: S, block: usize, residuals: &[f32], _: f32, sums: &mut [f32]) {
        if self.lines == 1 {
            let residuals = &vectors::<S>(residuals)[..Self::BLOCK_VECTORS];
            for (sum, column) in
                sums.iter_mut().zip(vectors::<S>(self.columns_of::<S>(block)).chunks_exact(Self::BLOCK_VECTORS))
            {
                let mut halves = [simd.splat_f32s(0.0); 2];
                for at in 0..Self::BLOCK_VECTORS {
                    halves[at % 2] = simd.mul_add_e_f32s(residuals[at], column[at], halves[at % 2]);
                }
                *sum += simd.reduce_sum_f32s(simd.add_f32s(halves[0], halves[1]));
            }
            return;
        }
        let rows = Self::BLOCK_VECTORS * S::F32_LANES;
        let table = &self.by_row[block * rows * self.width..][..rows * self.width];
        self.add_product(simd, sums, (residuals, rows), table, (rows, self.width));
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
    factor_width: usize,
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
        let Self { simd, width, depth, factor_width, .. } = *self;
        let factors: [&[f32]; ROWS] = std::array::from_fn(|row| &self.factors[row * factor_width..][..depth]);
        while self.start + VECTORS <= width {
            let mut tile = [[simd.splat_f32s(0.0); VECTORS]; ROWS];
            for (step, line) in (0..depth).map(|step| (step, &self.table[step * width + self.start..][..VECTORS])) {
                let mut splats = [simd.splat_f32s(0.0); ROWS];
                for (splat, factors) in splats.iter_mut().zip(factors) {
                    *splat = simd.splat_f32s(factors[step]);
                }
                for (at, &values) in line.iter().enumerate() {
                    for (sums, factor) in tile.iter_mut().zip(splats) {
                        sums[at] = simd.mul_add_e_f32s(factor, values, sums[at]);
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
