//! Gradients and hessians in fixed point, so that their sums are exact in any order and histograms subtract.

use std::ops::{Add, Sub};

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
#[derive(Default)]
pub(super) struct Gradients {
    pub(super) rows: Vec<Sums>,
    /// The whole numbers that stand for 1.
    pub(super) gradient_scale: f64,
    pub(super) hessian_scale: f64,
    /// The least hessian of a leaf, not in fixed point.
    pub(super) min_hessian: f64,
    /// The most that a leaf may move a score.
    pub(super) max_step: f32,
}
