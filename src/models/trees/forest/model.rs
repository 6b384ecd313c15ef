//! A fitted forest.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::leaves::FrequencyTree;
use crate::models::Matrix;
use crate::models::family::PredictsClasses;
use crate::models::inference_cost::{HasInferenceCost, InferenceCost, keep_share};
use crate::models::trees::tree::rows_per_block;

/// Its probabilities are each class's share of the votes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Forest {
    pub(crate) trees: Vec<FrequencyTree>,
    /// What smoothing adds to each class's votes.
    pub(crate) prior_votes: Vec<f64>,
}

impl HasInferenceCost for Forest {
    fn inference_cost(&self) -> InferenceCost {
        self.trees.iter().map(FrequencyTree::inference_cost).sum()
    }

    fn thin(&mut self, share: f64) {
        let kept = keep_share(&mut self.trees, share);
        for vote in &mut self.prior_votes {
            *vote *= kept;
        }
    }
}

impl PredictsClasses for Forest {
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let classes = self.prior_votes.len();
        // A tree that is too large to stay in cache repays its loading only over as many rows as it has nodes.
        let block = rows_per_block(matrix).max(self.trees[0].tree.len());
        let mut votes = self.prior_votes.repeat(rows.len());
        for (rows, votes) in rows.chunks(block).zip(votes.chunks_mut(block * classes)) {
            for tree in &self.trees {
                tree.vote(matrix, rows, votes, classes);
            }
            for votes in votes.chunks_exact_mut(classes) {
                let total: f64 = votes.iter().sum();
                for vote in votes {
                    *vote /= total;
                }
            }
        }
        Array2::from_shape_vec((rows.len(), classes), votes).expect("there is one vote per row and class")
    }

    fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        let prior = &self.prior_votes;
        let sound = prior.iter().all(|&vote| vote >= 0.0) && prior.iter().sum::<f64>().is_finite();
        if self.trees.is_empty() || prior.len() != classes || !sound {
            return Err("the forest has no trees, or the wrong classes".into());
        }
        self.trees.iter().try_for_each(|tree| tree.validate(columns, classes))
    }
}
