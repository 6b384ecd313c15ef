//! The fast engine's fit without a lasso penalty: one linear system, of the columns or the rows, whichever are fewer.

use ndarray::Array1;

use super::centred::CentredProblem;
use super::cholesky;
use crate::models::ModelError;

/// Many weights fit a wide table exactly. A penalty of this share of a row's squared length picks the smallest.
const VANISHING_PENALTY: f64 = 1e-10;

pub(super) fn solve(problem: &CentredProblem) -> Result<Array1<f64>, ModelError> {
    let stop = problem.training.stop;
    if !problem.is_wide() {
        let (mut gram, moments) = problem.normal_equations()?;
        gram.diag_mut().mapv_inplace(|square| square + problem.l2);
        return cholesky::solve(gram, &moments, stop);
    }
    // w = Xᵀa, where (XXᵀ + l2) a = y.
    let transposed = problem.x_transposed()?;
    let mut products = problem.row_products(&transposed)?;
    let mean_square = products.diag().sum() / problem.rows() as f64;
    let penalty = if problem.l2 > 0.0 { problem.l2 } else { VANISHING_PENALTY * mean_square };
    products.diag_mut().mapv_inplace(|square| square + penalty);
    Ok(transposed.dot(&cholesky::solve(products, &problem.y, stop)?))
}
