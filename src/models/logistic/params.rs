//! The hyperparameters of logistic regression.

use serde::{Deserialize, Serialize};

use crate::models::Engine;
use crate::models::builder::{builder, setters};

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
    pub(super) penalty: Penalty,
    pub(super) intercept: bool,
    pub(super) c: f64,
    pub(super) iterations: usize,
    pub(super) tolerance: f64,
    #[serde(skip)]
    pub(super) engine: Engine,
}

impl Default for LogisticValidParams {
    fn default() -> Self {
        Self { penalty: Penalty::L2, intercept: true, c: 1.0, iterations: 100, tolerance: 1e-4, engine: Engine::Fast }
    }
}

builder!(
    /// Logistic regression fitted by L-BFGS: one weight vector for two classes, and multinomial for more.
    LogisticParams,
    LogisticValidParams
);

setters!([LogisticParams] {
    /// The penalty on the weights; L2 by default.
    penalty: Penalty,
    /// Whether to fit an intercept; true by default.
    intercept: bool,
    /// The inverse of the penalty's strength; 1 by default.
    c: f64,
    /// The most L-BFGS iterations; 100 by default.
    iterations: usize,
    /// The fit ends once no component of the mean objective's gradient exceeds this; 1e-4 by default.
    tolerance: f64,
});

impl LogisticValidParams {
    /// The factor on half the squared weights, beside the loss summed over rows.
    pub(super) fn strength(&self) -> f64 {
        match self.penalty {
            Penalty::L2 => self.c.recip(),
            Penalty::None => 0.0,
        }
    }
}
