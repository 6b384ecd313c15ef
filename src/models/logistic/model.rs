//! Fitted logistic regression.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::models::Matrix;
use crate::models::family::PredictsClasses;
use crate::models::inference_cost::{HasInferenceCost, InferenceCost};
use crate::models::linear::LinearScore;
use crate::models::simd::vectorised;

/// A fitted model. Classes that had no training row get probability zero.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Logistic {
    pub(crate) classes: usize,
    pub(crate) present: Vec<u32>,
    /// The log-odds against the first of `present`, for each of the others.
    pub(crate) scores: Vec<LinearScore>,
}

impl HasInferenceCost for Logistic {
    fn inference_cost(&self) -> InferenceCost {
        self.scores.iter().map(HasInferenceCost::inference_cost).sum()
    }
}

impl PredictsClasses for Logistic {
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let mut probabilities = Array2::zeros((rows.len(), self.classes));
        let mut odds = vec![0.0; self.present.len()];
        for (&row, mut probabilities) in rows.iter().zip(probabilities.rows_mut()) {
            odds[0] = 0.0;
            vectorised(
                #[inline(always)]
                || {
                    for (odds, score) in odds[1..].iter_mut().zip(&self.scores) {
                        *odds = score.at(matrix.row(row as usize));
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
        let sound = self.classes == classes
            && self.present.len() == self.scores.len() + 1
            && self.present.is_sorted_by(|a, b| a < b)
            && self.present.iter().all(|&class| (class as usize) < classes)
            && self.scores.iter().all(|score| score.is_sound(columns));
        if sound { Ok(()) } else { Err("the stored weights do not fit the columns and classes".into()) }
    }
}
