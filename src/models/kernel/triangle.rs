//! The blocked Cholesky factor L of a kernel matrix with penalties on its diagonal, and solving with it.
//!
//! Only the lower triangle is ever made, a band of rows at a time, and nearly all the work is matrix products. The rows
//! so far are the factor for those points alone, so one factor serves a fit on the first rows and a fit on all.

use std::ops::Range;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, Slice};

use super::gaussian::kernel_matrix;
use crate::models::ModelError;
use crate::models::simd::{WideCholesky, add_scaled, vectorised};
use crate::models::training::unless_stopped;
use crate::support::stop::Stop;

const BAND_ROWS: usize = 256;

pub(super) struct Triangle {
    bands: Vec<Band>,
}

struct Band {
    rows: Range<usize>,
    /// The band's columns of Lᵀ, above the diagonal block. Products are faster with them than with L's rows.
    above: Array2<f32>,
    /// The inverse of the band's diagonal block of L.
    inverse: Array2<f32>,
}

impl Triangle {
    /// Factorises the kernel matrix of the `points`, each of which has a penalty above 0. If it is stopped, it returns
    /// the factor for the points so far.
    pub(super) fn new(points: ArrayView2<f32>, penalties: &[f32], stop: &Stop) -> Result<Self, ModelError> {
        let mut bands: Vec<Band> = Vec::new();
        unless_stopped(stop)?;
        'bands: for start in (0..points.nrows()).step_by(BAND_ROWS) {
            let rows = start..points.nrows().min(start + BAND_ROWS);
            let own = points.slice_axis(Axis(0), Slice::from(rows.clone()));
            let mut above = kernel_matrix(points.slice_axis(Axis(0), Slice::from(..start)), own);
            for earlier in &bands {
                if stop.requested() {
                    break 'bands;
                }
                let (done, mut block) = up_to(above.view_mut(), &earlier.rows);
                general_mat_mul(-1.0, &earlier.above.t(), &done, 1.0, &mut block);
                block.assign(&earlier.inverse.dot(&block));
            }
            let mut square = kernel_matrix(own, own);
            general_mat_mul(-1.0, &above.t(), &above, 1.0, &mut square);
            bands.push(Band { inverse: inverse_factor(&square, &penalties[rows.clone()]), rows, above });
        }
        Ok(Self { bands })
    }

    /// How many of the first points the factor covers. Solving leaves the rows of the others as they are.
    pub(super) fn rows(&self) -> usize {
        self.bands.last().map_or(0, |band| band.rows.end)
    }

    /// Replaces each column y with the z for which Lz = y.
    pub(super) fn forward(&self, mut columns: ArrayViewMut2<f32>) {
        for Band { rows, above, inverse } in &self.bands {
            let (earlier, mut own) = up_to(columns.view_mut(), rows);
            general_mat_mul(-1.0, &above.t(), &earlier, 1.0, &mut own);
            own.assign(&inverse.dot(&own));
        }
    }

    /// Replaces each column z with the x for which Lᵀx = z.
    pub(super) fn backward(&self, mut columns: ArrayViewMut2<f32>) {
        for Band { rows, above, inverse } in self.bands.iter().rev() {
            let (mut earlier, mut own) = up_to(columns.view_mut(), rows);
            own.assign(&inverse.t().dot(&own));
            general_mat_mul(-1.0, above, &own, 1.0, &mut earlier);
        }
    }
}

/// Splits off two views of the table: the rows before `rows`, and `rows` themselves.
fn up_to<'a>(table: ArrayViewMut2<'a, f32>, rows: &Range<usize>) -> (ArrayViewMut2<'a, f32>, ArrayViewMut2<'a, f32>) {
    table.split_at(Axis(0), rows.end).0.split_at(Axis(0), rows.start)
}

/// The inverse of the Cholesky factor of `square` with the `penalties` on its diagonal.
fn inverse_factor(square: &Array2<f32>, penalties: &[f32]) -> Array2<f32> {
    let mut factor = WideCholesky::default();
    vectorised(
        #[inline(always)]
        || {
            for (at, (entries, &penalty)) in square.rows().into_iter().zip(penalties).enumerate() {
                let entries = entries.to_slice().expect("a row is contiguous");
                let mut row = Vec::from_iter(entries[..=at].iter().copied().map(f64::from));
                row[at] += f64::from(penalty);
                // A kernel matrix has no negative eigenvalue, so only rounding can take a pivot below the penalty.
                factor.push_with_least_pivot(row, penalty.into());
            }
            invert_lower(factor.rows())
        },
    )
}

/// The inverse of a lower triangle, by forward substitution on as many unit vectors at once as stay in registers.
#[inline(always)]
fn invert_lower(rows: &[Vec<f64>]) -> Array2<f32> {
    const COLUMNS: usize = 16;
    let size = rows.len();
    // It is stored by columns, which is the faster layout for the left side of a product.
    let mut inverse = Array2::zeros((size, size).f());
    let mut solved: Vec<[f64; COLUMNS]> = Vec::with_capacity(size);
    for first in (0..size).step_by(COLUMNS) {
        solved.clear();
        for (at, row) in rows.iter().enumerate().skip(first) {
            let mut sums: [f64; COLUMNS] = std::array::from_fn(|column| f64::from(first + column == at));
            for (&entry, earlier) in row[first..at].iter().zip(&solved) {
                add_scaled(&mut sums, -entry, earlier);
            }
            let reciprocal = row[at].recip();
            solved.push(sums.map(|sum| sum * reciprocal));
        }
        for (offset, column) in inverse.columns_mut().into_iter().skip(first).take(COLUMNS).enumerate() {
            let column = column.into_slice().expect("a column is contiguous");
            for (entry, solved) in column[first..].iter_mut().zip(&solved) {
                *entry = solved[offset] as f32;
            }
        }
    }
    inverse
}
