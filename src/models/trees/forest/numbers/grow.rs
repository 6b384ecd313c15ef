//! Grows one tree whose leaves hold means, depth first.
//!
//! Each node owns a stretch of one list of rows, which a split divides in place.

use std::ops::Range;

use super::draw::ColumnDraw;
use super::node::{DrawnRow, Mean, MixedNode};
use super::search::SplitSearch;
use crate::models::simd::vectorised;
use crate::models::targets::Task;
use crate::models::training::unless_stopped;
use crate::models::trees::forest::params::ForestValidParams;
use crate::models::trees::partition::partition;
use crate::models::trees::ranks::RankedColumn;
use crate::models::trees::tree::{Tree, TreeSplit};
use crate::models::{ModelError, Training};
use crate::support::seed::Rng;

/// Holds the buffers that one thread's trees share.
pub(in crate::models::trees::forest) struct MeanGrower<'a> {
    params: &'a ForestValidParams,
    training: &'a Training<'a, &'a [f32]>,
    draw: ColumnDraw,
    search: SplitSearch<'a>,
    rows: Vec<DrawnRow>,
    spare: Vec<DrawnRow>,
}

impl<'a> MeanGrower<'a> {
    /// The training targets must be standardised.
    pub(in crate::models::trees::forest) fn new(
        params: &'a ForestValidParams,
        training: &'a Training<'a, &'a [f32]>,
        columns: &'a [RankedColumn],
    ) -> Self {
        Self {
            params,
            training,
            draw: ColumnDraw::new(columns.len(), params.drawn_of(columns.len(), Task::Regression)),
            search: SplitSearch::new(training.matrix, columns, params.random_thresholds),
            rows: vec![DrawnRow::default(); training.rows.len()],
            spare: vec![DrawnRow::default(); training.rows.len()],
        }
    }

    /// `weights` has an entry for each training row, which is 0 if it was not drawn.
    pub(in crate::models::trees::forest) fn grow(
        &mut self,
        weights: &[u32],
        rng: &mut Rng,
    ) -> Result<Tree<f32>, ModelError> {
        let drawn = self.list_rows(weights);
        self.draw.start_tree();
        vectorised(
            #[inline(always)]
            || self.grow_from(0..drawn, rng),
        )
    }

    /// Puts the rows that have weight at the start of `rows`, and returns their number.
    fn list_rows(&mut self, weights: &[u32]) -> usize {
        let mut count = 0;
        for ((&row, &target), &weight) in self.training.rows.iter().zip(self.training.targets).zip(weights) {
            // The row is written even if it was not drawn, since a branch on that would often be mispredicted.
            self.rows[count] = DrawnRow { residual: 0, weight: weight as i32, row, target };
            count += usize::from(weight > 0);
        }
        count
    }

    #[inline(always)]
    fn grow_from(&mut self, root: Range<usize>, rng: &mut Rng) -> Result<Tree<f32>, ModelError> {
        let mut tree = Tree::new();
        let mut pending = vec![(0, root, 0)];
        while let Some((node, rows, depth)) = pending.pop() {
            let mean = Mean::of(&self.rows[rows.clone()]);
            let has_room = rows.len() / 2 >= self.params.min_samples_leaf && Some(depth) != self.params.max_depth;
            let cut = if has_room && mean.is_mixed { self.best_cut(rows.clone(), &mean, rng)? } else { None };
            let Some(cut) = cut else {
                tree.set(node, mean.value as f32);
                continue;
            };
            let (split, middle) = self.divide(rows.clone(), cut);
            let [left, right] = tree.split(node, split);
            pending.push((right, middle..rows.end, depth + 1));
            pending.push((left, rows.start..middle, depth + 1));
        }
        tree.shrink_to_fit();
        Ok(tree)
    }

    #[inline(always)]
    fn best_cut(&mut self, rows: Range<usize>, mean: &Mean, rng: &mut Rng) -> Result<Option<TreeSplit>, ModelError> {
        let node = MixedNode::new(&mut self.rows[rows], mean, self.params.min_samples_leaf);
        let mut any_varies = false;
        for group in self.draw.first(rng).iter().filter(|group| group.lanes != 0) {
            unless_stopped(self.training.stop)?;
            any_varies |= self.search.try_group(&node, group, rng);
        }
        // As in scikit-learn, constant columns count as drawn, but drawing goes on until one varies.
        while !any_varies && let Some(group) = self.draw.another(rng) {
            unless_stopped(self.training.stop)?;
            any_varies = self.search.try_group(&node, &group, rng);
        }
        Ok(self.search.winner(rng))
    }

    /// Moves the rows that go left to the front. Returns the split for the tree, and where the right's rows start.
    #[inline(always)]
    fn divide(&mut self, rows: Range<usize>, cut: TreeSplit) -> (TreeSplit, usize) {
        let column = cut.column as usize;
        let row_of = self.training.matrix.row_finder();
        let mut next_value = f32::INFINITY;
        let on_the_left = partition(&mut self.rows[rows.clone()], &mut self.spare, |row| {
            let value = row_of(row.row as usize)[column];
            let if_right = if value <= cut.threshold { f32::INFINITY } else { value };
            next_value = if next_value < if_right { next_value } else { if_right };
            value <= cut.threshold
        });
        let split =
            if self.params.random_thresholds { cut } else { TreeSplit::between(column, cut.threshold, next_value) };
        (split, rows.start + on_the_left)
    }
}
