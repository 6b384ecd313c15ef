//! Fitted AdaBoost.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::models::Matrix;
use crate::models::family::PredictsClasses;
use crate::models::inference_cost::{HasInferenceCost, InferenceCost};
use crate::models::trees::classes::SeenClasses;
use crate::models::trees::tree::TreeSplit;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stump {
    pub(crate) split: TreeSplit,
    /// What it adds to each class's score on the left, then on the right.
    pub(crate) votes: Vec<f64>,
}

/// Fitted AdaBoost. Its probabilities are the softmax of the stumps' votes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AdaBoost {
    pub(crate) classes: SeenClasses,
    pub(crate) stumps: Vec<Stump>,
}

impl HasInferenceCost for AdaBoost {
    fn inference_cost(&self) -> InferenceCost {
        self.stumps.iter().map(|stump| InferenceCost::of_weights(2 + 2 * stump.votes.len())).sum()
    }
}

impl PredictsClasses for AdaBoost {
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let classes = self.classes.count();
        let mut scores = vec![0.0; rows.len() * classes];
        for (&row, scores) in rows.iter().zip(scores.chunks_exact_mut(classes)) {
            let row = matrix.row(row as usize);
            for stump in &self.stumps {
                let votes = &stump.votes[stump.split.side(row) * classes..];
                for (score, vote) in scores.iter_mut().zip(votes) {
                    *score += vote;
                }
            }
        }
        self.classes.probabilities(scores)
    }

    fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        self.classes.validate(classes)?;
        let sound = |stump: &Stump| {
            (stump.split.column as usize) < columns
                && stump.votes.len() == 2 * self.classes.count()
                && stump.votes.iter().all(|vote| vote.abs() <= -f64::EPSILON.ln())
        };
        if self.stumps.iter().all(sound) { Ok(()) } else { Err("a stump is malformed".into()) }
    }
}
