//! The Cholesky factor of a covariance matrix, grown a row at a time.
//!
//! Sums are taken in a fixed order, so a search makes the same choices whatever vector instructions the processor has.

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

/// The lower triangular L for which L Lᵀ is the matrix.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cholesky {
    rows: Vec<Vec<f64>>,
}

impl Cholesky {
    /// Adds a row of the matrix, given up to and including its diagonal entry.
    pub(crate) fn push(&mut self, mut row: Vec<f64>) {
        let last = self.rows.len();
        self.forward(&mut row[..last]);
        // Rounding can take a nearly repeated row's remainder to 0 or below.
        row[last] = (row[last] - dot(&row[..last], &row[..last])).max(row[last] * 1e-12).sqrt();
        self.rows.push(row);
    }

    /// Multiplies by the inverse of L.
    pub(crate) fn forward(&self, vector: &mut [f64]) {
        for (index, row) in self.rows.iter().enumerate() {
            vector[index] = (vector[index] - dot(&row[..index], &vector[..index])) / row[index];
        }
    }

    /// Multiplies by the inverse of the matrix.
    pub(crate) fn solve(&self, vector: &mut [f64]) {
        self.forward(vector);
        for (index, row) in self.rows.iter().enumerate().rev() {
            vector[index] /= row[index];
            let solved = vector[index];
            for (entry, factor) in vector[..index].iter_mut().zip(row) {
                *entry -= factor * solved;
            }
        }
    }

    /// The inverse of the matrix, each row up to its diagonal.
    pub(crate) fn inverse(&self) -> Vec<Vec<f64>> {
        // Each column of the inverse of L, from the diagonal down.
        let column = |first: usize| {
            let mut column = vec![1.0 / self.rows[first][first]];
            for (index, row) in self.rows.iter().enumerate().skip(first + 1) {
                column.push(-dot(&row[first..index], &column) / row[index]);
            }
            column
        };
        let columns: Vec<_> = (0..self.rows.len()).map(column).collect();
        (0..columns.len()).map(|i| (0..=i).map(|j| dot(&columns[i], &columns[j][i - j..])).collect()).collect()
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
}
