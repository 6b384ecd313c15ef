//! Narrows the search in columns of many values to the few stretches where the best threshold can be.
//!
//! A node's samples are counted into buckets of neighbouring ranks. The best cut between two buckets sets a bar, and
//! only the samples of buckets whose bound reaches it are sorted. No bucket that holds a better cut is passed over, so
//! sweeping what is left must give the same cut as sweeping every sample.

use super::bounds::{Peaks, bound_classes, bound_pairs};
use super::impurity::{GAIN_ROUGHNESS, Impurity};
use super::lanes::{LANES, Lanes, gather, lanes};
use super::samples::{OpenNode, Sample, pair, rows};
use super::sweep::RankCell;
use crate::models::simd::greater;
use crate::models::trees::row_ranks::RowRanks;

/// Rows in a bucket, with two classes and with more, whose bounds cost more.
const BUCKET_ROWS: [usize; 2] = [4, 16];
const SPARE_BUCKETS: usize = 8;
/// Two classes' edges then fit the second-level cache with room to spare.
const MAX_BUCKETS: usize = 2048;

/// Buffers, which hold one batch of columns at a time.
#[derive(Default)]
pub(super) struct Buckets {
    /// The leading bits of each sample's ranks.
    codes: Vec<Lanes<f32>>,
    /// Each sample's buckets.
    homes: Vec<Lanes<u16>>,
    /// The slots that the node has rows in.
    slots: Vec<usize>,
    /// For each slot, the tallies before each bucket and after the last.
    edges: Vec<Lanes<u64>>,
    /// No cut within a bucket or at its edges is purer than `base`, plus this many units.
    bounds: Vec<Lanes<f32>>,
    highest: Lanes<f32>,
    base: f64,
    /// The chosen samples: a rank in the high 32 bits, and a position in the low ones.
    keyed: Vec<u64>,
    cells: Vec<RankCell>,
    left: Vec<u32>,
}

/// What counting a batch found.
pub(super) struct Survey {
    /// Whether the column varies. It is also false if its ranks differ only in their trailing bits.
    pub(super) varies: Lanes<bool>,
    /// The purity of some allowed cut, or the lowest there is.
    pub(super) bar: f64,
}

impl Buckets {
    /// Counts and bounds the columns whose leading bits are at these `places`.
    pub(super) fn survey<I: Impurity>(
        &mut self,
        node: &OpenNode<I>,
        samples: &[Sample],
        row_ranks: &RowRanks,
        places: Lanes<usize>,
    ) -> Survey {
        self.slots.clear();
        if node.packing.is_paired() {
            self.slots.push(0);
        } else {
            self.slots.extend((0..node.class_weights.len()).filter(|&class| node.class_weights[class] > 0));
        }
        let count = samples.len() / BUCKET_ROWS[usize::from(self.slots.len() > 2)] + SPARE_BUCKETS;
        self.bounds.resize(count.min(MAX_BUCKETS), [0.0; LANES]);
        let varies = self.place(samples, row_ranks, places);
        self.count(node, samples);

        // With two classes the bounds are of the gain, and with more they are of the purity itself.
        let (peaks, base, roughness) = if self.slots.len() <= 2 {
            (self.bound_two_classes(node), node.impurity.unsplit(node.whole), GAIN_ROUGHNESS)
        } else {
            (bound_classes(node, &self.slots, &self.edges, &mut self.bounds), 0.0, I::ROUGHNESS)
        };
        self.highest = peaks.bounds;
        self.base = base + roughness * f64::from(node.whole.weight) * node.impurity.unit();
        let lane = (1..LANES).fold(0, |best, at| if peaks.estimates[at] > peaks.estimates[best] { at } else { best });
        Survey { varies, bar: self.purity_at(node, lane, peaks.edges[lane] as usize) }
    }

    /// The two classes are paired in one slot, or have one each.
    fn bound_two_classes(&mut self, node: &OpenNode<impl Impurity>) -> Peaks {
        let stride = self.bounds.len() + 1;
        let edges = |slot: usize| &self.edges[slot * stride..][..stride];
        if let [first, second] = self.slots[..] {
            let sides = edges(first)
                .iter()
                .zip(edges(second))
                .map(|(a, b)| [lanes(|at| a[at] as u32), lanes(|at| b[at] as u32), lanes(|at| rows(a[at] + b[at]))]);
            return bound_pairs(node, [first, second], sides, &mut self.bounds);
        }
        let sides = edges(0)
            .iter()
            .map(|both| [lanes(|at| pair(both[at])[0]), lanes(|at| pair(both[at])[1]), lanes(|at| rows(both[at]))]);
        bound_pairs(node, [0, 1], sides, &mut self.bounds)
    }

