//! A linear function of the features.

use serde::{Deserialize, Serialize};

use crate::models::Matrix;
use crate::models::family::PredictsNumbers;
use crate::models::inference_cost::{HasInferenceCost, InferenceCost};
use crate::models::simd::{dot, vectorised};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LinearScore {
    pub(crate) weights: Vec<f64>,
    pub(crate) intercept: f64,
}

impl LinearScore {
    #[inline(always)]
    pub(in crate::models) fn at(&self, row: &[f32]) -> f64 {
        dot(row, &self.weights) + self.intercept
    }

    /// Whether it has these `columns`, and is small enough that no sum of products with finite features overflows.
    pub(in crate::models) fn is_sound(&self, columns: usize) -> bool {
        self.weights.len() == columns && self.weights.iter().chain([&self.intercept]).all(|value| value.abs() < 1e200)
    }
}

impl HasInferenceCost for LinearScore {
    fn inference_cost(&self) -> InferenceCost {
        // Each weight counts twice, since they are in double precision.
        InferenceCost::of_weights(2 * self.weights.len())
    }
}

impl PredictsNumbers for LinearScore {
    fn numbers(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64> {
        let number = |&row: &u32| {
            vectorised(
                #[inline(always)]
                || self.at(matrix.row(row as usize)),
            )
        };
        rows.iter().map(number).collect()
    }

    fn validate(&self, columns: usize) -> Result<(), String> {
        if self.is_sound(columns) { Ok(()) } else { Err("the stored weights do not fit the columns".into()) }
    }
}
