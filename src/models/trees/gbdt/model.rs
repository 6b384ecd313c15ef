//! Gradient-boosted trees that were fitted to classes.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::log_loss;
use crate::models::Matrix;
use crate::models::family::PredictsClasses;
use crate::models::inference_cost::{HasInferenceCost, InferenceCost};
use crate::models::trees::classes::SeenClasses;
use crate::models::trees::leaf_sums;
use crate::models::trees::tree::Tree;

/// Fitted gradient-boosted trees. Its probabilities are the softmax of one score per class.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Gbdt {
    pub(crate) classes: SeenClasses,
    /// Where each boosted score starts. With two classes or one, the first class's score is not boosted but stays 0.
    pub(crate) initial: Vec<f32>,
    /// Round after round, a tree for each boosted score.
    pub(crate) trees: Vec<Tree<f32>>,
}

impl HasInferenceCost for Gbdt {
    fn inference_cost(&self) -> InferenceCost {
        self.trees.iter().map(leaf_sums::inference_cost).sum()
    }

    fn thin(&mut self, share: f64) {
        let rounds = self.trees.len() / self.initial.len().max(1);
        self.trees.truncate(((share * rounds as f64) as usize).max(1) * self.initial.len());
    }
}

impl PredictsClasses for Gbdt {
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let mut initial = vec![0.0; self.classes.count() - self.initial.len()];
        initial.extend(self.initial.iter().map(|&score| f64::from(score)));
        let mut scores = initial.repeat(rows.len());
        leaf_sums::add_leaves(&self.trees, matrix, rows, self.initial.len(), &mut scores);
        self.classes.probabilities(scores)
    }

    fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        self.classes.validate(classes)?;
        let outputs = log_loss::outputs(self.classes.count());
        let whole_rounds = self.trees.len().is_multiple_of(outputs);
        if self.initial.len() != outputs || !whole_rounds || !self.initial.iter().all(|score| score.is_finite()) {
            return Err("the boosted trees do not match their classes".into());
        }
        self.trees.iter().try_for_each(|tree| tree.validate(columns, f32::is_finite))
    }
}
