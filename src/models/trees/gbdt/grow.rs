//! Grows one regression tree, always splitting the leaf that gains most.
//!
//! Only the smaller child of a split is counted: the larger one's histograms are its parent's less those. Sums are
//! whole numbers, so the tree equals one in which every leaf is counted afresh, on any number of threads.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Range, Sub};

use rand::Rng as _;

use super::bins::{Binned, LANES};
use super::histogram::{BinSplit, Histogram, SplitLimits};
use super::params::GbdtValidParams;
use super::parts::count_in_parts;
use super::sums::{Gradients, Sums};
use crate::models::ModelError;
use crate::models::simd::vectorised;
use crate::models::training::unless_stopped;
use crate::models::trees::draw::below;
use crate::models::trees::partition::partition_on;
use crate::models::trees::tree::Tree;
use crate::models::trees::workers::Workers;
use crate::support::seed::{self, Rng};
use crate::support::stop::Stop;

/// Leaves keep their histograms for subtraction until these take this much memory.
const MAX_KEPT_BYTES: usize = 64 << 20;
/// A leaf with fewer rows times groups than this is not worth handing to other threads.
const MIN_PARALLEL_WORK: usize = 1 << 11;
/// With fewer groups than this for each thread, threads share out a leaf's rows instead.
const MIN_GROUPS_PER_THREAD: usize = 6;

/// The rows of one round.
pub(super) struct Bag {
    pub(super) rows: Vec<u32>,
    /// Trees are fitted to this many of the first rows. The others only take their steps.
    pub(super) drawn: usize,
}

/// A leaf of a finished tree, which has yet to be given its value.
pub(super) struct GrownLeaf<'a> {
    pub(super) node: usize,
    /// The learning rate's share of its Newton step.
    pub(super) newton: f32,
    pub(super) drawn: &'a [u32],
    pub(super) others: &'a [u32],
}

#[derive(Default)]
struct Leaf {
    node: usize,
    depth: usize,
    /// Its part of `BestFirstGrower::rows`.
    rows: Range<usize>,
    /// Its part of the rows there that were not drawn.
    outside: Range<usize>,
    sums: Sums,
    /// The best split, and its lane among those of all groups.
    best: Option<(usize, BinSplit)>,
    /// One histogram for each group, or none if they were not kept.
    histograms: Vec<Histogram>,
}

/// The score of the best split in each lane of a group, for a leaf and for its sibling.
#[derive(Default)]
struct SplitScores {
    own: [f32; LANES],
    sibling: [f32; LANES],
}

pub(super) struct BestFirstGrower<'a> {
    params: &'a GbdtValidParams,
    binned: &'a Binned,
    workers: &'a Workers,
    stop: &'a Stop,
    /// Whether this tree drew each lane.
    drawn: Vec<bool>,
    /// The seed of this tree's random cuts, if cuts are random.
    cut_seed: Option<u64>,
    rows: Vec<u32>,
    spare_rows: Vec<u32>,
    spare_histograms: Vec<Vec<Histogram>>,
    histogram_bytes: usize,
}

impl<'a> BestFirstGrower<'a> {
    pub(super) fn new(params: &'a GbdtValidParams, binned: &'a Binned, workers: &'a Workers, stop: &'a Stop) -> Self {
        let drawn = vec![true; binned.groups.iter().map(|group| group.lanes.len()).sum()];
        Self {
            params,
            binned,
            workers,
            stop,
            drawn,
            cut_seed: None,
            rows: Vec::new(),
            spare_rows: Vec::new(),
            spare_histograms: Vec::new(),
            histogram_bytes: 0,
        }
    }

