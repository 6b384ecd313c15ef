//! Upper bounds on the purity that columns can reach at a node, so that few need an exact search.
//!
//! Eight columns of at most 256 ranks are counted side by side and swept together, in single precision. A
//! slack covers the rounding, so a column's bound is never below the purity that its exact sweep finds.

use super::contest::Contender;
use super::impurity::{GAIN_ROUGHNESS, Impurity};
use super::samples::{OpenNode, Packing, Sample};
use crate::models::simd::vectorised;
use crate::models::trees::ranks::RankedColumn;

const LANES: usize = 8;
const RANKS: usize = 256;
pub(super) const MAX_CLASSES: usize = 32;
/// With fewer columns than this, searching each is faster.
const MIN_BATCH: usize = 3;

/// One slot's weights by rank and lane. Spare ranks stagger the slots, so that they do not evict each other from cache.
#[derive(Clone)]
#[repr(align(64))]
struct SlotTable([[u32; LANES]; RANKS + 18]);

/// The table of weights, which is all zero between uses.
pub(super) struct ColumnScreen(Vec<SlotTable>);

impl ColumnScreen {
    pub(super) fn new(packing: Packing, classes: usize) -> Self {
        let slots = if packing.is_paired() { 1 } else { classes };
        Self(vec![SlotTable([[0; LANES]; _]); if slots <= MAX_CLASSES { slots } else { 0 }])
    }

    /// Lowers the bounds of as many `contenders` as it pays to screen, and reorders them.
    pub(super) fn apply<I: Impurity>(
        &mut self,
        node: &OpenNode<I>,
        samples: &[Sample],
        columns: &[RankedColumn],
        contenders: &mut [Contender],
    ) {
        if self.0.is_empty() || contenders.len() < MIN_BATCH {
            return;
        }
        // Sweeping a rank costs as much whether or not it is occupied, so a small node takes only short columns.
        let affordable = if node.packing.is_paired() { 48 * samples.len() } else { 16 * samples.len() / self.0.len() };
        contenders.sort_unstable_by_key(|contender| contender.height);
        let suited = contenders.partition_point(|contender| contender.height <= affordable.min(RANKS));
        for batch in contenders[..suited].rchunks_mut(LANES).filter(|batch| batch.len() >= MIN_BATCH) {
            // A short batch repeats its last column, which is its tallest.
            let last = batch.len() - 1;
            let ranks = std::array::from_fn(|lane| {
                columns[batch[lane.min(last)].column].narrow().expect("256 ranks fit in a byte")
            });
            let bounds = if node.packing.is_paired() {
                self.bound_pairs(node, samples, ranks, batch[last].height)
            } else {
                self.bound_classes(node, samples, ranks, batch[last].height)
            };
            for (contender, bound) in batch.iter_mut().zip(bounds) {
                contender.bound = bound;
            }
        }
    }

    fn bound_pairs<I: Impurity>(
        &mut self,
        node: &OpenNode<I>,
        samples: &[Sample],
        ranks: [&[u8]; LANES],
        height: usize,
    ) -> [f64; LANES] {
        count(&mut self.0[..1], ranks, samples, |sample| (0, sample.code()));
        let table = &mut self.0[0].0[..height];
        let totals = [node.class_weights[0], node.class_weights[1]];
        let gains = vectorised(
            #[inline(always)]
            || sweep_pairs::<I>(table, totals, node.min_leaf as f32),
        );
        let unsplit = node.impurity.unsplit(node.whole);
        let slack = GAIN_ROUGHNESS * f64::from(node.whole.weight);
        gains.map(|gain| unsplit + (f64::from(gain) + slack) * node.impurity.unit())
    }

