//! Gradients and hessians in fixed point, so that their sums are exact in any order and histograms subtract.

use std::ops::{Add, Sub};

use crate::models::training::total_weight;

/// What the sizes of all rows' gradients, or hessians, may add up to in fixed point, leaving room for rounding.
pub(super) const RANGE: f32 = (1 << 30) as f32;

/// As in LightGBM, no leaf has a smaller hessian.
const MIN_HESSIAN: f64 = 1e-3;

/// The gradient in the high 32 bits and the hessian in the low ones, so that one addition sums both.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums(pub(super) i64);

impl Sums {
    #[inline(always)]
    pub(super) fn new(gradient: i32, hessian: i32) -> Self {
        Self(i64::from(gradient) << 32 | i64::from(hessian as u32))
    }

    #[inline(always)]
    pub(super) fn gradient(self) -> i32 {
        (self.0 >> 32) as i32
    }

    #[inline(always)]
    pub(super) fn hessian(self) -> i32 {
        self.0 as i32
    }
}

impl Add for Sums {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl Sub for Sums {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0.wrapping_sub(other.0))
    }
}

/// Each training row's gradient and hessian for one tree.
pub(super) struct Gradients {
    pub(super) rows: Vec<Sums>,
    /// The whole numbers that stand for 1.
    pub(super) gradient_scale: f64,
    pub(super) hessian_scale: f64,
    /// The least hessian of a leaf, not in fixed point.
    pub(super) min_hessian: f64,
}

impl Gradients {
    pub(super) fn new(weights: Option<&[f32]>, rows: usize) -> Self {
        // Small weights, such as those that sum to 1, must not put every leaf below the least hessian.
        let min_hessian = MIN_HESSIAN * (total_weight(weights, rows) / rows as f64).min(1.0);
        Self { rows: vec![Sums::default(); rows], gradient_scale: 1.0, hessian_scale: 1.0, min_hessian }
    }
}
