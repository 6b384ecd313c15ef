//! The fast engine's fit with a lasso penalty, by coordinate descent: each weight in turn moves to its best value,
//! given the others.
//!
//! The order and the test for the end are scikit-learn's. Both ways of keeping the residuals take the same steps.

use ndarray::{Array1, Array2};

use super::centred::CentredProblem;
use super::params::ElasticNetValidParams;
use crate::models::ModelError;

pub(super) fn solve(params: &ElasticNetValidParams, problem: &CentredProblem) -> Result<Array1<f64>, ModelError> {
    if problem.is_wide() {
        let transposed = problem.x_transposed()?;
        let squares = transposed.rows().into_iter().map(|column| column.dot(&column)).collect();
        return Ok(descend(params, problem, &squares, Residuals::ByRow { transposed, residuals: problem.y.clone() }));
    }
    let (gram, correlations) = problem.normal_equations()?;
    let squares = gram.diag().to_owned();
    Ok(descend(params, problem, &squares, Residuals::ByColumn { gram, correlations }))
}

/// The residuals r = y − Xw, in one of two forms.
enum Residuals {
    /// Xᵀ and r.
    ByRow { transposed: Array2<f64>, residuals: Array1<f64> },
    /// XᵀX and Xᵀr, with which a step does not visit the rows.
    ByColumn { gram: Array2<f64>, correlations: Array1<f64> },
}

impl Residuals {
    /// The dot product of the residuals with a column.
    fn correlation(&self, column: usize) -> f64 {
        match self {
            Self::ByRow { transposed, residuals } => transposed.row(column).dot(residuals),
            Self::ByColumn { correlations, .. } => correlations[column],
        }
    }

    fn correlations(&self, columns: usize) -> Array1<f64> {
        (0..columns).map(|column| self.correlation(column)).collect()
    }

    /// Updates the residuals after a column's weight has changed.
    fn follow(&mut self, column: usize, change: f64) {
        match self {
            Self::ByRow { transposed, residuals } => residuals.scaled_add(-change, &transposed.row(column)),
            Self::ByColumn { gram, correlations } => correlations.scaled_add(-change, &gram.row(column)),
        }
    }
}

/// `squares` has each column's product with itself. Once stopped, it returns the weights so far.
fn descend(
    params: &ElasticNetValidParams,
    problem: &CentredProblem,
    squares: &Array1<f64>,
    mut residuals: Residuals,
) -> Array1<f64> {
    let moments = residuals.correlations(squares.len());
    let mut weights: Array1<f64> = Array1::zeros(squares.len());
    for _ in 0..params.iterations {
        let mut largest_change: f64 = 0.0;
        let mut largest_weight: f64 = 0.0;
        for (column, (weight, &square)) in weights.iter_mut().zip(squares).enumerate() {
            if square == 0.0 {
                continue;
            }
            let pull = residuals.correlation(column) + square * *weight;
            let best = pull.signum() * (pull.abs() - problem.l1).max(0.0) / (square + problem.l2);
            let change = best - *weight;
            if change != 0.0 {
                residuals.follow(column, change);
                *weight = best;
            }
            largest_change = largest_change.max(change.abs());
            largest_weight = largest_weight.max(best.abs());
        }
        let has_settled = largest_change <= params.tolerance * largest_weight;
        let gap = || duality_gap(problem, &weights, &moments, &residuals.correlations(squares.len()));
        if largest_change == 0.0 || (has_settled && gap() <= params.tolerance) || problem.training.stop.requested() {
            break;
        }
    }
    weights
}

/// A bound on how far the objective is above its least. `moments` is Xᵀy, `correlations` is Xᵀr, and y has length 1.
fn duality_gap(
    problem: &CentredProblem,
    weights: &Array1<f64>,
    moments: &Array1<f64>,
    correlations: &Array1<f64>,
) -> f64 {
    let CentredProblem { l1, l2, .. } = *problem;
    let r_dot_y = 1.0 - weights.dot(moments);
    let squares = r_dot_y - weights.dot(correlations) + l2 * weights.dot(weights);
    let steepest =
        correlations.iter().zip(weights).map(|(pull, weight)| (pull - l2 * weight).abs()).fold(0.0, f64::max);
    // Scaled by this factor, the residuals are a feasible point of the dual problem.
    let shrink = if steepest > l1 { l1 / steepest } else { 1.0 };
    let sizes: f64 = weights.iter().map(|weight| weight.abs()).sum();
    0.5 * (1.0 + shrink * shrink) * squares + l1 * sizes - shrink * r_dot_y
}
