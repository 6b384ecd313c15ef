//! Fitted trees that predict a number: a forest's, or a booster's.

use serde::{Deserialize, Serialize};

use super::tree::{Tree, rows_per_block};
use crate::models::Matrix;
use crate::models::family::PredictsNumbers;

/// It predicts `base` plus `factor` times the sum of the leaves that a row reaches.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TreeSum {
    pub(crate) base: f64,
    pub(crate) factor: f64,
    /// A forest's lowest and highest target, which rounding must not carry it past: a count could come out below 0.
    pub(crate) bounds: Option<[f64; 2]>,
    pub(crate) trees: Vec<Tree<f32>>,
}

impl PredictsNumbers for TreeSum {
    fn numbers(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64> {
        let block = rows_per_block(matrix).max(self.trees.first().map_or(0, Tree::len));
        let mut sums = vec![0.0; rows.len()];
        for (rows, sums) in rows.chunks(block).zip(sums.chunks_mut(block)) {
            for tree in &self.trees {
                tree.descend(matrix, rows, |at, value| sums[at] += f64::from(value));
            }
        }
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
