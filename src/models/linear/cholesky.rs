//! Solves Ax = b for a symmetric A with no negative eigenvalue, as LLᵀx = b with a lower triangle L.

use ndarray::{Array1, Array2};

use crate::models::ModelError;
use crate::models::simd::{add_scaled, dot, vectorised};
use crate::models::training::unless_stopped;
use crate::support::stop::Stop;

/// A column of which no more than this share is left by the earlier ones is a combination of them, but for rounding.
pub(super) const DEPENDENT: f64 = 1e-12;

/// Reads only the lower triangle of `a`. An unknown whose column depends on earlier ones is 0.
pub(super) fn solve(a: Array2<f64>, b: &Array1<f64>, stop: &Stop) -> Result<Array1<f64>, ModelError> {
    let size = b.len();
    // It becomes L, with the reciprocals of its diagonal, of which 0 leaves an unknown out.
    let (mut lower, _) = a.into_raw_vec_and_offset();
    let mut x = b.to_vec();
    for at in 0..size {
        unless_stopped(stop)?;
        let (earlier, rest) = lower.split_at_mut(at * size);
        let row = &mut rest[..=at];
        vectorised(
            #[inline(always)]
            || {
                for (column, other) in earlier.chunks_exact(size).enumerate() {
                    row[column] = (row[column] - dot(&row[..column], &other[..column])) * other[column];
                }
            },
        );
        let left = row[at] - dot(&row[..at], &row[..at]);
        row[at] = if left > DEPENDENT * row[at] { left.sqrt().recip() } else { 0.0 };
        x[at] = (x[at] - dot(&row[..at], &x[..at])) * row[at];
    }
    for (at, row) in lower.chunks_exact(size).enumerate().rev() {
        x[at] *= row[at];
        let solved = x[at];
        add_scaled(&mut x[..at], -solved, &row[..at]);
    }
    Ok(x.into())
}
