//! Impurities as sums of one whole-number term per class, so that moving rows across a split updates them exactly.
//!
//! A purity is minus the weighted impurity, plus a constant for the node. Each has a rough form too, for bounds.

use crate::models::simd::greater;

/// One side of a split.
#[derive(Clone, Copy, Default)]
pub(super) struct Side {
    /// The sum of each class's term.
    pub(super) terms: i64,
    pub(super) weight: u32,
}

/// The most that rounding can lower a `gain_bound` by, as a share of the weight.
pub(super) const GAIN_ROUGHNESS: f64 = 1e-5;

pub(super) trait Impurity: Sync {
    /// The most that `rough_purity` can be wrong by, as a share of the weight.
    const ROUGHNESS: f64;

    fn term(&self, class_weight: u32) -> i64;

    /// Rises as the weighted impurity of the two sides falls.
    fn purity(&self, left: Side, right: Side) -> f64;

    /// What a gain of 1 adds to `purity`.
    fn unit(&self) -> f64;

    /// The purity of a node that is not split.
    fn unsplit(&self, whole: Side) -> f64;

    /// At least the gain of a split of two classes with these `shares` into sides of these `weights`, where the
    /// first class has `excess` more weight on the left than its share.
    fn gain_bound(excess: f32, weights: [f32; 2], shares: [f32; 2]) -> f32;

    /// The `term` in single precision, without its fixed-point scale.
    fn rough_term(class_weight: f32) -> f32;

    /// One side's part of `purity` in single precision, from the sum of its terms and its weight.
    fn rough_purity(terms: f32, weight: f32) -> f32;

    /// The most purity that a unit of weight earns on either side, where its class has at most these `shares`,
    /// the terms sum to at least `terms` and the weights are at most `weights`.
    fn rough_credit(shares: [f32; 2], terms: [f32; 2], weights: [f32; 2]) -> f32;

    #[inline(always)]
    fn side(&self, class_weights: impl IntoIterator<Item = u32>) -> Side {
        let mut side = Side::default();
        for weight in class_weights {
            side = Side { terms: side.terms + self.term(weight), weight: side.weight + weight };
        }
        side
    }
}

pub(super) struct Gini;

impl Impurity for Gini {
    const ROUGHNESS: f64 = 1e-5;

    #[inline(always)]
    fn term(&self, class_weight: u32) -> i64 {
        i64::from(class_weight).pow(2)
    }

    #[inline(always)]
    fn purity(&self, left: Side, right: Side) -> f64 {
        let (left_weight, right_weight) = (f64::from(left.weight), f64::from(right.weight));
        (left.terms as f64 * right_weight + right.terms as f64 * left_weight) / (left_weight * right_weight)
    }

    fn unit(&self) -> f64 {
        1.0
    }

    fn unsplit(&self, whole: Side) -> f64 {
        whole.terms as f64 / f64::from(whole.weight)
    }

    #[inline(always)]
    fn gain_bound(excess: f32, [left, right]: [f32; 2], _: [f32; 2]) -> f32 {
        excess * excess * 2.0 * (left + right) / (left * right)
    }

    #[inline(always)]
    fn rough_term(class_weight: f32) -> f32 {
        class_weight * class_weight
    }

    #[inline(always)]
    fn rough_purity(terms: f32, weight: f32) -> f32 {
        terms / weight
    }

    #[inline(always)]
    fn rough_credit(shares: [f32; 2], terms: [f32; 2], weights: [f32; 2]) -> f32 {
        let credit = |side: usize| 2.0 * shares[side] - terms[side] / (weights[side] * weights[side]);
        greater(credit(0), credit(1))
    }
}

/// Its terms are n ln n in fixed point.
pub(super) struct Entropy {
    /// The first terms. Later ones are computed.
    table: Vec<i64>,
    logarithms: Logarithms,
    unit: f64,
}

impl Entropy {
    /// Tabulates every term. It is for weights that add up to no more than the rows, so that the table is small.
    pub(super) fn tabulated(total_weight: usize) -> Self {
        let unit = Self::unit_for(total_weight);
        let table = (0..=total_weight).map(|n| (n as f64 * (n.max(1) as f64).ln() * unit) as i64).collect();
        Self { table, logarithms: Logarithms::new(), unit }
    }

