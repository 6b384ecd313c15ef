//! Grows one tree of a forest, depth first.
//!
//! Each node owns a stretch of one list of samples, which a split divides in place.

use std::ops::Range;

use super::contest::{Contender, SplitContest};
use super::deck::ColumnDeck;
use super::impurity::Impurity;
use super::leaves::FrequencyTree;
use super::params::ForestValidParams;
use super::samples::{OpenNode, Packing, Sample};
use crate::models::ModelError;
use crate::models::targets::Task;
use crate::models::training::ClassTraining;
use crate::models::trees::ranks::RankedColumn;
use crate::models::trees::tree::TreeSplit;
use crate::support::seed::Rng;

/// How thresholds are chosen.
pub(super) trait Cutter {
    /// Enters the splits of `contenders` in the `contest`. It may reorder and remove them.
    fn try_columns(
        &mut self,
        node: &OpenNode<impl Impurity>,
        samples: &[Sample],
        contenders: &mut Vec<Contender>,
        contest: &mut SplitContest,
        rng: &mut Rng,
    ) -> Result<(), ModelError>;

    /// Moves the samples that the winning `split` sends left to the front, and returns their number.
    fn divide(&self, samples: &mut [Sample], spare: &mut [Sample], split: TreeSplit) -> usize;
}

/// A leaf that has not yet been considered for a split.
struct Bud {
    number: usize,
    samples: Range<usize>,
    depth: usize,
}

/// Holds the buffers that one thread's trees share.
pub(super) struct DepthFirstGrower<'a, I, C> {
    params: &'a ForestValidParams,
    training: &'a ClassTraining<'a>,
    /// Each column's number of ranks.
    heights: Vec<u32>,
    node: OpenNode<'a, I>,
    cutter: C,
    deck: ColumnDeck,
    drawn_per_node: usize,
    contenders: Vec<Contender>,
    samples: Vec<Sample>,
    spare: Vec<Sample>,
}

impl<'a, I: Impurity, C: Cutter> DepthFirstGrower<'a, I, C> {
    pub(super) fn new(
        params: &'a ForestValidParams,
        training: &'a ClassTraining<'a>,
        columns: &[RankedColumn],
        impurity: &'a I,
        cutter: C,
    ) -> Self {
        let rows = training.rows.len();
        let packing = Packing::of(training);
        Self {
            params,
            training,
            heights: columns.iter().map(|column| column.values.len() as u32).collect(),
            node: OpenNode::new(impurity, packing, training.targets.classes, params.min_samples_leaf.min(rows) as u32),
            cutter,
            deck: ColumnDeck::new(columns.len()),
            drawn_per_node: params.drawn_of(columns.len(), Task::Classification),
            contenders: Vec::new(),
            samples: vec![Sample::default(); rows],
            spare: vec![Sample::default(); rows],
        }
    }

    /// `weights` has an entry for each training row, which is 0 if it was not drawn.
    pub(super) fn grow(&mut self, weights: &[u32], rng: &mut Rng) -> Result<FrequencyTree, ModelError> {
        let drawn = self.list_samples(weights);
        self.deck.start_tree();

        let mut grown = FrequencyTree::new(self.training.targets.classes);
        let mut buds = vec![Bud { number: 0, samples: 0..drawn, depth: 0 }];
        while let Some(Bud { number, samples, depth }) = buds.pop() {
            self.node.enter(&self.samples[samples.clone()]);
            let may_split = Some(depth) != self.params.max_depth && self.node.may_split();
            let split = if may_split { self.best_split(samples.clone(), rng)? } else { None };
            let Some(split) = split else {
                grown.set_leaf(number, &self.node.class_weights);
                continue;
            };
            let middle = samples.start + self.cutter.divide(&mut self.samples[samples.clone()], &mut self.spare, split);
            let [left, right] = grown.tree.split(number, split);
            buds.push(Bud { number: right, samples: middle..samples.end, depth: depth + 1 });
            buds.push(Bud { number: left, samples: samples.start..middle, depth: depth + 1 });
        }
        grown.shrink_to_fit();
        Ok(grown)
    }

    /// Puts the rows that have weight at the start of `samples`, and returns their number.
    fn list_samples(&mut self, weights: &[u32]) -> usize {
        let packing = self.node.packing;
        let samples = self.samples.as_mut_slice();
        let mut count = 0;
        for ((&row, &class), &weight) in self.training.rows.iter().zip(self.training.targets.labels).zip(weights) {
            // The row is written even if it was not drawn, since a branch on that would often be mispredicted.
            samples[count] = packing.sample(row, class, weight);
            count += usize::from(weight > 0);
        }
        count
    }

    fn best_split(&mut self, samples: Range<usize>, rng: &mut Rng) -> Result<Option<TreeSplit>, ModelError> {
        let samples = &self.samples[samples];
        let mut contest = SplitContest::new();
        self.deck.start_node();
        let mut draw = 0..self.drawn_per_node;
        // As in scikit-learn, constant columns count as drawn, but drawing goes on until one varies.
        while !contest.any_varies && draw.end <= self.heights.len() {
            self.contenders.clear();
            for drawn in draw.clone() {
                let column = self.deck.deal(rng) as usize;
                let height = self.heights[column] as usize;
                self.contenders.push(Contender { column, drawn, height, bound: f64::MAX });
            }
            self.cutter.try_columns(&self.node, samples, &mut self.contenders, &mut contest, rng)?;
            draw = draw.end..draw.end + 1;
        }
        Ok(contest.best)
    }
}
