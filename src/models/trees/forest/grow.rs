//! Grows one tree of a forest, depth first.

use std::ops::Range;

use super::ForestValidParams;
use super::contest::{Contender, Contest};
use super::impurity::Impurity;
use super::leaves::FrequencyTree;
use super::samples::{Node, Packing, Sample};
use crate::models::trees::params::below;
use crate::models::trees::ranks::RankedColumn;
use crate::models::trees::tree::Split;
use crate::models::{ModelError, Training};
use crate::support::seed::Rng;

/// How thresholds are chosen.
pub(super) trait Cutter {
    /// Enters the splits of `contenders` in the `contest`. It may reorder and remove them.
    fn try_columns(
        &mut self,
        node: &Node<impl Impurity>,
        samples: &[Sample],
        contenders: &mut Vec<Contender>,
        contest: &mut Contest,
        rng: &mut Rng,
    ) -> Result<(), ModelError>;

    /// Moves the samples that the winning `split` sends left to the front, and returns their number.
    fn divide(&self, samples: &mut [Sample], spare: &mut [Sample], split: Split) -> usize;
}

/// Holds the buffers that one thread's trees share.
pub(super) struct Grower<'a, I, C> {
    params: &'a ForestValidParams,
    training: &'a Training<'a>,
    /// Each column's number of ranks.
    heights: Vec<u32>,
    node: Node<'a, I>,
    cutter: C,
    contest: Contest,
    /// Column numbers, of which each node shuffles as many as it draws.
    deck: Vec<u32>,
    drawn_per_node: usize,
    contenders: Vec<Contender>,
    samples: Vec<Sample>,
    spare: Vec<Sample>,
}

impl<'a, I: Impurity, C: Cutter> Grower<'a, I, C> {
    pub(super) fn new(
        params: &'a ForestValidParams,
        training: &'a Training<'a>,
        columns: &[RankedColumn],
        impurity: &'a I,
        cutter: C,
    ) -> Self {
        let samples = vec![Sample::default(); training.rows.len()];
        Self {
            params,
            training,
            heights: columns.iter().map(|column| column.values.len() as u32).collect(),
            node: Node::new(impurity, training.classes, training.rows.len(), params.min_samples_leaf),
            cutter,
            contest: Contest::default(),
            deck: Vec::new(),
            drawn_per_node: params.max_features.of(columns.len()),
            contenders: Vec::new(),
            spare: samples.clone(),
            samples,
        }
    }

    pub(super) fn grow(&mut self, draws: &[u32], rng: &mut Rng) -> Result<FrequencyTree, ModelError> {
        let (packing, mut drawn) = (Packing::new(self.training.classes, draws.len()), 0);
        let samples = self.samples.as_mut_slice();
        for ((&row, &class), &weight) in self.training.rows.iter().zip(self.training.labels).zip(draws) {
            samples[drawn] = packing.sample(row, class, weight);
            drawn += usize::from(weight > 0);
        }
        self.deck.clear();
        self.deck.extend(0..self.heights.len() as u32);
        self.contest.start_tree(self.heights.len());

        let mut grown = FrequencyTree::new(self.training.classes);
        let mut pending = vec![(0, 0..drawn, 0, packing)];
        while let Some((node, range, depth, packing)) = pending.pop() {
            self.node.enter(&mut self.samples[range.clone()], packing);
            let may_split = Some(depth) != self.params.max_depth && self.node.may_split();
            let Some(split) = (if may_split { self.best_split(range.clone(), rng)? } else { None }) else {
                grown.set_leaf(node, &self.node.class_weights);
                continue;
            };
            let middle = range.start + self.cutter.divide(&mut self.samples[range.clone()], &mut self.spare, split);
            let ([left, right], packing) = (grown.tree.split(node, split), self.node.packing);
            pending.extend([
                (right, middle..range.end, depth + 1, packing),
                (left, range.start..middle, depth + 1, packing),
            ]);
        }
        grown.shrink_to_fit();
        Ok(grown)
    }

    fn best_split(&mut self, range: Range<usize>, rng: &mut Rng) -> Result<Option<Split>, ModelError> {
        self.contest.start_node(range.end);
        let (samples, mut draw) = (&self.samples[range], 0..self.drawn_per_node);
        // As in scikit-learn, constant columns count as drawn, but drawing goes on until one varies.
        while !self.contest.any_varies && draw.end <= self.deck.len() {
            self.contenders.clear();
            for drawn in draw.clone() {
                let pick = drawn + below(rng, self.deck.len() - drawn);
                self.deck.swap(drawn, pick);
                let column = self.deck[drawn] as usize;
                if self.contest.may_vary(column) {
                    let height = self.heights[column] as usize;
                    self.contenders.push(Contender { column, drawn, height, bound: f64::MAX });
                }
            }
            self.cutter.try_columns(&self.node, samples, &mut self.contenders, &mut self.contest, rng)?;
            draw = draw.end..draw.end + 1;
        }
        Ok(self.contest.best)
    }
}