    /// Fits a tree to the gradients of the drawn rows, and finds the leaves of all.
    pub(super) fn grow(
        &mut self,
        gradients: &Gradients,
        bag: &Bag,
        rng: &mut Rng,
    ) -> Result<(Tree<f32>, Vec<GrownLeaf<'_>>), ModelError> {
        unless_stopped(self.stop)?;
        self.draw_lanes(rng);
        self.cut_seed = self.params.random_cuts.then(|| rng.r#gen());
        self.rows.clone_from(&bag.rows);
        self.spare_rows.resize(bag.rows.len(), 0);
        let sums = bag.rows[..bag.drawn].iter().fold(Sums::default(), |sums, &row| sums + gradients.rows[row as usize]);
        let mut root = Leaf { rows: 0..bag.drawn, outside: bag.drawn..bag.rows.len(), sums, ..Leaf::default() };
        self.examine_alone(gradients, &mut root);

        let mut tree = Tree::new();
        let mut leaves = vec![root];
        // Positive floats are in the same order as their bits.
        let entry = |at: usize, leaf: &Leaf| leaf.best.map(|(_, best)| (best.gain.to_bits(), Reverse(at)));
        let mut queue: BinaryHeap<_> = entry(0, &leaves[0]).into_iter().collect();
        while let Some((_, Reverse(at))) = queue.pop() {
            unless_stopped(self.stop)?;
            let mut smaller = self.split(&mut leaves[at], &mut tree);
            if leaves.len() + 1 < self.params.leaves {
                self.examine_siblings(gradients, &mut smaller, &mut leaves[at]);
                queue.extend(entry(at, &leaves[at]));
                queue.extend(entry(leaves.len(), &smaller));
            } else {
                queue.clear();
            }
            leaves.push(smaller);
        }
        for leaf in &mut leaves {
            self.release(leaf);
        }
        tree.shrink_to_fit();
        Ok((tree, leaves.into_iter().map(|leaf| self.finished(gradients, leaf)).collect()))
    }

    fn finished(&self, gradients: &Gradients, leaf: Leaf) -> GrownLeaf<'_> {
        let gradient = f64::from(leaf.sums.gradient()) / gradients.gradient_scale;
        let hessian = f64::from(leaf.sums.hessian()) / gradients.hessian_scale;
        let newton = -self.params.learning_rate * gradient / (hessian.max(gradients.min_hessian) + self.params.l2);
        GrownLeaf {
            node: leaf.node,
            newton: newton as f32,
            drawn: &self.rows[leaf.rows],
            others: &self.rows[leaf.outside],
        }
    }

    fn draw_lanes(&mut self, rng: &mut Rng) {
        let lanes = self.drawn.len();
        let mut wanted = self.params.max_features.of(lanes);
        for (at, drawn) in self.drawn.iter_mut().enumerate() {
            *drawn = below(rng, lanes - at) < wanted;
            wanted -= usize::from(*drawn);
        }
    }

    /// Makes `leaf` into its child with more rows, which inherits its histograms, and returns the other.
    fn split(&mut self, leaf: &mut Leaf, tree: &mut Tree<f32>) -> Leaf {
        let (lane, best) = leaf.best.take().expect("only leaves with a split are queued");
        let lane = &self.binned.groups[lane / LANES].lanes[lane % LANES];
        let (split, side) = lane.splits[best.bin];
        let bins = lane.bins.as_slice();
        let (first, last) = lane.selected_by(best.bin).into_inner();
        let span = last - first;
        let is_selected = move |row: u32| bins[row as usize].wrapping_sub(first) <= span;
        let mut divide = |part: &Range<usize>| {
            let middle = part.start
                + partition_on(self.workers, &mut self.rows[part.clone()], &mut self.spare_rows, is_selected);
            [part.start..middle, middle..part.end]
        };
        let [selected_rows, other_rows] = divide(&leaf.rows);
        let [selected_outside, other_outside] = divide(&leaf.outside);
        let nodes = tree.split(leaf.node, split);
        let depth = leaf.depth + 1;
        let child = |node, rows, outside, sums| Leaf { node, depth, rows, outside, sums, ..Leaf::default() };
        let selected = child(nodes[side], selected_rows, selected_outside, best.selected);
        let other = child(nodes[1 - side], other_rows, other_outside, leaf.sums - best.selected);
        let (smaller, larger) =
            if selected.rows.len() <= other.rows.len() { (selected, other) } else { (other, selected) };
        *leaf = Leaf { histograms: std::mem::take(&mut leaf.histograms), ..larger };
        smaller
    }

    /// What a split of `leaf` must satisfy, if it may be split at all.
    fn limits(&self, gradients: &Gradients, leaf: &Leaf) -> Option<SplitLimits> {
        let params = self.params;
        if leaf.rows.len() / 2 < params.min_samples_leaf || Some(leaf.depth) == params.max_depth {
            return None;
        }
        let per_row = f64::from(leaf.sums.hessian()) / leaf.rows.len() as f64;
        let min_hessian =
            ((params.min_samples_leaf as f64 - 0.5) * per_row).max(gradients.min_hessian * gradients.hessian_scale);
        // The cap keeps the scan's products within single precision.
        let l2 = (params.l2 * gradients.hessian_scale).min(1e18);
        let cut_seed = self.cut_seed.map(|cut_seed| seed::derive(cut_seed, leaf.node as u64));
        Some(SplitLimits { cut_seed, whole: leaf.sums, min_hessian: min_hessian.ceil() as i32, l2 })
    }

    /// Finds the best split of a leaf by counting its rows.
    fn examine_alone(&mut self, gradients: &Gradients, leaf: &mut Leaf) {
        if self.limits(gradients, leaf).is_some() {
            self.lend_histograms(leaf);
            self.search(gradients, leaf, None);
            self.release_unless_useful(leaf);
        }
    }