    fn bound_classes<I: Impurity>(
        &mut self,
        node: &OpenNode<I>,
        samples: &[Sample],
        ranks: [&[u8]; LANES],
        height: usize,
    ) -> [f64; LANES] {
        let packing = node.packing;
        count(&mut self.0, ranks, samples, |sample| (packing.slot(sample), packing.weight(sample)));
        let purities = vectorised(
            #[inline(always)]
            || sweep_classes::<I>(&mut self.0, height, &node.class_weights, node.min_leaf as f32),
        );
        let slack = I::ROUGHNESS * f64::from(node.whole.weight);
        purities.map(|purity| (f64::from(purity) + slack) * node.impurity.unit())
    }
}

/// Adds each sample's weight to its slot, at its rank in each lane. `unpack` gives the slot and the weight.
#[inline(never)]
fn count(slots: &mut [SlotTable], columns: [&[u8]; LANES], samples: &[Sample], unpack: impl Fn(Sample) -> (u32, u32)) {
    let rows = columns[0].len();
    let columns: [&[u8]; LANES] = std::array::from_fn(|lane| &columns[lane][..rows]);
    for &sample in samples {
        let (slot, weight) = unpack(sample);
        let table = &mut slots[slot as usize].0;
        let ranks: [u8; LANES] = std::array::from_fn(|lane| columns[lane][sample.row()]);
        for (lane, rank) in ranks.into_iter().enumerate() {
            table[usize::from(rank)][lane] += weight;
        }
    }
}

/// Keeps the higher score of a split whose sides weigh enough. A side has no more rows than weight.
#[inline(always)]
fn higher(best: f32, score: f32, [left, right]: [f32; 2], min_leaf: f32) -> f32 {
    if (left >= min_leaf) & (right >= min_leaf) & (score > best) { score } else { best }
}

/// Bounds each lane's gain over the unsplit node, and clears the table.
#[inline(always)]
fn sweep_pairs<I: Impurity>(table: &mut [[u32; LANES]], totals: [u32; 2], min_leaf: f32) -> [f32; LANES] {
    let total = (totals[0] + totals[1]) as f32;
    let shares = [totals[0] as f32 / total, totals[1] as f32 / total];
    let mut passed = [0_u32; LANES];
    let mut best = [f32::MIN; LANES];
    for weights in table {
        let weights = std::mem::take(weights);
        for lane in 0..LANES {
            passed[lane] += weights[lane];
            // Signed numbers become floats in one instruction.
            let first = (passed[lane] & 0xffff) as i32 as f32;
            let second = (passed[lane] >> 16) as i32 as f32;
            let sides = [first + second, total - (first + second)];
            let gain = I::gain_bound(first * shares[1] - second * shares[0], sides, shares);
            best[lane] = higher(best[lane], gain, sides, min_leaf);
        }
    }
    best
}

/// Estimates each lane's highest purity, and clears the table.
#[inline(always)]
fn sweep_classes<I: Impurity>(slots: &mut [SlotTable], height: usize, totals: &[u32], min_leaf: f32) -> [f32; LANES] {
    let total = totals.iter().sum::<u32>() as i32;
    let mut passed = [[0_i32; LANES]; MAX_CLASSES];
    let mut best = [f32::MIN; LANES];
    for rank in 0..height.min(RANKS) {
        let mut left_terms = [0.0; LANES];
        let mut right_terms = [0.0; LANES];
        let mut moved = [0; LANES];
        for ((slot, passed), &all) in slots.iter_mut().zip(&mut passed).zip(totals) {
            if all == 0 {
                continue;
            }
            let mut left = std::mem::take(&mut slot.0[rank]).map(u32::cast_signed);
            for lane in 0..LANES {
                left[lane] += passed[lane];
                moved[lane] += left[lane];
                left_terms[lane] += I::rough_term(left[lane] as f32);
                right_terms[lane] += I::rough_term((all as i32 - left[lane]) as f32);
            }
            *passed = left;
        }
        for lane in 0..LANES {
            let sides = [moved[lane] as f32, (total - moved[lane]) as f32];
            let purity = I::rough_purity(left_terms[lane], sides[0]) + I::rough_purity(right_terms[lane], sides[1]);
            best[lane] = higher(best[lane], purity, sides, min_leaf);
        }
    }
    best
}
