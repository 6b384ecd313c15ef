//! Upper bounds on the purity of any cut within a bucket, from the class weights on the left of its two edges.

use super::impurity::Impurity;
use super::lanes::{LANES, Lanes, lanes};
use super::samples::{OpenNode, rows};
use crate::models::simd::greater;

/// Each lane's highest bound so far, and its most promising edge.
pub(super) struct Peaks {
    pub(super) bounds: Lanes<f32>,
    /// Roughly how good that edge is.
    pub(super) estimates: Lanes<f32>,
    /// 0 if no edge leaves enough rows on both sides.
    pub(super) edges: Lanes<u32>,
}

impl Peaks {
    fn new() -> Self {
        Self { bounds: [f32::MIN; LANES], estimates: [f32::MIN; LANES], edges: [0; LANES] }
    }

    /// Notes a bucket, given the rows on the left of its two edges. Returns its bounds, lowered where no cut is
    /// allowed.
    #[inline(always)]
    fn note(
        &mut self,
        node: &OpenNode<impl Impurity>,
        bucket: usize,
        [before, after]: [Lanes<i32>; 2],
        bounds: Lanes<f32>,
        estimates: Lanes<f32>,
    ) -> Lanes<f32> {
        let fewest = node.min_leaf as i32;
        let most = (node.rows - node.min_leaf) as i32;
        let bounds = lanes(|at| if (after[at] >= fewest) & (before[at] <= most) { bounds[at] } else { f32::MIN });
        let better = lanes(|at| (after[at] >= fewest) & (after[at] <= most) & (estimates[at] > self.estimates[at]));
        self.bounds = lanes(|at| greater(bounds[at], self.bounds[at]));
        self.estimates = lanes(|at| if better[at] { estimates[at] } else { self.estimates[at] });
        self.edges = lanes(|at| if better[at] { bucket as u32 + 1 } else { self.edges[at] });
        bounds
    }
}

/// Bounds the gain with two `classes`, from their weights and the rows on the left of each edge. No cut in a bucket
/// gains more than moving all its rows of one class and none of the other.
#[inline(never)]
pub(super) fn bound_pairs<I: Impurity>(
    node: &OpenNode<I>,
    classes: [usize; 2],
    sides: impl Iterator<Item = [Lanes<u32>; 3]>,
    bounds: &mut [Lanes<f32>],
) -> Peaks {
    let total = node.whole.weight as i32;
    let shares = classes.map(|class| node.class_weights[class] as f32 / total as f32);
    let mut peaks = Peaks::new();
    let mut before = [[0; LANES]; 3];
    for (bucket, (side, bounds)) in sides.skip(1).zip(bounds).enumerate() {
        let after: [Lanes<i32>; 3] = bytemuck::cast(side);
        let one = gains::<I>(after[0], before[1], total, shares);
        let other = gains::<I>(before[0], after[1], total, shares);
        let at_edge = gains::<I>(after[0], after[1], total, shares);
        *bounds = peaks.note(node, bucket, [before[2], after[2]], lanes(|at| greater(one[at], other[at])), at_edge);
        before = after;
    }
    peaks
}

#[inline(always)]
fn gains<I: Impurity>(firsts: Lanes<i32>, seconds: Lanes<i32>, total: i32, shares: [f32; 2]) -> Lanes<f32> {
    let mut gains = [0.0; LANES];
    for (gain, (first, second)) in gains.iter_mut().zip(firsts.into_iter().zip(seconds)) {
        let sides = [(first + second) as f32, (total - first - second) as f32];
        let bound = I::gain_bound(first as f32 * shares[1] - second as f32 * shares[0], sides, shares);
        *gain = if sides[0] * sides[1] > 0.0 { bound } else { 0.0 };
    }
    gains
}

/// Bounds the purity with any number of classes. The rows outside a bucket are purest by themselves, and a row inside
/// earns no more than it would on its better side, with the bucket's rows of its class and no others.
#[inline(never)]
pub(super) fn bound_classes<I: Impurity>(
    node: &OpenNode<I>,
    classes: &[usize],
    edges: &[Lanes<u64>],
    bounds: &mut [Lanes<f32>],
) -> Peaks {
    let total = node.whole.weight as i32;
    let stride = bounds.len() + 1;
    // An empty side has terms of 0, and must not divide them by 0.
    let divisor = |weight: i32| greater(weight as f32, 1.0);
    let mut peaks = Peaks::new();
    let mut before = EdgeTotals::default();
    for (bucket, bounds) in bounds.iter_mut().enumerate() {
        let mut after = EdgeTotals::default();
        let mut right_terms = [0.0; LANES];
        let mut passed = [0; LANES];
        for &class in classes {
            let tallies = edges[class * stride + bucket + 1];
            let all = node.class_weights[class] as i32;
            for at in 0..LANES {
                passed[at] += tallies[at];
                after.terms[at] += I::rough_term(tallies[at] as i32 as f32);
                right_terms[at] += I::rough_term((all - tallies[at] as i32) as f32);
            }
        }
        after.weight = lanes(|at| passed[at] as i32);
        after.rows = lanes(|at| rows(passed[at]) as i32);

        // The rows outside the bucket.
        let mut highest = [0.0; LANES];
        let mut estimates = [0.0; LANES];
        for at in 0..LANES {
            let right = I::rough_purity(right_terms[at], divisor(total - after.weight[at]));
            after.purity[at] = I::rough_purity(after.terms[at], divisor(after.weight[at]));
            highest[at] = before.purity[at] + right;
            estimates[at] = after.purity[at] + right;
        }
        // The rows inside it.
        for &class in classes {
            let from = edges[class * stride + bucket];
            let to = edges[class * stride + bucket + 1];
            let all = node.class_weights[class] as i32;
            for at in 0..LANES {
                let inside = to[at] as i32 - from[at] as i32;
                let left_share = to[at] as i32 as f32 / divisor(before.weight[at] + inside);
                let right_share = (all - from[at] as i32) as f32 / divisor(total - after.weight[at] + inside);
                let weights = [divisor(after.weight[at]), divisor(total - before.weight[at])];
                let credit = I::rough_credit([left_share, right_share], [before.terms[at], right_terms[at]], weights);
                highest[at] += inside as f32 * credit;
            }
        }
        *bounds = peaks.note(node, bucket, [before.rows, after.rows], highest, estimates);
        before = after;
    }
    peaks
}

/// What lies on the left of an edge.
#[derive(Default)]
struct EdgeTotals {
    weight: Lanes<i32>,
    rows: Lanes<i32>,
    terms: Lanes<f32>,
    purity: Lanes<f32>,
}
