//! Weights from linfa-linear and linfa-elasticnet.
//!
//! Neither has row weights, and linfa-elasticnet's intercept is right only for centred columns, so both are given the
//! centred problem.

use linfa::Dataset;
use linfa::traits::Fit;
use linfa_elasticnet::ElasticNet;
use linfa_linear::LinearRegression;
use ndarray::{Array1, Array2, Axis};

use super::centred::CentredProblem;
use super::params::ElasticNetValidParams;
use super::ridge::DEPENDENT;
use crate::models::ModelError;

pub(super) fn solve(params: &ElasticNetValidParams, problem: &CentredProblem) -> Result<Array1<f64>, ModelError> {
    // A row for each column would square the size of a wide table.
    if problem.l1 == 0.0 && !problem.is_wide() { least_squares(problem) } else { elastic_net(params, problem) }
}

/// linfa-linear has no penalty, so each column gets a row that pulls its weight to 0.
fn least_squares(problem: &CentredProblem) -> Result<Array1<f64>, ModelError> {
    let (rows, columns) = (problem.rows(), problem.columns());
    let mut x = Array2::zeros((rows + columns, columns));
    x.slice_axis_mut(Axis(0), (..rows).into()).assign(&problem.x(0..rows));
    // It also fails on columns that are small, constant or dependent, so each is given length 1 and some penalty.
    let mut lengths = Array1::zeros(columns);
    for (at, mut column) in x.columns_mut().into_iter().enumerate() {
        let square = column.dot(&column);
        let penalty = if square > 0.0 { problem.l2.max(DEPENDENT * square) } else { 1.0 };
        column[rows + at] = penalty.sqrt();
        lengths[at] = (square + penalty).sqrt();
        column /= lengths[at];
    }
    let y: Array1<f64> = problem.y.iter().copied().chain(vec![0.0; columns]).collect();
    let fitted = LinearRegression::new()
        .with_intercept(false)
        .fit(&Dataset::new(x, y))
        .map_err(|error| ModelError::Solver(format!("linfa-linear failed: {error}")))?;
    Ok(fitted.params() / lengths)
}

fn elastic_net(params: &ElasticNetValidParams, problem: &CentredProblem) -> Result<Array1<f64>, ModelError> {
    let penalty = problem.l1 + problem.l2;
    let fitted = ElasticNet::params()
        // linfa-elasticnet multiplies its penalty by the number of rows.
        .penalty(penalty / problem.rows() as f64)
        .l1_ratio(if penalty > 0.0 { problem.l1 / penalty } else { 0.0 })
        .with_intercept(false)
        .max_iterations(params.iterations as u32)
        .tolerance(params.tolerance)
        .fit(&Dataset::new(problem.x_transposed()?.reversed_axes(), problem.y.clone()))
        .map_err(|error| ModelError::Solver(format!("linfa-elasticnet failed: {error}")))?;
    Ok(fitted.hyperplane().clone())
}
