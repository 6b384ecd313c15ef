//! Weights from linfa-logistic.

use linfa::Dataset;
use linfa::traits::Fit;
use linfa_logistic::{LogisticRegression, MultiLogisticRegression};
use ndarray::Array1;

use super::params::LogisticValidParams;
use crate::models::ModelError;
use crate::models::linear::LinearScore;
use crate::models::training::ClassTraining;

pub(super) fn solve(params: &LogisticValidParams, training: &ClassTraining) -> Result<Vec<LinearScore>, ModelError> {
    let labels: Array1<usize> = training.targets.labels.iter().map(|&label| label as usize).collect();
    let dataset = Dataset::new(training.matrix.to_array(training.rows), labels);
    // The binary and multinomial builders share no public type.
    macro_rules! fit {
        ($builder:ident) => {
            $builder::new()
                .alpha(params.strength())
                .with_intercept(params.intercept)
                .max_iterations(params.iterations as u64)
                .gradient_tolerance(params.tolerance)
                .fit(&dataset)
                .map_err(|error| ModelError::Solver(format!("linfa-logistic failed: {error}")))?
        };
    }
    if training.targets.classes == 2 {
        let fitted = fit!(LogisticRegression);
        // linfa takes whichever class is commoner as the positive one.
        let sign = if fitted.labels().pos.class == 1 { 1.0 } else { -1.0 };
        return Ok(vec![LinearScore {
            weights: (fitted.params() * sign).to_vec(),
            intercept: fitted.intercept() * sign,
        }]);
    }
    let fitted = fit!(MultiLogisticRegression);
    let (weights, intercepts) = (fitted.params(), fitted.intercept());
    let against_first = |class| LinearScore {
        weights: (&weights.column(class) - &weights.column(0)).to_vec(),
        intercept: intercepts[class] - intercepts[0],
    };
    Ok((1..training.targets.classes).map(against_first).collect())
}
