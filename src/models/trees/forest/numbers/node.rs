//! The rows at one node, and the gain of a split of them.
//!
//! Each node rounds its rows' weighted residuals from its own mean to whole numbers. Sums of those are exact in any
//! order, so every search gives a split the same gain, and an outlier costs no precision once it is split off.

use crate::models::trees::forest::samples::MAX_TOTAL_WEIGHT;
use crate::models::trees::forest::whole_weights::WeightRange;
use crate::models::trees::rounding::round_large;

pub(in crate::models::trees::forest) const WEIGHT_RANGE: WeightRange =
    WeightRange { total: MAX_TOTAL_WEIGHT, each: MAX_TOTAL_WEIGHT };

/// A node's residuals are scaled so that their sizes add up to this, which leaves room for rounding.
const TOTAL_RESIDUAL: f64 = (1 << 30) as f64;

/// How many splits are weighed at once: a cache line of `f32`.
pub(super) const WIDTH: usize = 16;

pub(super) type Wide<T> = [T; WIDTH];

/// The gain of a split that is not allowed. No other gain is negative.
pub(super) const FORBIDDEN: f32 = -1.0;

/// A row that the tree drew.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct DrawnRow {
    /// Its weight times its target's difference from the node's mean, in the node's fixed point.
    pub(super) residual: i32,
    pub(super) weight: i32,
    pub(super) row: u32,
    pub(super) target: f32,
}

/// The sums of the rows on the left of some splits.
#[derive(Clone, Copy, Default)]
pub(super) struct Lefts {
    pub(super) residuals: Wide<i32>,
    pub(super) weights: Wide<i32>,
    pub(super) rows: Wide<i32>,
}

/// The weighted mean of some rows' targets.
pub(super) struct Mean {
    pub(super) value: f64,
    weight: i32,
    /// Whether the targets differ.
    pub(super) is_mixed: bool,
}

impl Mean {
    #[inline(always)]
    pub(super) fn of(rows: &[DrawnRow]) -> Self {
        let mut weight = 0;
        let mut sum = 0.0;
        let mut is_mixed = false;
        for row in rows {
            weight += row.weight;
            sum += f64::from(row.weight) * f64::from(row.target);
            is_mixed |= row.target != rows[0].target;
        }
        Self { value: sum / f64::from(weight), weight, is_mixed }
    }
}

/// A node that is being split.
pub(super) struct MixedNode<'a> {
    pub(super) rows: &'a [DrawnRow],
    residual: i32,
    weight: i32,
    min_leaf: i32,
}

impl<'a> MixedNode<'a> {
    /// Sets the residuals of `rows`, whose targets differ.
    #[inline(always)]
    pub(super) fn new(rows: &'a mut [DrawnRow], mean: &Mean, min_leaf: usize) -> Self {
        let exact = |row: &DrawnRow| f64::from(row.weight) * (f64::from(row.target) - mean.value);
        let scale = TOTAL_RESIDUAL / rows.iter().map(|row| exact(row).abs()).sum::<f64>();
        let mut residual = 0;
        for row in rows.iter_mut() {
            row.residual = round_large(exact(row) * scale);
            residual += row.residual;
        }
        Self { rows, residual, weight: mean.weight, min_leaf: min_leaf as i32 }
    }

    /// Each split's gain, which is proportional to its fall in squared error. Exchanging the sides leaves it exactly
    /// the same.
    #[inline(always)]
    pub(super) fn gains(&self, lefts: &Lefts) -> Wide<f32> {
        let rows = self.rows.len() as i32;
        let mut gains = [0.0; WIDTH];
        for (lane, gain) in gains.iter_mut().enumerate() {
            let (left_residual, right_residual) =
                (lefts.residuals[lane] as f32, (self.residual - lefts.residuals[lane]) as f32);
            let (left_weight, right_weight) = (lefts.weights[lane] as f32, (self.weight - lefts.weights[lane]) as f32);
            let contrast = left_residual * right_weight - right_residual * left_weight;
            let fall = contrast * contrast / (left_weight * right_weight);
            let is_allowed = lefts.rows[lane].min(rows - lefts.rows[lane]) >= self.min_leaf;
            *gain = if is_allowed { fall } else { FORBIDDEN };
        }
        gains
    }
}

/// The greatest gain.
#[inline(always)]
pub(super) fn greatest(gains: &[f32]) -> f32 {
    // As whole numbers they are in the same order, and the loop becomes vector instructions.
    let bits = gains.iter().map(|gain| gain.to_bits() as i32).fold(FORBIDDEN.to_bits() as i32, i32::max);
    f32::from_bits(bits as u32)
}
