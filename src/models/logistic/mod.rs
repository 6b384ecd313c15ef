//! Logistic regression, binary and multinomial, with scikit-learn's objective.

mod design;
mod lbfgs;
mod line_search;
mod long_rows;
mod objective;
mod short_rows;
mod softmax;
mod span;
mod stock;
#[cfg(test)]
mod tests;

use ndarray::Array2;
use pulp::Arch;
use serde::{Deserialize, Serialize};

use self::objective::Objective;
pub(super) use self::span::GramCache;
use self::span::Span;
use super::simd::{add_scaled, dot, vectorised};
use super::training::unless_stopped;
use super::{Engine, Matrix, ModelError, Training};

/// What is added to the loss to keep the weights small. The intercept is never penalised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Penalty {
    /// The sum of squared weights, divided by twice `c`.
    #[default]
    L2,
    /// Nothing; `c` has no effect.
    None,
}

/// [`LogisticParams`] that have been checked.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LogisticValidParams {
    penalty: Penalty,
    intercept: bool,
    c: f64,
    iterations: usize,
    tolerance: f64,
    #[serde(skip)]
    engine: Engine,
}

impl Default for LogisticValidParams {
    fn default() -> Self {
        Self { penalty: Penalty::L2, intercept: true, c: 1.0, iterations: 100, tolerance: 1e-4, engine: Engine::Fast }
    }
}

estimator!(
    /// Logistic regression fitted by L-BFGS: one weight vector for two classes, and multinomial for more.
    LogisticParams,
    LogisticValidParams
);

impl LogisticParams {
    /// The penalty on the weights; L2 by default.
    pub fn penalty(self, penalty: Penalty) -> Self {
        Self(LogisticValidParams { penalty, ..self.0 })
    }

    /// Whether to fit an intercept; true by default.
    pub fn intercept(self, intercept: bool) -> Self {
        Self(LogisticValidParams { intercept, ..self.0 })
    }

    /// The inverse of the penalty's strength; 1 by default.
    pub fn c(self, c: f64) -> Self {
        Self(LogisticValidParams { c, ..self.0 })
    }

    /// The most L-BFGS iterations; 100 by default.
    pub fn iterations(self, iterations: usize) -> Self {
        Self(LogisticValidParams { iterations, ..self.0 })
    }

    /// The fit ends once no component of the mean objective's gradient exceeds this; 1e-4 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self(LogisticValidParams { tolerance, ..self.0 })
    }
}

impl LogisticValidParams {
    pub(super) fn check(&self) -> Result<(), ModelError> {
        for (name, value) in [("c", self.c), ("iterations", self.iterations as f64), ("tolerance", self.tolerance)] {
            if !(value > 0.0 && value.is_normal()) {
                return Err(ModelError::Parameter(format!("logistic needs {name} above 0 and finite, not {value}")));
            }
        }
        Ok(())
    }

    /// The factor on half the squared weights, beside the loss summed over rows.
    fn strength(&self) -> f64 {
        match self.penalty {
            Penalty::L2 => self.c.recip(),
            Penalty::None => 0.0,
        }
    }

    pub(super) fn train(&self, training: &Training) -> Result<Logistic, ModelError> {
        unless_stopped(training.stop)?;
        let counts = training.class_counts();
        let present: Vec<u32> = (0..training.classes as u32).filter(|&class| counts[class as usize] > 0).collect();
        let labels: Vec<u32> =
            training.labels.iter().map(|label| present.partition_point(|c| c < label) as u32).collect();
        let dense = Training { labels: &labels, classes: present.len(), ..*training };
        let scores = match training.engine {
            _ if present.len() == 1 => Vec::new(),
            Engine::Fast => self.solve(Arch::new(), &dense)?,
            Engine::Linfa => stock::solve(self, &dense)?,
        };
        let model = Logistic { classes: training.classes, present, scores };
        model.validate(training.matrix.columns(), training.classes).map_err(|_| overflowed())?;
        Ok(model)
    }

    /// The fast engine's fit. Every class has a training row.
    fn solve(&self, arch: Arch, training: &Training) -> Result<Vec<LinearScore>, ModelError> {
        let span = Span::of(training)?;
        let span_rows = span.as_ref().map_or(Vec::new(), |span| span.coordinates.all_rows());
        let training = match &span {
            Some(span) => Training { matrix: &span.coordinates, rows: &span_rows, ..*training },
            None => *training,
        };
        let converged = |objective: &Objective, gradient: &[f64]| match &span {
            Some(span) => objective
                .by_class(gradient)
                .iter()
                .all(|class| class.intercept.abs() <= self.tolerance && span.is_within(&class.weights, self.tolerance)),
            None => is_within(gradient, self.tolerance),
        };
        let mut objective = Objective::new(arch, self, &training)?;
        let position = lbfgs::minimise(&mut objective, self.iterations, converged)?;

        let mut scores = objective.by_class(&position);
        if training.classes > 2 {
            let first = scores.remove(0);
            for score in &mut scores {
                add_scaled(&mut score.weights, -1.0, &first.weights);
                score.intercept -= first.intercept;
            }
        }
        if let Some(span) = &span {
            scores.iter_mut().for_each(|score| score.weights = span.expand(&score.weights));
        }
        Ok(scores)
    }
}

fn is_within(values: &[f64], limit: f64) -> bool {
    values.iter().all(|value| value.abs() <= limit)
}

fn overflowed() -> ModelError {
    ModelError::Solver("logistic regression overflowed; scale the features".into())
}

/// The log-odds of one class against the first, as a function of the features.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LinearScore {
    pub(crate) weights: Vec<f64>,
    pub(crate) intercept: f64,
}

/// A fitted model. Classes that had no training row get probability zero.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Logistic {
    pub(crate) classes: usize,
    pub(crate) present: Vec<u32>,
    /// One for each of `present` but the first.
    pub(crate) scores: Vec<LinearScore>,
}

impl Logistic {
    pub(super) fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let mut probabilities = Array2::zeros((rows.len(), self.classes));
        let mut odds = vec![0.0; self.present.len()];
        for (&row, mut probabilities) in rows.iter().zip(probabilities.rows_mut()) {
            odds[0] = 0.0;
            vectorised(
                #[inline(always)]
                || {
                    for (odds, score) in odds[1..].iter_mut().zip(&self.scores) {
                        *odds = dot(matrix.row(row as usize), &score.weights) + score.intercept;
                    }
                },
            );
            let highest = odds.iter().copied().fold(0.0, f64::max);
            odds.iter_mut().for_each(|odds| *odds = (*odds - highest).exp());
            let total: f64 = odds.iter().sum();
            for (&class, odds) in self.present.iter().zip(&odds) {
                probabilities[class as usize] = odds / total;
            }
        }
        probabilities
    }

    pub(super) fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        // Small enough that no sum of products with finite f32 features overflows.
        let moderate = |value: &f64| value.abs() < 1e200;
        let sound = self.classes == classes
            && self.present.len() == self.scores.len() + 1
            && self.present.is_sorted_by(|a, b| a < b)
            && self.present.iter().all(|&class| (class as usize) < classes)
            && self.scores.iter().all(|score| {
                score.weights.len() == columns && score.weights.iter().chain([&score.intercept]).all(moderate)
            });
        if sound { Ok(()) } else { Err("the stored weights do not fit the columns and classes".into()) }
    }
}
