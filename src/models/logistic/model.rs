//! Fitted logistic regression.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::models::Matrix;
use crate::models::family::FittedModel;
use crate::models::simd::{dot, vectorised};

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

impl FittedModel for Logistic {
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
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
            for odds in &mut odds {
                *odds = (*odds - highest).exp();
            }
            let total: f64 = odds.iter().sum();
            for (&class, odds) in self.present.iter().zip(&odds) {
                probabilities[class as usize] = odds / total;
            }
        }
        probabilities
    }

    fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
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