    /// Spreads the buckets evenly over each lane's range, and returns whether that has more than one code.
    #[inline(never)]
    fn place(&mut self, samples: &[Sample], row_ranks: &RowRanks, places: Lanes<usize>) -> Lanes<bool> {
        // Adding this leaves a small number's nearest integer in the low bits.
        const ROUNDER: f32 = (3 << 22) as f32;
        if self.codes.len() < samples.len() {
            self.codes.resize(samples.len(), [0.0; LANES]);
            self.homes.resize(samples.len(), [0; LANES]);
        }
        let row_of = row_ranks.row_finder();
        let [lows, highs] = gather(samples, &mut self.codes, |row| {
            let row = row_of(row);
            lanes(|lane| f32::from(row[places[lane]]))
        });
        let scales = lanes(|lane| (self.bounds.len() - 1) as f32 / greater(highs[lane] - lows[lane], 1.0));
        for (homes, codes) in self.homes.iter_mut().zip(&self.codes[..samples.len()]) {
            *homes = lanes(|lane| ((codes[lane] - lows[lane]) * scales[lane] + ROUNDER).to_bits() as u16);
        }
        lanes(|lane| lows[lane] < highs[lane])
    }

    /// Fills `edges`: counts the samples into their buckets, and then adds those up from the left.
    #[inline(never)]
    fn count(&mut self, node: &OpenNode<impl Impurity>, samples: &[Sample]) {
        let packing = node.packing;
        let stride = self.bounds.len() + 1;
        let size = (self.slots[self.slots.len() - 1] + 1) * stride;
        if self.edges.len() < size {
            self.edges.resize(size, [0; LANES]);
        }
        let edges = self.edges.as_mut_slice();
        for slot in &self.slots {
            edges[slot * stride..][..stride].fill([0; LANES]);
        }
        for (&sample, &homes) in samples.iter().zip(&self.homes) {
            let start = packing.slot(sample) as usize * stride + 1;
            let tally = packing.tally(sample);
            for (lane, home) in homes.into_iter().enumerate() {
                edges[start + usize::from(home)][lane] += tally;
            }
        }
        for slot in &self.slots {
            let mut passed = [0; LANES];
            for tallies in &mut edges[slot * stride..][..stride] {
                passed = lanes(|lane| passed[lane] + tallies[lane]);
                *tallies = passed;
            }
        }
    }

    fn tally(&self, slot: usize, edge: usize, lane: usize) -> u64 {
        self.edges[slot * (self.bounds.len() + 1) + edge][lane]
    }

    /// The purity of the cut at an edge. The first edge is no cut.
    fn purity_at(&mut self, node: &OpenNode<impl Impurity>, lane: usize, edge: usize) -> f64 {
        if edge == 0 {
            return f64::MIN;
        }
        if node.packing.is_paired() {
            return node.purity(&pair(self.tally(0, edge, lane)));
        }
        self.left.clear();
        self.left.resize(node.class_weights.len(), 0);
        for &slot in &self.slots {
            self.left[slot] = self.tally(slot, edge, lane) as u32;
        }
        node.purity(&self.left)
    }

    /// The cells of one lane that hold every cut purer than `to_beat`, by ascending rank.
    /// The buckets that are passed over join the next sample's rank.
    #[inline(never)]
    pub(super) fn cells(
        &mut self,
        node: &OpenNode<impl Impurity>,
        samples: &[Sample],
        lane: usize,
        rank_of: impl Fn(usize) -> u32,
        to_beat: f64,
    ) -> &[RankCell] {
        let bar = (((to_beat - self.base) / node.impurity.unit()) as f32).next_down();
        if self.highest[lane] < bar {
            return &[];
        }
        if self.keyed.len() < samples.len() {
            self.keyed.resize(samples.len(), 0);
        }
        let keyed = self.keyed.as_mut_slice();
        let bounds = self.bounds.as_slice();
        let mut count = 0;
        for (homes, at) in self.homes[..samples.len()].iter().zip(0..) {
            // The sample is written even if it is not chosen, since a branch on that would often be mispredicted.
            keyed[count] = at;
            count += usize::from(bounds[usize::from(homes[lane])][lane] >= bar);
        }
        let chosen = &mut keyed[..count];
        for entry in chosen.iter_mut() {
            *entry |= u64::from(rank_of(samples[*entry as usize].row())) << 32;
        }
        chosen.sort_unstable();

        self.cells.clear();
        let packing = node.packing;
        let mut passed = 0;
        for &entry in &self.keyed[..count] {
            let rank = (entry >> 32) as u32;
            let at = entry as u32 as usize;
            let sample = samples[at];
            let home = usize::from(self.homes[at][lane]);
            if home > passed {
                for &slot in &self.slots {
                    let tally = self.tally(slot, home, lane) - self.tally(slot, passed, lane);
                    self.cells.push(RankCell { rank, slot: slot as u32, tally });
                }
            }
            passed = home + 1;
            self.cells.push(RankCell { rank, slot: packing.slot(sample), tally: packing.tally(sample) });
        }
        &self.cells
    }
}
