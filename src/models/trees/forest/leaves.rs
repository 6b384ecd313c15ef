//! A tree whose leaves hold class frequencies.

use serde::{Deserialize, Serialize};

use crate::models::training::ClassTraining;
use crate::models::trees::tree::Tree;
use crate::models::{InferenceCost, Matrix};

/// With more classes than this, a leaf lists only those it has, so that deep trees stay small.
const MAX_DENSE_CLASSES: usize = 16;
const VOTE_NANOSECONDS: f64 = 5.0;

/// The leaves' class frequencies, each set under a number. The first numbers stand for the pure leaves of each class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Frequencies {
    /// Every class's share, one number after another.
    Dense(Vec<f32>),
    /// Only the mixed leaves. `ends` has where each one's part of `shares` starts, and the last one ends.
    Sparse { ends: Vec<u32>, shares: Vec<(u32, f32)> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FrequencyTree {
    /// A leaf's value is the number of its frequencies.
    pub(crate) tree: Tree<u32>,
    pub(crate) frequencies: Frequencies,
}

impl FrequencyTree {
    pub(super) fn new(classes: usize) -> Self {
        let frequencies = if classes <= MAX_DENSE_CLASSES {
            Frequencies::Dense((0..classes * classes).map(|at| f32::from(at % (classes + 1) == 0)).collect())
        } else {
            Frequencies::Sparse { ends: vec![0], shares: Vec::new() }
        };
        Self { tree: Tree::new(), frequencies }
    }

    /// Counts the training rows into a tree whose leaves hold their own node numbers.
    pub(super) fn filled(tree: Tree<u32>, training: &ClassTraining, row_weights: &[u32]) -> Self {
        let mut reached = Vec::with_capacity(row_weights.len());
        tree.descend(training.matrix, training.rows, |at, leaf| reached.push((leaf, at)));
        reached.sort_unstable();
        let mut filled = Self { tree, ..Self::new(training.targets.classes) };
        let weights = |rows: &[(u32, usize)]| {
            let mut weights = vec![0; training.targets.classes];
            for &(_, at) in rows {
                weights[training.targets.labels[at] as usize] += row_weights[at];
            }
            weights
        };
        // linfa-trees can leave a leaf with no rows, which then predicts as the root would.
        let root = filled.value(&weights(&reached));
        for node in 0..filled.tree.len() {
            filled.tree.set(node, root);
        }
        for rows in reached.chunk_by(|a, b| a.0 == b.0).filter(|rows| rows.iter().any(|&(_, at)| row_weights[at] > 0)) {
            filled.set_leaf(rows[0].0 as usize, &weights(rows));
        }
        filled
    }

    /// `weights` has an entry for every class.
    pub(super) fn set_leaf(&mut self, leaf: usize, weights: &[u32]) {
        let value = self.value(weights);
        self.tree.set(leaf, value);
    }

    /// The number of these frequencies, which are stored unless they are of one class.
    fn value(&mut self, weights: &[u32]) -> u32 {
        let total: u32 = weights.iter().sum();
        if let Some(only) = weights.iter().position(|&weight| weight == total) {
            return only as u32;
        }
        let all = weights.iter().map(|&weight| weight as f32 / total as f32);
        match &mut self.frequencies {
            Frequencies::Dense(shares) => {
                shares.extend(all);
                (shares.len() / weights.len() - 1) as u32
            }
            Frequencies::Sparse { ends, shares } => {
                shares.extend((0..).zip(all).filter(|&(_, share)| share > 0.0));
                ends.push(shares.len() as u32);
                (weights.len() + ends.len() - 2) as u32
            }
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.tree.shrink_to_fit();
        match &mut self.frequencies {
            Frequencies::Dense(shares) => shares.shrink_to_fit(),
            Frequencies::Sparse { shares, .. } => shares.shrink_to_fit(),
        }
    }

    /// Adds each row's leaf frequencies to its `classes` entries of `votes`.
    pub(super) fn vote(&self, matrix: &Matrix, rows: &[u32], votes: &mut [f64], classes: usize) {
        match &self.frequencies {
            Frequencies::Dense(shares) => self.tree.descend(matrix, rows, |at, leaf| {
                let shares = &shares[leaf as usize * classes..][..classes];
                for (vote, &share) in votes[at * classes..][..classes].iter_mut().zip(shares) {
                    *vote += f64::from(share);
                }
            }),
            Frequencies::Sparse { ends, shares } => self.tree.descend(matrix, rows, |at, leaf| {
                let votes = &mut votes[at * classes..][..classes];
                let Some(mixed) = (leaf as usize).checked_sub(classes) else {
                    votes[leaf as usize] += 1.0;
                    return;
                };
                for &(class, share) in &shares[ends[mixed] as usize..ends[mixed + 1] as usize] {
                    votes[class as usize] += f64::from(share);
                }
            }),
        }
    }

    pub(super) fn inference_cost(&self) -> InferenceCost {
        let bytes = match &self.frequencies {
            Frequencies::Dense(shares) => size_of_val(&shares[..]),
            Frequencies::Sparse { ends, shares } => size_of_val(&ends[..]) + size_of_val(&shares[..]),
        };
        self.tree.inference_cost() + InferenceCost { bytes: bytes as f64, nanoseconds: VOTE_NANOSECONDS }
    }

    pub(super) fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        let is_share = |share: &f32| (0.0..=1.0).contains(share);
        let count = match &self.frequencies {
            Frequencies::Dense(shares) => {
                let sound =
                    |leaf: &[f32]| leaf.len() == classes && leaf.iter().all(is_share) && leaf.iter().sum::<f32>() > 0.5;
                shares.chunks(classes).all(sound).then(|| shares.len() / classes)
            }
            Frequencies::Sparse { ends, shares } => {
                let sound = ends.last() == Some(&(shares.len() as u32))
                    && ends.is_sorted_by(|a, b| a < b)
                    && shares
                        .iter()
                        .all(|(class, share)| (*class as usize) < classes && is_share(share) && *share > 0.0);
                sound.then(|| classes + ends.len() - 1)
            }
        };
        let count = count.ok_or("a tree's class frequencies are malformed")?;
        self.tree.validate(columns, |leaf| (leaf as usize) < count)
    }
}
