//! Narrows the search in columns of many values to the few stretches where the best threshold can be.
//!
//! A node's samples are counted into buckets of neighbouring ranks. The best cut between two buckets sets a bar, and
//! only the samples of buckets whose bound reaches it are sorted.

use super::bounds::{bound_classes, bound_pairs};
use super::impurity::{GAIN_ROUGHNESS, Impurity};
use super::lanes::{LANES, Lanes, gather, greater, lanes};
use super::samples::{Node, Sample, pair, rows};
use super::search::Cell;
use crate::models::trees::loops::batched;
use crate::models::trees::row_ranks::RowRanks;
use crate::models::trees::sort::sort_by_high_half;

/// Rows in a bucket, with two classes and with more, whose bounds cost more.
const BUCKET_ROWS: [usize; 2] = [4, 16];
const SPARE_BUCKETS: usize = 8;
/// Two classes' edges then fit the second-level cache with room to spare.
const MAX_BUCKETS: usize = 2048;

/// Buffers, which hold one batch of columns at a time.
#[derive(Default)]
pub(super) struct Buckets {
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
    keyed: Vec<u64>,
    spare: Vec<u64>,
    cells: Vec<Cell>,
    left: Vec<u32>,
}

/// What counting a batch found.
pub(super) struct Survey {
    /// False also where ranks differ only in their trailing bits.
    pub(super) varies: Lanes<bool>,
    /// The purity of some allowed cut, or the lowest there is.
    pub(super) bar: f64,
}

impl Buckets {
    /// Counts and bounds the columns whose leading bits are at these `places`.
    pub(super) fn survey<I: Impurity>(
        &mut self,
        node: &Node<I>,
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

        let stride = self.bounds.len() + 1;
        let edges = |slot: usize| &self.edges[slot * stride..][..stride];
        let (peaks, base, slack) = match self.slots[..] {
            [only] => {
                let sides = edges(only).iter().map(|both| {
                    [lanes(|at| pair(both[at])[0]), lanes(|at| pair(both[at])[1]), lanes(|at| rows(both[at]))]
                });
                (bound_pairs(node, [0, 1], sides, &mut self.bounds), node.impurity.unsplit(node.whole), GAIN_ROUGHNESS)
            }
            [first, second] => {
                let sides = edges(first).iter().zip(edges(second));
                let sides = sides.map(|(a, b)| {
                    [lanes(|at| a[at] as u32), lanes(|at| b[at] as u32), lanes(|at| rows(a[at] + b[at]))]
                });
                (
                    bound_pairs(node, [first, second], sides, &mut self.bounds),
                    node.impurity.unsplit(node.whole),
                    GAIN_ROUGHNESS,
                )
            }
            _ => (bound_classes(node, &self.slots, &self.edges, &mut self.bounds), 0.0, I::ROUGHNESS),
        };
        self.highest = peaks.bounds;
        self.base = base + slack * f64::from(node.whole.weight) * node.impurity.unit();
        let lane = (1..LANES).fold(0, |best, at| if peaks.estimates[at] > peaks.estimates[best] { at } else { best });
        Survey { varies, bar: self.purity_at(node, lane, peaks.edges[lane] as usize) }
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

    #[inline(never)]
    fn count(&mut self, node: &Node<impl Impurity>, samples: &[Sample]) {
        let (packing, stride) = (node.packing, self.bounds.len() + 1);
        let size = (self.slots[self.slots.len() - 1] + 1) * stride;
        if self.edges.len() < size {
            self.edges.resize(size, [0; LANES]);
        }
        let edges = self.edges.as_mut_slice();
        self.slots.iter().for_each(|slot| edges[slot * stride..][..stride].fill([0; LANES]));
        for (&sample, homes) in samples.iter().zip(&self.homes) {
            let (start, tally, homes) = (packing.slot(sample) as usize * stride + 1, packing.tally(sample), *homes);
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

    fn purity_at(&mut self, node: &Node<impl Impurity>, lane: usize, edge: usize) -> f64 {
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
        node: &Node<impl Impurity>,
        samples: &[Sample],
        lane: usize,
        rank_of: impl Fn(usize) -> u32,
        to_beat: f64,
    ) -> &[Cell] {
        let bar = (((to_beat - self.base) / node.impurity.unit()) as f32).next_down();
        if self.highest[lane] < bar {
            return &[];
        }
        let (homes, bounds, mut count) = (&self.homes[..samples.len()], self.bounds.as_slice(), 0);
        if self.spare.len() <= samples.len() {
            self.spare.resize(samples.len() + 1, 0);
        }
        let (chosen, mut at) = (self.spare.as_mut_slice(), 0);
        batched(
            homes,
            |homes| bounds[usize::from(homes[lane])][lane] >= bar,
            |_, is_chosen| {
                chosen[count] = at;
                (count, at) = (count + usize::from(is_chosen), at + 1);
            },
        );
        self.keyed.clear();
        self.keyed.extend(chosen[..count].iter().map(|&at| u64::from(rank_of(samples[at as usize].row())) << 32 | at));
        sort_by_high_half(&mut self.keyed, &mut self.spare);

        self.cells.clear();
        let (packing, mut passed) = (node.packing, 0);
        for &entry in &self.keyed {
            let (rank, sample) = ((entry >> 32) as u32, samples[entry as u32 as usize]);
            let home = usize::from(homes[entry as u32 as usize][lane]);
            if home > passed {
                for &slot in &self.slots {
                    let tally = self.tally(slot, home, lane) - self.tally(slot, passed, lane);
                    self.cells.push(Cell { rank, slot: slot as u32, tally });
                }
            }
            passed = home + 1;
            self.cells.push(Cell { rank, slot: packing.slot(sample), tally: packing.tally(sample) });
        }
        &self.cells
    }
}
