//! Upper bounds on the purity of any cut within a bucket, from the class weights on the left of its two edges.

use super::impurity::Impurity;
use super::lanes::{LANES, Lanes, greater, lanes};
use super::samples::{Node, rows};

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

    /// Notes a bucket, given the rows on the left of its two edges. Returns its bounds, lowered where no cut is allowed.
    #[inline(always)]
    fn note(
        &mut self,
        node: &Node<impl Impurity>,
        bucket: usize,
        [before, after]: [Lanes<i32>; 2],
        bounds: Lanes<f32>,
        estimates: Lanes<f32>,
    ) -> Lanes<f32> {
        let (fewest, most) = (node.min_leaf as i32, (node.rows - node.min_leaf) as i32);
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
    node: &Node<I>,
    classes: [usize; 2],
    sides: impl Iterator<Item = [Lanes<u32>; 3]>,
    bounds: &mut [Lanes<f32>],
) -> Peaks {
    let total = node.whole.weight as i32;
    let shares = classes.map(|class| node.class_weights[class] as f32 / total as f32);
    let (mut peaks, mut before) = (Peaks::new(), [[0; LANES]; 3]);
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
    node: &Node<I>,
    classes: &[usize],
    edges: &[Lanes<u64>],
    bounds: &mut [Lanes<f32>],
) -> Peaks {
    let (total, stride) = (node.whole.weight as i32, bounds.len() + 1);
    let (mut peaks, mut before) = (Peaks::new(), [[0; LANES]; 2]);
    let (mut terms_before, mut purity_before) = ([0.0; LANES], [0.0; LANES]);
    for (bucket, bounds) in bounds.iter_mut().enumerate() {
        let (mut left_terms, mut right_terms, mut passed) = ([0.0; LANES], [0.0; LANES], [0; LANES]);
        for &class in classes {
            let (tallies, all) = (edges[class * stride + bucket + 1], node.class_weights[class] as i32);
            for at in 0..LANES {
                passed[at] += tallies[at];
                left_terms[at] += I::rough_term(tallies[at] as i32 as f32);
                right_terms[at] += I::rough_term((all - tallies[at] as i32) as f32);
            }
        }
        let after = [lanes(|at| passed[at] as i32), lanes(|at| rows(passed[at]) as i32)];
        let weight = |weight: i32| greater(weight as f32, 1.0);
        let (mut highest, mut estimates) = ([0.0; LANES], [0.0; LANES]);
        for at in 0..LANES {
            let right = I::rough_purity(right_terms[at], weight(total - after[0][at]));
            highest[at] = purity_before[at] + right;
            purity_before[at] = I::rough_purity(left_terms[at], weight(after[0][at]));
            estimates[at] = purity_before[at] + right;
        }
        for &class in classes {
            let ([from, to], all) = (
                [edges[class * stride + bucket], edges[class * stride + bucket + 1]],
                node.class_weights[class] as i32,
            );
            for at in 0..LANES {
                let (from, to) = (from[at] as i32, to[at] as i32);
                let shares = [
                    to as f32 / weight(before[0][at] + to - from),
                    (all - from) as f32 / weight(total - after[0][at] + to - from),
                ];
                let weights = [weight(after[0][at]), weight(total - before[0][at])];
                highest[at] +=
                    (to - from) as f32 * I::rough_credit(shares, [terms_before[at], right_terms[at]], weights);
            }
        }
        *bounds = peaks.note(node, bucket, [before[1], after[1]], highest, estimates);
        (before, terms_before) = (after, left_terms);
    }
    peaks
}