    /// Finds the best splits of two new leaves, of which the `larger` may still hold their parent's histograms.
    fn examine_siblings(&mut self, gradients: &Gradients, smaller: &mut Leaf, larger: &mut Leaf) {
        if larger.histograms.is_empty() {
            self.examine_alone(gradients, smaller);
            self.examine_alone(gradients, larger);
            return;
        }
        if self.limits(gradients, larger).is_none() {
            // Then the smaller may not be split either.
            self.release(larger);
            return;
        }
        if self.limits(gradients, smaller).is_some() {
            self.lend_histograms(smaller);
        }
        self.search(gradients, smaller, Some(larger));
        self.release_unless_useful(smaller);
        self.release_unless_useful(larger);
    }

    /// Counts `leaf`, subtracts it from its `sibling` and scans both, a group at a time, while that is in cache.
    fn search(&self, gradients: &Gradients, leaf: &mut Leaf, mut sibling: Option<&mut Leaf>) {
        let own_limits = self.limits(gradients, leaf);
        let sibling_limits = sibling.as_deref().and_then(|sibling| self.limits(gradients, sibling));
        let groups = &self.binned.groups;
        let rows = &self.rows[leaf.rows.clone()];
        let is_large = self.workers.count() > 1 && rows.len() * groups.len() >= MIN_PARALLEL_WORK;
        let is_narrow = groups.len() < MIN_GROUPS_PER_THREAD * self.workers.count();
        let counts_first = is_large && is_narrow && own_limits.is_some();
        if counts_first {
            let searched = groups.iter().zip(&mut leaf.histograms).zip(self.drawn.chunks(LANES));
            let searched = searched.filter(|(_, drawn)| drawn.contains(&true)).map(|(pair, _)| pair).collect();
            count_in_parts(self.workers, searched, rows, &gradients.rows);
        }
        let mut own = leaf.histograms.iter_mut();
        let mut parents = sibling.iter_mut().flat_map(|sibling| &mut sibling.histograms);
        let work = groups
            .iter()
            .zip(self.drawn.chunks(LANES))
            .map(|(group, drawn)| (group, drawn, own.next(), parents.next()));
        let workers = if is_large && !counts_first { self.workers } else { &Workers::new(1) };
        let scores = workers.map(work, |(group, drawn, mut own, parent)| {
            let mut scores = SplitScores::default();
            if !drawn.contains(&true) || self.stop.requested() {
                return scores;
            }
            vectorised(
                #[inline(always)]
                || {
                    if let (Some(own), Some(limits)) = (&mut own, &own_limits) {
                        if !counts_first {
                            own.count(group, rows, &gradients.rows);
                        }
                        scores.own = own.scan(group, drawn, limits);
                    }
                    if let (Some(parent), Some(limits)) = (parent, &sibling_limits) {
                        match own {
                            Some(own) => parent.merge(group, own, Sums::sub),
                            None => parent.update(group, rows, &gradients.rows, Sums::sub),
                        }
                        scores.sibling = parent.scan(group, drawn, limits);
                    }
                },
            );
            scores
        });
        if let Some(limits) = own_limits {
            leaf.best = self.best_split(leaf, &limits, scores.iter().flat_map(|scores| scores.own));
        }
        if let (Some(sibling), Some(limits)) = (sibling, sibling_limits) {
            sibling.best = self.best_split(sibling, &limits, scores.iter().flat_map(|scores| scores.sibling));
        }
    }

    /// The best split in the first drawn lane that has the highest score, and that lane.
    fn best_split(
        &self,
        leaf: &Leaf,
        limits: &SplitLimits,
        scores: impl Iterator<Item = f32>,
    ) -> Option<(usize, BinSplit)> {
        let mut best_lane = None;
        let mut best_score = 0.0;
        for (lane, (&drawn, score)) in self.drawn.iter().zip(scores).enumerate() {
            if drawn && score > best_score {
                best_lane = Some(lane);
                best_score = score;
            }
        }
        let lane = best_lane?;
        let group = lane / LANES;
        let best = vectorised(
            #[inline(always)]
            || leaf.histograms[group].best_in(&self.binned.groups[group], lane % LANES, best_score, limits),
        )?;
        Some((lane, best))
    }

    fn lend_histograms(&mut self, leaf: &mut Leaf) {
        leaf.histograms = self.spare_histograms.pop().unwrap_or_else(|| {
            self.histogram_bytes += self.binned.groups.len() * size_of::<Histogram>();
            vec![Histogram::new(); self.binned.groups.len()]
        });
    }

    /// A leaf keeps its histograms only if it may have children, and while memory allows.
    fn release_unless_useful(&mut self, leaf: &mut Leaf) {
        let short_of_memory = self.spare_histograms.is_empty() && self.histogram_bytes > MAX_KEPT_BYTES;
        if leaf.best.is_none() || short_of_memory {
            self.release(leaf);
        }
    }

    fn release(&mut self, leaf: &mut Leaf) {
        if !leaf.histograms.is_empty() {
            self.spare_histograms.push(std::mem::take(&mut leaf.histograms));
        }
    }
}
