//! The search for one node's split, a group of columns at a time, by whichever method suits the node.

use rand::Rng as _;

use super::block::{ColumnBlock, Cuts};
use super::draw::{ColumnGroup, lanes_of};
use super::node::{FORBIDDEN, MixedNode, WIDTH, greatest};
use super::sweep::ColumnSweep;
use crate::models::Matrix;
use crate::models::trees::draw::below;
use crate::models::trees::ranks::RankedColumn;
use crate::models::trees::tree::TreeSplit;
use crate::support::seed::Rng;

/// Trying every row as the threshold of a whole group is faster than sweeping in a node of up to `SMALL_NODE` rows,
/// plus `SMALL_NODE_PER_COLUMN` for each column that would be swept.
const SMALL_NODE: usize = 8;
const SMALL_NODE_PER_COLUMN: usize = 2;

pub(super) struct SplitSearch<'a> {
    matrix: &'a Matrix,
    columns: &'a [RankedColumn],
    random_thresholds: bool,
    block: ColumnBlock,
    sweep: ColumnSweep,
    /// The splits that share the greatest gain so far.
    leaders: Vec<TreeSplit>,
    gain: f32,
}

impl<'a> SplitSearch<'a> {
    pub(super) fn new(matrix: &'a Matrix, columns: &'a [RankedColumn], random_thresholds: bool) -> Self {
        Self {
            matrix,
            columns,
            random_thresholds,
            block: ColumnBlock::default(),
            sweep: ColumnSweep::default(),
            leaders: Vec::new(),
            gain: 0.0,
        }
    }

    /// Returns whether any of its drawn columns varies.
    #[inline(always)]
    pub(super) fn try_group(&mut self, node: &MixedNode, group: &ColumnGroup, rng: &mut Rng) -> bool {
        self.block.load(node, group, self.matrix, self.columns);
        let varying = group.lanes & self.block.varying();
        if varying == 0 {
            return false;
        }
        if self.random_thresholds {
            let cuts = self.random_cuts(node, varying, rng);
            self.enter_cuts(group, varying, &cuts);
            return true;
        }
        let many_valued = if node.rows.len() == 2 { 0 } else { self.many_valued(group, varying) };
        let small_node = SMALL_NODE + SMALL_NODE_PER_COLUMN * many_valued.count_ones() as usize;
        if many_valued != 0 && node.rows.len() <= small_node {
            self.enter_cuts(group, varying, &self.block.best_cuts(node));
            return true;
        }
        if varying != many_valued {
            self.enter_cuts(group, varying & !many_valued, &self.block.cuts_at(node, self.block.lows));
        }
        for column in lanes_of(many_valued).map(|lane| group.columns[lane]) {
            if let Some((gain, threshold)) = self.sweep.best_cut(node, &self.columns[column as usize], self.gain) {
                self.raise_to(gain);
                self.leaders.push(TreeSplit { column, threshold });
            }
        }
        true
    }

    /// One of the best splits, at random, which ends this node's search. Except in extra trees, its threshold is the
    /// highest value on its left.
    #[inline(always)]
    pub(super) fn winner(&mut self, rng: &mut Rng) -> Option<TreeSplit> {
        let winner = self.leaders.get(below(rng, self.leaders.len())).copied();
        self.leaders.clear();
        self.gain = 0.0;
        winner
    }

    /// Those of `lanes` whose column has more than one threshold.
    #[inline(always)]
    fn many_valued(&self, group: &ColumnGroup, lanes: u16) -> u16 {
        let has_many = |lane: usize| self.columns[group.columns[lane] as usize].values.len() > 2;
        lanes_of(lanes).fold(0, |many, lane| many | u16::from(has_many(lane)) << lane)
    }

    #[inline(always)]
    fn random_cuts(&self, node: &MixedNode, lanes: u16, rng: &mut Rng) -> Cuts {
        let mut thresholds = self.block.lows;
        for lane in lanes_of(lanes) {
            let (low, high) = (self.block.lows[lane], self.block.highs[lane]);
            let threshold = (f64::from(low) + (f64::from(high) - f64::from(low)) * rng.r#gen::<f64>()) as f32;
            thresholds[lane] = if threshold < high { threshold } else { low };
        }
        self.block.cuts_at(node, thresholds)
    }

    #[inline(always)]
    fn enter_cuts(&mut self, group: &ColumnGroup, lanes: u16, cuts: &Cuts) {
        let mut gains = cuts.gains;
        for (lane, gain) in gains.iter_mut().enumerate() {
            *gain = if lanes & 1 << lane == 0 { FORBIDDEN } else { *gain };
        }
        let best = greatest(&gains);
        if best < self.gain {
            return;
        }
        self.raise_to(best);
        let leading = (0..WIDTH).fold(0, |leading, lane| leading | u16::from(gains[lane] == best) << lane);
        for lane in lanes_of(leading) {
            self.leaders.push(TreeSplit { column: group.columns[lane], threshold: cuts.thresholds[lane] });
        }
    }

    #[inline(always)]
    fn raise_to(&mut self, gain: f32) {
        if gain > self.gain {
            self.leaders.clear();
            self.gain = gain;
        }
    }
}
