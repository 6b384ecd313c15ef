//! Grows one regression tree, always splitting the leaf that gains most.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Range, Sub};

use super::GbdtValidParams;
use super::bins::Binned;
use super::histogram::{Candidate, Histogram, LANES, Limits, Sums};
use super::scores::Gradients;
use crate::models::ModelError;
use crate::models::simd::vectorised;
use crate::models::training::unless_stopped;
use crate::models::trees::loops::partition;
use crate::models::trees::params::below;
use crate::models::trees::tree::Tree;
use crate::models::trees::workers::Workers;
use crate::support::seed::Rng;
use crate::support::stop::Stop;

/// As in LightGBM, no leaf has a smaller hessian.
const MIN_HESSIAN: f64 = 1e-3;
/// Leaves keep their histograms for subtraction until these take this much memory.
const MAX_KEPT_BYTES: usize = 64 << 20;
/// A leaf with fewer rows times groups than this is not worth waking other threads for.
const MIN_PARALLEL_WORK: usize = 1 << 16;

struct Leaf {
    node: usize,
    depth: usize,
    /// Its part of `Grower::rows`.
    rows: Range<usize>,
    /// Its part of the rows that follow the bag there, which only need their steps.
    outside: Range<usize>,
    sums: Sums,
    /// The best split, and its lane among those of all groups.
    best: Option<(usize, Candidate)>,
    /// One per group, or none.
    histograms: Vec<Histogram>,
}

pub(super) struct Grower<'a> {
    params: &'a GbdtValidParams,
    binned: &'a Binned,
    workers: &'a Workers,
    stop: &'a Stop,
    /// Whether this tree drew each lane.
    drawn: Vec<bool>,
    rows: Vec<u32>,
    spare_rows: Vec<u32>,
    spare_histograms: Vec<Vec<Histogram>>,
    histogram_bytes: usize,
}

impl<'a> Grower<'a> {
    pub(super) fn new(params: &'a GbdtValidParams, binned: &'a Binned, workers: &'a Workers, stop: &'a Stop) -> Self {
        let drawn = vec![true; binned.groups.iter().map(|group| group.lanes.len()).sum()];
        let (rows, spare_rows, spare_histograms) = Default::default();
        Self { params, binned, workers, stop, drawn, rows, spare_rows, spare_histograms, histogram_bytes: 0 }
    }

    /// Fits a tree to the gradients of the first `drawn` of `rows`, and adds its steps to the `scores` of all.
    pub(super) fn grow(
        &mut self,
        gradients: &Gradients,
        (rows, drawn): (&[u32], usize),
        scores: &mut [f32],
        rng: &mut Rng,
    ) -> Result<Tree<f32>, ModelError> {
        unless_stopped(self.stop)?;
        self.draw_lanes(rng);
        rows.clone_into(&mut self.rows);
        self.spare_rows.resize(rows.len(), 0);
        let sums = rows[..drawn].iter().fold(Sums::default(), |sums, &row| sums + gradients.rows[row as usize]);
        let mut root = Leaf {
            node: 0,
            depth: 0,
            rows: 0..drawn,
            outside: drawn..rows.len(),
            sums,
            best: None,
            histograms: Vec::new(),
        };
        self.examine(gradients, &mut root, None);

        let (mut tree, mut leaves) = (Tree::new(), vec![root]);
        // Positive floats are in the same order as their bits.
        let entry = |at: usize, leaf: &Leaf| leaf.best.map(|(_, best)| (best.gain.to_bits(), Reverse(at)));
        let mut queue: BinaryHeap<_> = entry(0, &leaves[0]).into_iter().collect();
        while let Some((_, Reverse(at))) = queue.pop() {
            unless_stopped(self.stop)?;
            let mut smaller = self.split(&mut leaves[at], &mut tree);
            if leaves.len() + 1 < self.params.leaves {
                self.examine(gradients, &mut smaller, Some(&mut leaves[at]));
                queue.extend(entry(at, &leaves[at]).into_iter().chain(entry(leaves.len(), &smaller)));
            } else {
                queue.clear();
            }
            leaves.push(smaller);
        }
        for mut leaf in leaves {
            let gradient = f64::from(leaf.sums.gradient()) / gradients.gradient_scale;
            let hessian = f64::from(leaf.sums.hessian()) / gradients.hessian_scale;
            let step = (-self.params.learning_rate * gradient / (hessian.max(MIN_HESSIAN) + self.params.l2)) as f32;
            tree.set(leaf.node, step);
            for part in [&leaf.rows, &leaf.outside] {
                self.rows[part.clone()].iter().for_each(|&row| scores[row as usize] += step);
            }
            self.release(&mut leaf);
        }
        tree.shrink_to_fit();
        Ok(tree)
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
        let ((split, side), bins) = (lane.splits[best.bin], lane.bins.as_slice());
        let (first, last) = lane.selected_by(best.bin).into_inner();
        let is_selected = move |row: u32| bins[row as usize].wrapping_sub(first) <= last - first;
        let [(selected, rest), (selected_outside, rest_outside)] = [&leaf.rows, &leaf.outside].map(|part| {
            let middle = part.start + partition(&mut self.rows[part.clone()], &mut self.spare_rows, is_selected);
            (part.start..middle, middle..part.end)
        });
        let nodes = tree.split(leaf.node, split);
        let mut children = [
            (nodes[side], selected, selected_outside, best.selected),
            (nodes[1 - side], rest, rest_outside, leaf.sums - best.selected),
        ];
        children.sort_by_key(|(_, rows, ..)| rows.len());
        let [(node, rows, outside, sums), larger] = children;
        (leaf.node, leaf.rows, leaf.outside, leaf.sums) = larger;
        leaf.depth += 1;
        Leaf { node, depth: leaf.depth, rows, outside, sums, best: None, histograms: Vec::new() }
    }

