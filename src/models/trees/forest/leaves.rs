//! A tree whose leaves hold class frequencies.

use serde::{Deserialize, Serialize};

use crate::models::trees::tree::Tree;
use crate::models::{Matrix, Training};

/// A leaf lists only the classes it has, so that deep trees with many classes stay small.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct FrequencyTree {
    /// A leaf's value is its class if it has just one. Otherwise it is the number of classes plus a position in `ends`.
    pub(super) tree: Tree<u32>,
    /// Where each mixed leaf's part of `shares` starts, and the last one ends.
    ends: Vec<u32>,
    shares: Vec<(u32, f32)>,
}

impl FrequencyTree {
    pub(super) fn new() -> Self {
        Self { tree: Tree::new(), ends: vec![0], shares: Vec::new() }
    }

    /// Counts the training rows into a tree whose leaves hold their own node numbers.
    pub(super) fn filled(tree: Tree<u32>, training: &Training, draws: &[u32]) -> Self {
        let mut reached = Vec::with_capacity(draws.len());
        tree.descend(training.matrix, training.rows, |at, leaf| reached.push((leaf, at)));
        reached.sort_unstable();
        // linfa-trees can leave a leaf with no rows, which then predicts as the root would.
        let mut filled = Self { tree, ..Self::new() };
        let weights = |rows: &[(u32, usize)]| {
            let mut weights = vec![0; training.classes];
            rows.iter().for_each(|&(_, at)| weights[training.labels[at] as usize] += draws[at]);
            weights
        };
        let root = filled.value(&weights(&reached));
        (0..filled.tree.len()).for_each(|node| filled.tree.set(node, root));
        for rows in reached.chunk_by(|a, b| a.0 == b.0).filter(|rows| rows.iter().any(|&(_, at)| draws[at] > 0)) {
            filled.set_leaf(rows[0].0 as usize, &weights(rows));
        }
        filled
    }

    /// `weights` has an entry for every class.
    pub(super) fn set_leaf(&mut self, leaf: usize, weights: &[u32]) {
        let value = self.value(weights);
        self.tree.set(leaf, value);
    }

    fn value(&mut self, weights: &[u32]) -> u32 {
        let total: u32 = weights.iter().sum();
        if let Some(only) = weights.iter().position(|&weight| weight == total) {
            return only as u32;
        }
        let present = (0..).zip(weights).filter(|(_, weight)| **weight > 0);
        self.shares.extend(present.map(|(class, &weight)| (class, weight as f32 / total as f32)));
        self.ends.push(self.shares.len() as u32);
        (weights.len() + self.ends.len() - 2) as u32
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.tree.shrink_to_fit();
        self.ends.shrink_to_fit();
        self.shares.shrink_to_fit();
    }

    /// Adds each row's leaf frequencies to its `classes` entries of `votes`.
    pub(super) fn vote(&self, matrix: &Matrix, rows: &[u32], votes: &mut [f64], classes: usize) {
        self.tree.descend(matrix, rows, |at, leaf| {
            let votes = &mut votes[at * classes..][..classes];
            let Some(mixed) = (leaf as usize).checked_sub(classes) else { return votes[leaf as usize] += 1.0 };
            for &(class, share) in &self.shares[self.ends[mixed] as usize..self.ends[mixed + 1] as usize] {
                votes[class as usize] += f64::from(share);
            }
        });
    }

    pub(super) fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        let sound = self.ends.last() == Some(&(self.shares.len() as u32))
            && self.ends.is_sorted_by(|a, b| a < b)
            && self.shares.iter().all(|&(class, share)| (class as usize) < classes && share > 0.0 && share <= 1.0);
        if !sound {
            return Err("a tree's class frequencies are malformed".into());
        }
        self.tree.validate(columns, |leaf| (leaf as usize) < classes + self.ends.len() - 1)
    }
}
