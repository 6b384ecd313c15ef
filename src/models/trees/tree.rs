//! One decision tree, whoever grew it.

use serde::{Deserialize, Serialize};

use crate::models::{InferenceCost, Matrix};

/// A question about a row. It goes left when its value in `column` is at most `threshold`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Split")]
pub(crate) struct TreeSplit {
    pub(crate) column: u32,
    pub(crate) threshold: f32,
}

impl TreeSplit {
    /// Sends every row left.
    pub(super) const NONE: Self = Self { column: 0, threshold: f32::MAX };

    /// Sends the same `f32` values left as a threshold in double precision does.
    pub(super) fn at(column: usize, threshold: f64) -> Self {
        let nearest = threshold as f32;
        let threshold = if f64::from(nearest) > threshold { nearest.next_down() } else { nearest };
        Self { column: column as u32, threshold }
    }

    pub(super) fn between(column: usize, low: f32, high: f32) -> Self {
        Self::at(column, f64::from(low).midpoint(high.into()))
    }

    /// 0 for left, 1 for right.
    #[inline]
    pub(super) fn side(self, row: &[f32]) -> usize {
        usize::from(row[self.column as usize] > self.threshold)
    }
}

/// The right child follows the left one. A leaf is its own left child, so that a descent needs no branch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Node<V> {
    pub(crate) split: TreeSplit,
    pub(crate) left: u32,
    pub(crate) value: V,
}

/// Nodes are numbered from 0, the root, and children come after their parent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tree<V> {
    pub(crate) nodes: Vec<Node<V>>,
}

impl<V: Copy + Default> Tree<V> {
    /// A single leaf.
    pub(super) fn new() -> Self {
        Self { nodes: vec![Self::leaf(0)] }
    }

    fn leaf(node: usize) -> Node<V> {
        Node { split: TreeSplit::NONE, left: node as u32, value: V::default() }
    }

    /// Gives a leaf two children, and returns their numbers.
    pub(super) fn split(&mut self, node: usize, split: TreeSplit) -> [usize; 2] {
        let children = [self.nodes.len(), self.nodes.len() + 1];
        self.nodes[node] = Node { split, left: children[0] as u32, value: V::default() };
        self.nodes.extend(children.map(Self::leaf));
        children
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// A node's split and children, unless it is a leaf.
    #[cfg(test)]
    pub(super) fn branch(&self, node: usize) -> Option<(TreeSplit, [usize; 2])> {
        let left = self.nodes[node].left as usize;
        (left != node).then_some((self.nodes[node].split, [left, left + 1]))
    }

    pub(super) fn set(&mut self, leaf: usize, value: V) {
        self.nodes[leaf].value = value;
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.nodes.shrink_to_fit();
    }

    /// Calls `reached` with each position in `rows`, in order, and the value of that row's leaf.
    #[inline]
    pub(super) fn descend(&self, matrix: &Matrix, rows: &[u32], mut reached: impl FnMut(usize, V)) {
        // Each step waits for two loads, so many rows go down together. Every few steps, those at a leaf drop out.
        const ABREAST: usize = 128;
        const STEPS: usize = 5;
        let mut walkers = [Walker::default(); ABREAST];
        let mut leaves = [0; ABREAST];
        for (block, rows) in rows.chunks(ABREAST).enumerate() {
            for ((walker, &row), place) in walkers.iter_mut().zip(rows).zip(0..) {
                *walker = Walker { values: matrix.row(row as usize), place, node: 0 };
            }
            let mut walking = rows.len();
            while walking > 0 {
                for _ in 0..STEPS {
                    for walker in &mut walkers[..walking] {
                        let node = &self.nodes[walker.node as usize];
                        walker.node = node.left + node.split.side(walker.values) as u32;
                    }
                }
                // A bit for each walker that is not at a leaf.
                let mut unfinished = 0_u128;
                for walker in walkers[..walking].iter().rev() {
                    unfinished = unfinished << 1 | u128::from(self.nodes[walker.node as usize].left != walker.node);
                }
                for walker in &walkers[..walking] {
                    leaves[walker.place as usize] = walker.node;
                }
                walking = unfinished.count_ones() as usize;
                for kept in 0..walking {
                    walkers[kept] = walkers[unfinished.trailing_zeros() as usize];
                    unfinished &= unfinished - 1;
                }
            }
            for (at, &node) in leaves[..rows.len()].iter().enumerate() {
                reached(block * ABREAST + at, self.nodes[node as usize].value);
            }
        }
    }

    /// The inference cost of [`Self::descend`]. Trees are unbalanced, so the typical depth is more than a balanced
    /// tree's.
    pub(super) fn inference_cost(&self) -> InferenceCost {
        const NANOSECONDS_PER_DOUBLING: f64 = 3.0;
        let nanoseconds = NANOSECONDS_PER_DOUBLING * (self.len() as f64).log2();
        InferenceCost { bytes: size_of_val(&self.nodes[..]) as f64, nanoseconds }
    }

    /// Checks that every descent ends, at a leaf whose value is `sound`.
    pub(super) fn validate(&self, columns: usize, sound: impl Fn(V) -> bool) -> Result<(), String> {
        let sound = |(at, node): (usize, &Node<V>)| match node.left as usize {
            left if left == at => node.split == TreeSplit::NONE && sound(node.value),
            left => left > at && left < self.nodes.len() - 1 && (node.split.column as usize) < columns,
        };
        let sound = !self.nodes.is_empty() && self.nodes.iter().enumerate().all(sound);
        if sound { Ok(()) } else { Err("a tree is malformed".into()) }
    }
}

/// A row on its way down a tree.
#[derive(Clone, Copy, Default)]
struct Walker<'a> {
    values: &'a [f32],
    /// Its position among the rows that set out together.
    place: u32,
    node: u32,
}

/// How many rows to take through all the trees at a time: few enough for their values to stay in cache.
pub(super) fn rows_per_block(matrix: &Matrix) -> usize {
    ((1 << 16) / matrix.columns().max(1)).max(32).next_multiple_of(8)
}
