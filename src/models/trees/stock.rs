//! Trees grown by linfa-trees.

use linfa::Dataset;
use linfa::traits::Fit;
use linfa_trees::{DecisionTree, DecisionTreeParams, TreeNode};
use ndarray::{Array1, Array2};

use super::tree::{Tree, TreeSplit};
use crate::models::{Matrix, ModelError};

/// Some rows and columns of a matrix, in the form that linfa-trees takes.
pub(super) struct StockTable {
    dataset: Dataset<f64, usize, ndarray::Ix1>,
    columns: Vec<usize>,
}

impl StockTable {
    pub(super) fn new(matrix: &Matrix, rows: &[u32], labels: &[u32], columns: Vec<usize>) -> Self {
        let value = |(row, column): (usize, usize)| f64::from(matrix.row(rows[row] as usize)[columns[column]]);
        let records = Array2::from_shape_fn((rows.len(), columns.len()), value);
        let targets: Array1<usize> = labels.iter().map(|&label| label as usize).collect();
        Self { dataset: Dataset::new(records, targets), columns }
    }

    /// linfa-trees keeps running sums of weights in `f32` and panics if one drifts below zero, so they should be whole.
    pub(super) fn weigh(&mut self, weights: impl Iterator<Item = f32>) {
        self.dataset.weights = weights.collect();
    }

    /// A tree whose leaves hold their own node numbers.
    pub(super) fn grow(&self, params: DecisionTreeParams<f64, usize>) -> Result<Tree<u32>, ModelError> {
        let grown = params.fit(&self.dataset)?;
        let mut tree = Tree::new();
        let mut pending = vec![(grown.root_node(), 0)];
        while let Some((theirs, node)) = pending.pop() {
            let Some(split) = self.split_of(theirs) else { continue };
            for (child, theirs) in tree.split(node, split).into_iter().zip(theirs.children()) {
                tree.set(child, child as u32);
                pending.extend(theirs.as_deref().map(|theirs| (theirs, child)));
            }
        }
        Ok(tree)
    }

    pub(super) fn stump(&self) -> Result<TreeSplit, ModelError> {
        let grown = DecisionTree::params().max_depth(Some(1)).fit(&self.dataset)?;
        Ok(self.split_of(grown.root_node()).unwrap_or(TreeSplit::NONE))
    }

    /// linfa-trees merges leaves that predict one class, but their parent remembers its split.
    fn split_of(&self, node: &TreeNode<f64, usize>) -> Option<TreeSplit> {
        let (column, threshold, impurity_decrease) = node.split();
        (impurity_decrease > 0.0).then(|| TreeSplit::at(self.columns[column], threshold))
    }
}
