//! The Cholesky factorisation of a symmetric matrix with no negative eigenvalue, grown a row at a time.
//!
//! Sums are taken in a fixed order, so results are the same whatever vector instructions the processor has. The loops
//! are always inlined, so that a caller can have them compiled for wider vectors.

use std::marker::PhantomData;

const LANES: usize = 8;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a_chunks, a_rest) = a[..length].as_chunks::<LANES>();
    let (b_chunks, b_rest) = b[..length].as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let [s0, s1, s2, s3, s4, s5, s6, s7] = sums;
    ((s0 + s2) + (s4 + s6)) + ((s1 + s3) + (s5 + s7)) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// An order in which to sum a dot product. It decides the last bits of a factor, on which stored runs depend.
pub(crate) trait Summation {
    fn dot(a: &[f64], b: &[f64]) -> f64;
}

/// The order of [`dot`].
#[derive(Clone, Debug, Default)]
pub(crate) struct EightLanes;

impl Summation for EightLanes {
    #[inline(always)]
    fn dot(a: &[f64], b: &[f64]) -> f64 {
        dot(a, b)
    }
}

pub(crate) type Cholesky = CholeskyFactor<EightLanes>;

/// The lower triangular L for which L Lᵀ is the matrix.
///
/// A row of the matrix is always given up to and including its diagonal entry. Its *pivot* is what the earlier rows
/// leave of that entry, and L's diagonal entry is the square root of the pivot.
#[derive(Clone, Debug, Default)]
pub(crate) struct CholeskyFactor<S> {
    rows: Vec<Vec<f64>>,
    summation: PhantomData<S>,
}

impl<S: Summation> CholeskyFactor<S> {
    /// Adds a row of a positive definite matrix.
    pub(crate) fn push(&mut self, row: Vec<f64>) {
        // Rounding can take a nearly repeated row's pivot to 0 or below.
        let least_pivot = row[self.rows.len()] * 1e-12;
        self.push_with_least_pivot(row, least_pivot);
    }

    /// Adds a row whose pivot is known to be at least `least_pivot`, but for rounding.
    #[inline(always)]
    pub(crate) fn push_with_least_pivot(&mut self, mut row: Vec<f64>, least_pivot: f64) {
        let pivot = self.eliminate(&mut row);
        row[self.rows.len()] = pivot.max(least_pivot).sqrt();
        self.rows.push(row);
    }

    /// Adds a row unless it depends on the earlier ones, which is when its pivot is at most `tolerance` times its
    /// diagonal entry. Either way `row` becomes its row of L, whose diagonal entry is 0 if it was not added.
    #[inline(always)]
    pub(crate) fn push_if_independent(&mut self, row: &mut [f64], tolerance: f64) -> bool {
        let (last, pivot) = (self.rows.len(), self.eliminate(row));
        let is_independent = pivot > tolerance * row[last];
        row[last] = if is_independent { pivot.sqrt() } else { 0.0 };
        if is_independent {
            self.rows.push(row.to_vec());
        }
        is_independent
    }

    /// Turns the entries before a new row's diagonal into those of L, and returns the row's pivot.
    #[inline(always)]
    fn eliminate(&self, row: &mut [f64]) -> f64 {
        let last = self.rows.len();
        self.forward(&mut row[..last]);
        row[last] - S::dot(&row[..last], &row[..last])
    }

    /// Multiplies by the inverse of L, by forward substitution.
    #[inline(always)]
    pub(crate) fn forward(&self, vector: &mut [f64]) {
        for (index, row) in self.rows.iter().enumerate() {
            vector[index] = (vector[index] - S::dot(&row[..index], &vector[..index])) / row[index];
        }
    }

    /// Multiplies by the inverse of Lᵀ, by back substitution.
    #[inline(always)]
    pub(crate) fn backward(&self, vector: &mut [f64]) {
        for (index, row) in self.rows.iter().enumerate().rev() {
            vector[index] /= row[index];
            let solved = vector[index];
            for (entry, factor) in vector[..index].iter_mut().zip(row) {
                *entry -= factor * solved;
            }
        }
    }

    /// Multiplies by the inverse of the matrix.
    pub(crate) fn solve(&self, vector: &mut [f64]) {
        self.forward(vector);
        self.backward(vector);
    }

    /// The rows of L, each up to its diagonal.
    pub(crate) fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    /// The inverse of the matrix, each row up to its diagonal.
    pub(crate) fn inverse(&self) -> Vec<Vec<f64>> {
        // Each column of the inverse of L, from the diagonal down.
        let column = |first: usize| {
            let mut column = vec![1.0 / self.rows[first][first]];
            for (index, row) in self.rows.iter().enumerate().skip(first + 1) {
                column.push(-S::dot(&row[first..index], &column) / row[index]);
            }
            column
        };
        let columns: Vec<_> = (0..self.rows.len()).map(column).collect();
        (0..columns.len()).map(|i| (0..=i).map(|j| S::dot(&columns[i], &columns[j][i - j..])).collect()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_textbook_matrix_has_its_known_factor_and_inverse() {
        let mut factor = Cholesky::default();
        for row in [vec![4.0], vec![12.0, 37.0], vec![-16.0, -43.0, 98.0]] {
            factor.push(row);
        }
        assert_eq!(factor.rows, [vec![2.0], vec![6.0, 1.0], vec![-8.0, 5.0, 3.0]]);
        let inverse = [1777.0 / 36.0, -122.0 / 9.0, 34.0 / 9.0, 19.0 / 9.0, -5.0 / 9.0, 1.0 / 9.0];
        assert!(factor.inverse().concat().iter().zip(inverse).all(|(ours, known)| (ours - known).abs() < 1e-9));
        // The matrix times (1, 2, 3).
        let mut vector = [-20.0, -43.0, 192.0];
        factor.solve(&mut vector);
        assert!(vector.iter().zip([1.0, 2.0, 3.0]).all(|(ours, known)| (ours - known).abs() < 1e-9));
    }

    #[test]
    fn a_dependent_row_is_left_out_and_gets_its_coordinates() {
        // The Gram matrix of (2, 0), (4, 0) and (3, 5), of which the second is twice the first.
        let mut factor = Cholesky::default();
        let mut rows = [vec![4.0], vec![8.0, 16.0], vec![6.0, 34.0]];
        assert_eq!(rows.each_mut().map(|row| factor.push_if_independent(row, 1e-12)), [true, false, true]);
        assert_eq!(rows, [vec![2.0], vec![4.0, 0.0], vec![3.0, 5.0]]);
        assert_eq!(factor.rows(), [vec![2.0], vec![3.0, 5.0]]);
    }
}