    pub(super) fn computed(total_weight: usize) -> Self {
        Self { table: Vec::new(), logarithms: Logarithms::new(), unit: Self::unit_for(total_weight) }
    }

    /// Uses the finest fixed-point scale in which every sum of terms is exact as an `f64`.
    fn unit_for(total_weight: usize) -> f64 {
        let weight = total_weight as f64;
        (1_u64 << 52) as f64 / (weight * weight.ln()).max(1.0)
    }
}

/// Natural logarithms to about 1e-10, in a fraction of the time of `f64::ln`.
struct Logarithms {
    /// The logarithm and the reciprocal of 1, 1 + 1/256, and so on.
    steps: [[f64; 2]; 256],
}

impl Logarithms {
    fn new() -> Self {
        Self { steps: std::array::from_fn(|at| 1.0 + at as f64 / 256.0).map(|step| [step.ln(), step.recip()]) }
    }

    /// Takes the exponent and the step below the mantissa from the bits, and the rest from a series. It is finite at 0.
    #[inline(always)]
    fn ln(&self, value: f64) -> f64 {
        let bits = value.to_bits();
        let exponent = f64::from((bits >> 52) as i32 - 1023);
        let mantissa = f64::from_bits(bits & ((1 << 52) - 1) | 1.0_f64.to_bits());
        let [ln, reciprocal] = self.steps[usize::from((bits >> 44) as u8)];
        let rest = mantissa * reciprocal - 1.0;
        exponent * std::f64::consts::LN_2 + ln + rest * (1.0 - rest * (0.5 - rest * (1.0 / 3.0)))
    }
}

impl Impurity for Entropy {
    const ROUGHNESS: f64 = 5e-4;

    #[inline(always)]
    fn term(&self, class_weight: u32) -> i64 {
        match self.table.get(class_weight as usize) {
            Some(&term) => term,
            None => {
                let weight = f64::from(class_weight);
                (weight * self.unit * self.logarithms.ln(weight)) as i64
            }
        }
    }

    #[inline(always)]
    fn purity(&self, left: Side, right: Side) -> f64 {
        (left.terms + right.terms - self.term(left.weight) - self.term(right.weight)) as f64
    }

    fn unit(&self) -> f64 {
        self.unit
    }

    fn unsplit(&self, whole: Side) -> f64 {
        (whole.terms - self.term(whole.weight)) as f64
    }

    /// A class and side with weight e + d, where e is expected, gains (e + d) ln(1 + d / e) - d.
    /// That is at most d² / 2e for a positive d, and d² / (2e + d) for a negative one.
    #[inline(always)]
    fn gain_bound(excess: f32, [left, right]: [f32; 2], shares: [f32; 2]) -> f32 {
        let shortfall = if excess < 0.0 { excess } else { 0.0 };
        let [first, second] = [2.0 * shares[0], 2.0 * shares[1]];
        let a = left * first + shortfall;
        let b = right * second + shortfall;
        let c = left * second + (shortfall - excess);
        let d = right * first + (shortfall - excess);
        // The sum of their reciprocals, in one division, which comes first so that heavy nodes cannot overflow.
        excess * excess * (((a + b) * (c * d) + (c + d) * (a * b)) / ((a * b) * (c * d)))
    }

    #[inline(always)]
    fn rough_term(class_weight: f32) -> f32 {
        class_weight * rough_ln(class_weight)
    }

    #[inline(always)]
    fn rough_purity(terms: f32, weight: f32) -> f32 {
        terms - Self::rough_term(weight)
    }

    #[inline(always)]
    fn rough_credit(shares: [f32; 2], _: [f32; 2], _: [f32; 2]) -> f32 {
        rough_ln(greater(shares[0], shares[1]))
    }
}

/// A float's bits are nearly its logarithm. A polynomial in the mantissa brings the error below 2e-4. It is finite at
/// 0.
#[inline(always)]
fn rough_ln(value: f32) -> f32 {
    let (bits, one) = (value.to_bits(), 1.0_f32.to_bits());
    let m = f32::from_bits(bits & 0x7f_ffff | one);
    let correction = (((-0.0548635 * m + 0.4358663) * m - 1.4424929) * m + 2.0991216) * m - 1.0374901;
    (bits as i32 - one as i32) as f32 * (std::f32::consts::LN_2 / (1 << 23) as f32) + correction
}
