//! The fast engine's fit without a lasso penalty: one linear system, of the columns or the rows, whichever are fewer.

use ndarray::{Array1, Array2};

use super::centred::CentredProblem;
use crate::models::ModelError;
use crate::models::simd::{WideCholesky, vectorised};
use crate::models::training::unless_stopped;
use crate::support::stop::Stop;

/// A column whose Cholesky pivot is at most this share of its squared length counts as a combination of earlier columns.
pub(super) const DEPENDENT: f64 = 1e-12;
/// Many weight vectors fit a wide table exactly. A penalty of this share of a row's squared length picks the shortest.
const VANISHING_PENALTY: f64 = 1e-10;

pub(super) fn solve(problem: &CentredProblem) -> Result<Array1<f64>, ModelError> {
    let stop = problem.training.stop;
    if !problem.is_wide() {
        let (mut gram, moments) = problem.normal_equations()?;
        gram.diag_mut().mapv_inplace(|square| square + problem.l2);
        return solve_symmetric(&gram, &moments, stop);
    }
    // w = Xᵀa, where (XXᵀ + l2) a = y.
    let transposed = problem.x_transposed()?;
    let mut products = problem.row_products(&transposed)?;
    let mean_square = products.diag().sum() / problem.rows() as f64;
    let penalty = if problem.l2 > 0.0 { problem.l2 } else { VANISHING_PENALTY * mean_square };
    products.diag_mut().mapv_inplace(|square| square + penalty);
    Ok(transposed.dot(&solve_symmetric(&products, &problem.y, stop)?))
}

/// Solves Ax = b, reading only the lower triangle of `a`. An unknown whose column depends on earlier ones is 0.
fn solve_symmetric(a: &Array2<f64>, b: &Array1<f64>, stop: &Stop) -> Result<Array1<f64>, ModelError> {
    let mut factor = WideCholesky::default();
    let mut independent = Vec::new();
    for (at, entries) in a.rows().into_iter().enumerate() {
        unless_stopped(stop)?;
        independent.push(at);
        let mut row = Vec::from_iter(independent.iter().map(|&column| entries[column]));
        let is_added = vectorised(
            #[inline(always)]
            || factor.push_if_independent(&mut row, DEPENDENT),
        );
        if !is_added {
            independent.pop();
        }
    }
    let mut solved = Vec::from_iter(independent.iter().map(|&at| b[at]));
    factor.solve(&mut solved);
    let mut x = Array1::zeros(b.len());
    for (at, value) in independent.into_iter().zip(solved) {
        x[at] = value;
    }
    Ok(x)
}