    /// What a split of `leaf` must satisfy, if it may be split at all.
    fn limits(&self, gradients: &Gradients, leaf: &Leaf) -> Option<Limits> {
        let (params, rows) = (self.params, leaf.rows.len());
        let per_row = f64::from(leaf.sums.hessian()) / rows as f64;
        let min_hessian = ((params.min_samples_leaf as f64 - 0.5) * per_row).max(MIN_HESSIAN * gradients.hessian_scale);
        // The cap keeps the scan's products within single precision.
        let l2 = (params.l2 * gradients.hessian_scale).min(1e18);
        (rows / 2 >= params.min_samples_leaf && Some(leaf.depth) != params.max_depth).then_some(Limits {
            whole: leaf.sums,
            min_hessian: min_hessian.ceil() as i32,
            l2,
        })
    }

    /// Finds the best splits of `leaf` and of its larger sibling, which may still hold their parent's histograms.
    fn examine(&mut self, gradients: &Gradients, leaf: &mut Leaf, sibling: Option<&mut Leaf>) {
        match sibling {
            Some(sibling) if sibling.histograms.is_empty() => {
                self.examine(gradients, leaf, None);
                self.examine(gradients, sibling, None);
            }
            Some(sibling) if self.limits(gradients, sibling).is_none() => self.release(sibling),
            None if self.limits(gradients, leaf).is_none() => {}
            mut sibling => {
                if self.limits(gradients, leaf).is_some() {
                    leaf.histograms = self.spare_histograms.pop().unwrap_or_else(|| {
                        self.histogram_bytes += self.binned.groups.len() * size_of::<Histogram>();
                        vec![Histogram::new(); self.binned.groups.len()]
                    });
                }
                self.search(gradients, leaf, sibling.as_deref_mut());
                for leaf in [Some(leaf), sibling].into_iter().flatten() {
                    if leaf.best.is_none()
                        || (self.spare_histograms.is_empty() && self.histogram_bytes > MAX_KEPT_BYTES)
                    {
                        self.release(leaf);
                    }
                }
            }
        }
    }

    /// Counts, subtracts and scans a group at a time, while its histograms are in cache.
    fn search(&self, gradients: &Gradients, leaf: &mut Leaf, mut sibling: Option<&mut Leaf>) {
        let limits = [Some(&*leaf), sibling.as_deref()].map(|leaf| leaf.and_then(|leaf| self.limits(gradients, leaf)));
        let (groups, rows) = (&self.binned.groups, &self.rows[leaf.rows.clone()]);
        let mut parents = sibling.iter_mut().flat_map(|sibling| &mut sibling.histograms);
        let mut own = leaf.histograms.iter_mut();
        let work = groups
            .iter()
            .zip(self.drawn.chunks(LANES))
            .map(|(group, drawn)| (group, drawn, own.next(), parents.next()));
        let workers = if rows.len() * groups.len() < MIN_PARALLEL_WORK { &Workers::new(1) } else { self.workers };
        let worths = workers.map(work, |(group, drawn, mut own, parent)| {
            let mut worths = [[0.0; LANES]; 2];
            vectorised(
                #[inline(always)]
                || {
                    if !drawn.contains(&true) || self.stop.requested() {
                        return;
                    }
                    if let (Some(own), Some(limits)) = (&mut own, &limits[0]) {
                        own.count(group, rows, &gradients.rows);
                        worths[0] = own.scan(group, limits);
                    }
                    if let (Some(parent), Some(limits)) = (parent, &limits[1]) {
                        match own {
                            Some(own) => parent.subtract(group, own),
                            None => parent.update(group, rows, &gradients.rows, Sums::sub),
                        }
                        worths[1] = parent.scan(group, limits);
                    }
                },
            );
            worths
        });
        for (which, (leaf, limits)) in [Some(leaf), sibling].into_iter().zip(limits).enumerate() {
            let (Some(leaf), Some(limits)) = (leaf, limits) else { continue };
            let (mut best_lane, mut best_worth) = (None, 0.0);
            for (lane, &drawn) in self.drawn.iter().enumerate() {
                let worth = if drawn { worths[lane / LANES][which][lane % LANES] } else { 0.0 };
                if worth > best_worth {
                    (best_lane, best_worth) = (Some(lane), worth);
                }
            }
            leaf.best = best_lane.and_then(|lane| {
                Some((lane, leaf.histograms[lane / LANES].best_in(&groups[lane / LANES], lane % LANES, &limits)?))
            });
        }
    }

    fn release(&mut self, leaf: &mut Leaf) {
        if !leaf.histograms.is_empty() {
            self.spare_histograms.push(std::mem::take(&mut leaf.histograms));
        }
    }
}
