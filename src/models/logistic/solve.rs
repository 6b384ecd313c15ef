//! The fast engine's fit: L-BFGS on the objective, in the span of the rows where that is smaller.

use pulp::Arch;

use super::lbfgs;
use super::objective::CrossEntropy;
use super::params::LogisticValidParams;
use super::span::Span;
use crate::models::ModelError;
use crate::models::linear::LinearScore;
use crate::models::simd::{add_scaled, is_within};
use crate::models::training::ClassTraining;

/// Every class must have a training row.
pub(super) fn solve(
    params: &LogisticValidParams,
    arch: Arch,
    training: &ClassTraining,
) -> Result<Vec<LinearScore>, ModelError> {
    let span = Span::of(training)?;
    let span_rows = span.as_ref().map_or(Vec::new(), |span| span.coordinates.all_rows());
    let training = match &span {
        Some(span) => ClassTraining { matrix: &span.coordinates, rows: &span_rows, ..*training },
        None => *training,
    };
    let converged = |objective: &CrossEntropy, gradient: &[f64]| match &span {
        Some(span) => objective
            .by_class(gradient)
            .iter()
            .all(|class| class.intercept.abs() <= params.tolerance && span.is_within(&class.weights, params.tolerance)),
        None => is_within(gradient, params.tolerance),
    };
    let mut objective = CrossEntropy::new(arch, params, &training)?;
    let position = lbfgs::minimise(&mut objective, params.iterations, converged)?;

    let mut scores = objective.by_class(&position);
    if training.targets.classes > 2 {
        let first = scores.remove(0);
        for score in &mut scores {
            add_scaled(&mut score.weights, -1.0, &first.weights);
            score.intercept -= first.intercept;
        }
    }
    if let Some(span) = &span {
        for score in &mut scores {
            score.weights = span.expand(&score.weights);
        }
    }
    Ok(scores)
}
