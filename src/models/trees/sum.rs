//! Fitted trees that predict a number: a forest's, or a booster's.

use serde::{Deserialize, Serialize};

use super::leaf_sums;
use super::tree::Tree;
use crate::models::Matrix;
use crate::models::family::PredictsNumbers;
use crate::models::inference_cost::{HasInferenceCost, InferenceCost, keep_share};

/// It predicts `base` plus `factor` times the sum of the leaves that a row reaches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TreeSum {
    pub(crate) base: f64,
    pub(crate) factor: f64,
    /// A forest's lowest and highest target, which rounding must not carry it past: a count could come out below 0.
    pub(crate) bounds: Option<[f64; 2]>,
    pub(crate) trees: Vec<Tree<f32>>,
}

impl HasInferenceCost for TreeSum {
    fn inference_cost(&self) -> InferenceCost {
        self.trees.iter().map(leaf_sums::inference_cost).sum()
    }

    fn thin(&mut self, share: f64) {
        let (kept, is_forest) = (keep_share(&mut self.trees, share), self.bounds.is_some());
        if is_forest {
            self.factor /= kept;
        }
    }
}

impl PredictsNumbers for TreeSum {
    fn numbers(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64> {
        let mut sums = vec![0.0; rows.len()];
        leaf_sums::add_leaves(&self.trees, matrix, rows, 1, &mut sums);
        let [lowest, highest] = self.bounds.unwrap_or([f64::MIN, f64::MAX]);
        sums.into_iter().map(|sum| (self.base + self.factor * sum).clamp(lowest, highest)).collect()
    }

    fn validate(&self, columns: usize) -> Result<(), String> {
        let is_range = |[lowest, highest]: [f64; 2]| lowest.is_finite() && highest.is_finite() && lowest <= highest;
        if !(self.base.is_finite() && self.factor.is_finite() && self.bounds.is_none_or(is_range)) {
            return Err("the trees' units are malformed".into());
        }
        self.trees.iter().try_for_each(|tree| tree.validate(columns, f32::is_finite))
    }
}
