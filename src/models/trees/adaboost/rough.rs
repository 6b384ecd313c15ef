//! The weights of two classes, summed along runs that lie side by side in lanes. The sums are close, not exact.

use super::runs::STEP;
use crate::support::buffer::Buffer;

/// The whole number that stands for a weight of 1.
pub(super) const UNIT: f64 = (1 << 30) as f64;
pub(super) const LANES: usize = 8;
/// A table of this many weights takes any 16-bit position, so reading it needs no bounds check.
const SHORT: usize = 1 << 16;
/// The steps in a stride when rows are many. Each then weighs little, and fewer sums leave the cache to the weights.
const LONG_STRIDE: usize = 4;

/// Each class's weight in each lane, up to the end of a stride.
pub(super) type LaneSums = [[i32; LANES]; 2];

/// Zeros follow the last row.
pub(super) enum RoughWeights {
    /// Weights in whole units, with the second class's in the upper half, so that one addition serves both classes.
    Paired(Box<[u64; SHORT]>),
    /// Weights as floats, negated for the second class. Whole units would be too coarse for this many rows.
    Signed(Buffer<f32>),
}

impl RoughWeights {
    pub(super) fn new(rows: usize) -> Self {
        // The table would hold twice as many, but by then the rounding rivals the gains of late rounds.
        if rows < SHORT / 2 {
            Self::Paired(vec![0; SHORT].try_into().expect("it has that length"))
        } else {
            Self::Signed(Buffer::zeros(rows + 1))
        }
    }

    /// Takes `weights` that sum to 1. Returns each class's total in units, and how far off both can be together.
    pub(super) fn set(&mut self, weights: &[f64], labels: &[u32]) -> ([i32; 2], f64) {
        let rows = weights.iter().zip(labels);
        match self {
            Self::Paired(pairs) => {
                for (pair, (weight, label)) in pairs.iter_mut().zip(rows) {
                    *pair = u64::from((weight * UNIT + 0.5) as u32) << (32 * label);
                }
                (halves(pairs[..labels.len()].iter().sum()), 0.5 * labels.len() as f64 / UNIT)
            }
            Self::Signed(signed) => {
                let mut both = 0.0;
                let mut excess = 0.0;
                for (signed, (weight, &label)) in signed.iter_mut().zip(rows) {
                    let units = weight * UNIT * (1.0 - 2.0 * f64::from(label));
                    *signed = units as f32;
                    both += units.abs();
                    excess += units;
                }
                // In each of two sums, a weight passes through seven roundings of half an epsilon.
                (by_class(both, excess), 7.0 * f64::from(f32::EPSILON))
            }
        }
    }

    /// How many sums a run of `steps` has.
    pub(super) fn strides(&self, steps: usize) -> usize {
        match self {
            Self::Paired(_) => steps,
            Self::Signed(_) => steps.div_ceil(LONG_STRIDE),
        }
    }

    /// Fills one lane. Past the end of the run, its last sums repeat.
    #[inline(always)]
    pub(super) fn sum_along(&self, steps: &[[u32; STEP]], sums: &mut [LaneSums], lane: usize) {
        let (within, beyond) = sums.split_at_mut(self.strides(steps.len()));
        // The remainder saves a bounds check.
        let lane = lane % LANES;
        let mut last = [0; 2];
        match self {
            Self::Paired(pairs) => {
                let mut sum = 0;
                for (step, [first, second]) in steps.iter().zip(within) {
                    for &position in step {
                        sum += pairs[usize::from(position as u16)];
                    }
                    last = halves(sum);
                    [first[lane], second[lane]] = last;
                }
            }
            Self::Signed(signed) => {
                let signed: &[f32] = signed;
                let mut both = 0.0;
                let mut excess = 0.0;
                for (stride, [first, second]) in steps.chunks(LONG_STRIDE).zip(within) {
                    let mut boths = [0.0_f32; STEP];
                    let mut excesses = [0.0_f32; STEP];
                    for step in stride {
                        let weights: [f32; STEP] = std::array::from_fn(|at| signed[step[at] as usize]);
                        boths = std::array::from_fn(|at| boths[at] + weights[at].abs());
                        excesses = std::array::from_fn(|at| excesses[at] + weights[at]);
                    }
                    both += total(boths);
                    excess += total(excesses);
                    last = by_class(both, excess);
                    [first[lane], second[lane]] = last;
                }
            }
        }
        for [first, second] in beyond {
            [first[lane], second[lane]] = last;
        }
    }
}

#[inline(always)]
fn halves(pair: u64) -> [i32; 2] {
    [pair as i32, (pair >> 32) as i32]
}

/// Recovers each class's weight from the sum of the two and their difference.
#[inline(always)]
fn by_class(both: f64, excess: f64) -> [i32; 2] {
    [(0.5 * (both + excess)) as i32, (0.5 * (both - excess)) as i32]
}

#[inline(always)]
fn total(parts: [f32; STEP]) -> f64 {
    let quarter = |at: usize| parts[at] + parts[at + 4];
    f64::from((quarter(0) + quarter(2)) + (quarter(1) + quarter(3)))
}
