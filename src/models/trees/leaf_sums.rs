//! Predicting with many small trees.
//!
//! Following one row down a tree waits for a load at every step. Here a block of rows meets every split of a tree in
//! turn, parents first, and those that stand at that node move on. That is more comparisons, but they are vector
//! instructions that wait for nothing. Each row must end at the leaf that [`Tree::descend`] finds.

use pulp::{Arch, Simd, WithSimd};

use super::tree::{Node, Tree, TreeSplit, rows_per_block};
use crate::models::simd::vectors;
use crate::models::{InferenceCost, Matrix};

const ROWS: usize = 64;
/// This many vectors of rows go through a tree together, with their nodes in registers.
const VECTORS: usize = 4;
/// For a tree with more nodes than this, following each row down is faster.
const MOST_NODES: usize = 512;

/// Adds each tree's leaf to each row's `outputs` sums, of which the trees take the last `boosted` in turn.
pub(super) fn add_leaves(trees: &[Tree<f32>], matrix: &Matrix, rows: &[u32], boosted: usize, sums: &mut [f64]) {
    let outputs = sums.len() / rows.len().max(1);
    let turns = (outputs.saturating_sub(boosted)..outputs).cycle();
    // There must also be enough work to repay listing the splits and transposing the rows.
    if rows.len() >= ROWS / 4
        && trees.iter().all(|tree| tree.len() <= MOST_NODES)
        && 4 * trees.len() >= matrix.columns()
    {
        let arch = Arch::new();
        let forks: Vec<Vec<Fork>> = trees.iter().map(forks_of).collect();
        let mut block = Block::new(matrix.columns(), outputs);
        for (rows, sums) in rows.chunks(ROWS).zip(sums.chunks_mut(ROWS * outputs.max(1))) {
            block.load(matrix, rows, sums);
            for ((tree, forks), output) in trees.iter().zip(&forks).zip(turns.clone()) {
                let leaves = arch.dispatch(Walk { forks, columns: &block.columns });
                for (sum, leaf) in block.sums[output].iter_mut().zip(leaves) {
                    *sum += f64::from(tree.nodes[leaf as usize].value);
                }
            }
            block.store(sums);
        }
    } else {
        let block = rows_per_block(matrix).max(trees.first().map_or(0, Tree::len));
        for (rows, sums) in rows.chunks(block).zip(sums.chunks_mut(block * outputs.max(1))) {
            for (tree, output) in trees.iter().zip(turns.clone()) {
                tree.descend(matrix, rows, |at, value| sums[at * outputs + output] += f64::from(value));
            }
        }
    }
}

/// The inference cost of one tree in [`add_leaves`].
pub(super) fn inference_cost(tree: &Tree<f32>) -> InferenceCost {
    const NANOSECONDS_PER_TREE: f64 = 1.0;
    const NANOSECONDS_PER_NODE: f64 = 0.05;
    let descent = tree.inference_cost();
    let nanoseconds = NANOSECONDS_PER_TREE + NANOSECONDS_PER_NODE * tree.len() as f64;
    if tree.len() <= MOST_NODES { InferenceCost { nanoseconds, ..descent } } else { descent }
}

/// A node that is no leaf.
struct Fork {
    number: u32,
    split: TreeSplit,
    left: u32,
}

fn forks_of(tree: &Tree<f32>) -> Vec<Fork> {
    let fork = |(&Node { split, left, .. }, number)| (left != number).then_some(Fork { number, split, left });
    tree.nodes.iter().zip(0..).filter_map(fork).collect()
}

/// One tree's work on one block.
struct Walk<'a> {
    forks: &'a [Fork],
    columns: &'a [[f32; ROWS]],
}

impl WithSimd for Walk<'_> {
    /// Each row's leaf.
    type Output = [u32; ROWS];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [u32; ROWS] {
        let mut leaves = [0; ROWS];
        for (part, ends) in S::as_mut_simd_u32s(&mut leaves).0.chunks_exact_mut(VECTORS).enumerate() {
            let mut standing = [simd.splat_u32s(0); VECTORS];
            for &Fork { number, split, left } in self.forks {
                let values = &vectors::<S>(&self.columns[split.column as usize])[part * VECTORS..][..VECTORS];
                for (at, &values) in standing.iter_mut().zip(values) {
                    let goes_right = simd.greater_than_f32s(values, simd.splat_f32s(split.threshold));
                    let child = simd.select_u32s(goes_right, simd.splat_u32s(left + 1), simd.splat_u32s(left));
                    *at = simd.select_u32s(simd.equal_u32s(*at, simd.splat_u32s(number)), child, *at);
                }
            }
            ends.copy_from_slice(&standing);
        }
        leaves
    }
}

/// Up to `ROWS` rows, column by column. Places beyond the last row hold what earlier rows left, which nothing reads.
struct Block {
    columns: Vec<[f32; ROWS]>,
    sums: Vec<[f64; ROWS]>,
}

impl Block {
    fn new(columns: usize, outputs: usize) -> Self {
        Self { columns: vec![[0.0; ROWS]; columns], sums: vec![[0.0; ROWS]; outputs] }
    }

    fn load(&mut self, matrix: &Matrix, rows: &[u32], sums: &[f64]) {
        for (place, (&row, sums)) in rows.iter().zip(sums.chunks_exact(self.sums.len())).enumerate() {
            for (column, &value) in self.columns.iter_mut().zip(matrix.row(row as usize)) {
                column[place] = value;
            }
            for (output, &sum) in self.sums.iter_mut().zip(sums) {
                output[place] = sum;
            }
        }
    }

    fn store(&self, sums: &mut [f64]) {
        for (place, sums) in sums.chunks_exact_mut(self.sums.len()).enumerate() {
            for (sum, output) in sums.iter_mut().zip(&self.sums) {
                *sum = output[place];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::Rng as _;

    use super::*;
    use crate::models::trees::tree::TreeSplit;
    use crate::support::seed::{self, Rng};
    use crate::support::testing::seeded;

    fn random_tree(splits: usize, rng: &mut Rng) -> Tree<f32> {
        let (mut tree, mut leaves) = (Tree::new(), vec![0]);
        for _ in 0..splits {
            let leaf = leaves.swap_remove(rng.gen_range(0..leaves.len()));
            let split = TreeSplit { column: rng.gen_range(0..3), threshold: rng.gen_range(0..9) as f32 };
            leaves.extend(tree.split(leaf, split));
        }
        for leaf in leaves {
            tree.set(leaf, rng.r#gen());
        }
        tree
    }

    fn leaf_value(tree: &Tree<f32>, row: &[f32]) -> f64 {
        let mut node = 0;
        while let Some((split, children)) = tree.branch(node) {
            node = children[split.side(row)];
        }
        tree.nodes[node].value.into()
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn the_sums_are_those_of_walking_each_row_down(rows in 0..150_usize, splits in 0..300_usize, seed: u64) {
            let mut rng = seed::rng(seed);
            let trees: Vec<_> = (0..4).map(|_| random_tree(splits, &mut rng)).collect();
            let matrix = Matrix::new(Vec::from_iter((0..3 * rows).map(|_| rng.gen_range(0..10) as f32)), rows, 3);
            let mut sums = vec![0.5; 3 * rows];
            add_leaves(&trees, &matrix, &matrix.all_rows(), 2, &mut sums);
            for (row, sums) in sums.chunks(3).enumerate() {
                let leaf = |tree: usize| leaf_value(&trees[tree], matrix.row(row));
                prop_assert_eq!(sums, [0.5, 0.5 + leaf(0) + leaf(2), 0.5 + leaf(1) + leaf(3)]);
            }
        }
    }
}
