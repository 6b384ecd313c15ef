//! Fitting in the span of the rows, for a matrix with far more columns than rows.
//!
//! Every gradient, and so every iterate, is a combination of the training rows. L-BFGS takes the same steps in any
//! orthonormal basis, and the Cholesky factor of the rows' Gram matrix is the rows in a basis of their span.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::Array2;
use ndarray::linalg::general_mat_mul;

use crate::models::simd::{WideCholesky, add_scaled, dot, is_within, vectorised};
use crate::models::training::{ClassTraining, unless_stopped};
use crate::models::{Matrix, ModelError};

/// With more rows the factorisation costs more than it saves. This also caps the Gram matrix at 2 MiB.
const MAX_ROWS: usize = 512;
const MIN_COLUMNS_PER_ROW: usize = 4;
/// A row with less than this share of its squared length outside the span so far adds nothing to the basis.
const DEPENDENT: f64 = 1e-13;
const COLUMNS_AT_ONCE: usize = 256;

/// The dot product of every pair of a matrix's rows. A fit reads only the pairs of its training rows.
#[derive(Debug, Default)]
struct GramCache(OnceLock<Array2<f64>>);

fn gram<'a>(training: &ClassTraining<'a>) -> Result<&'a Array2<f64>, ModelError> {
    let matrix = training.matrix;
    let GramCache(cache) = matrix.cache();
    if let Some(gram) = cache.get() {
        return Ok(gram);
    }
    let mut gram = Array2::zeros((matrix.rows(), matrix.rows()));
    for columns in column_ranges(matrix) {
        unless_stopped(training.stop)?;
        let shape = (matrix.rows(), columns.len());
        let part = Array2::from_shape_fn(shape, |(row, at)| f64::from(matrix.row(row)[columns.start + at]));
        general_mat_mul(1.0, &part, &part.t(), 1.0, &mut gram);
    }
    Ok(cache.get_or_init(|| gram))
}

fn column_ranges(matrix: &Matrix) -> impl Iterator<Item = Range<usize>> {
    (0..matrix.columns()).step_by(COLUMNS_AT_ONCE).map(|start| start..matrix.columns().min(start + COLUMNS_AT_ONCE))
}

/// An orthonormal basis of the training rows' span.
pub(super) struct Span<'a> {
    matrix: &'a Matrix,
    /// The rows that each brought a new direction.
    basis: Vec<usize>,
    /// The Cholesky factor of those rows' Gram matrix.
    factor: WideCholesky,
    /// The training rows in this basis.
    pub(super) coordinates: Matrix,
}

impl<'a> Span<'a> {
    /// Builds the basis, or returns None if the matrix is not wide enough for that to save time.
    pub(super) fn of(training: &ClassTraining<'a>) -> Result<Option<Self>, ModelError> {
        let ClassTraining { matrix, rows, .. } = *training;
        if !matrix.is_shared() || matrix.rows() > MAX_ROWS || matrix.columns() < MIN_COLUMNS_PER_ROW * matrix.rows() {
            return Ok(None);
        }
        let gram = gram(training)?;
        let mut basis = Vec::new();
        let mut factor = WideCholesky::default();
        let mut values = vec![0.0; rows.len() * rows.len()];
        for (values, &row) in values.chunks_exact_mut(rows.len()).zip(rows) {
            let row = row as usize;
            let mut own = Vec::from_iter(basis.iter().chain([&row]).map(|&other| gram[[row, other]]));
            if factor.push_if_independent(&mut own, DEPENDENT) {
                basis.push(row);
            }
            for (value, own) in values.iter_mut().zip(own) {
                *value = own as f32;
            }
        }
        Ok(Some(Self { matrix, basis, factor, coordinates: Matrix::new(values, rows.len(), rows.len()) }))
    }

    /// The vector over the matrix's columns that has these coordinates.
    pub(super) fn expand(&self, coordinates: &[f64]) -> Vec<f64> {
        self.combine(&self.row_shares(coordinates), 0..self.matrix.columns())
    }

    /// Whether no component of the expanded vector exceeds `limit`. Its length or a few columns usually settle that.
    pub(super) fn is_within(&self, coordinates: &[f64], limit: f64) -> bool {
        if dot(coordinates, coordinates) > limit * limit * self.matrix.columns() as f64 {
            return false;
        }
        let shares = self.row_shares(coordinates);
        column_ranges(self.matrix).all(|columns| is_within(&self.combine(&shares, columns), limit))
    }

    /// How much of each basis row makes up a vector, by back substitution.
    fn row_shares(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut shares = coordinates[..self.basis.len()].to_vec();
        self.factor.backward(&mut shares);
        shares
    }

    fn combine(&self, shares: &[f64], columns: Range<usize>) -> Vec<f64> {
        let mut sums = vec![0.0; columns.len()];
        vectorised(
            #[inline(always)]
            || {
                for (&row, &share) in self.basis.iter().zip(shares) {
                    add_scaled(&mut sums, share, &self.matrix.row(row)[columns.clone()]);
                }
            },
        );
        sums
    }
}
