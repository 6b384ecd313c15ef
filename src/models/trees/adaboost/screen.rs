//! Upper bounds on the gain of each run's best split, for two classes, so that few runs need an exact search.
//!
//! With class weights (a, b) on one side, class totals (A, B) and A + B = 1, a split lowers Gini impurity by
//! 2 (aB - bA)² / ((a + b)(1 - a - b)). That is convex in (a, b), and over one step of a run (a, b) stays inside a
//! rectangle. So no split in the step beats both of the corners where all of one class has moved and none of the other.

use super::runs::{Runs, STEP};
use crate::models::ModelError;
use crate::models::simd::vectorised;
use crate::models::training::unless_stopped;
use crate::stop::Stop;

/// With more rows an exact search skips so many thresholds that it needs no screen.
pub(super) const MAX_ROWS: usize = u16::MAX as usize;
/// The whole number that stands for a weight of 1.
const UNIT: f64 = (1 << 30) as f64;
/// Keeps the bound's denominator clear of zero, and lowers it by at most four times this.
const FLOOR: f32 = 1e-6;
/// Covers that, and rounding in single precision.
const SLACK: f32 = 1e-5;
/// Steps are bounded about this many at a time.
const BLOCK: usize = 512;

pub(super) struct Screen<'a> {
    labels: &'a [u32],
    /// The square root of each run's bound.
    roots: Vec<f32>,
    /// The weights that `roots` hold for.
    weights: Vec<f64>,
    /// Each row's weight, in the upper half for the second class. Zeros fill the rest.
    pairs: Box<[u64; MAX_ROWS + 1]>,
}

impl<'a> Screen<'a> {
    pub(super) fn new(labels: &'a [u32], runs: usize) -> Self {
        let pairs = vec![0; MAX_ROWS + 1].try_into().expect("the lengths are equal");
        Self { labels, roots: vec![f32::INFINITY; runs], weights: Vec::new(), pairs }
    }

    /// Moves to new weights, and loosens the bounds by as much as that can raise any gain.
    ///
    /// A gain's root is the length of a projection of the weighted residuals. By Cauchy-Schwarz it rises by at most
    /// the length of their change, and then by at most the root of the greatest factor by which a weight fell.
    pub(super) fn reweigh(&mut self, weights: &[f64]) {
        for ((pair, weight), label) in self.pairs.iter_mut().zip(weights).zip(self.labels) {
            *pair = u64::from((weight * UNIT + 0.5) as u32) << (32 * label);
        }
        if !self.weights.is_empty() {
            let labels = || self.labels.iter().map(|&label| f64::from(label));
            let mean = |weights: &[f64]| weights.iter().zip(labels()).map(|(weight, y)| weight * y).sum::<f64>();
            let (old_mean, new_mean) = (mean(&self.weights), mean(weights));
            let (mut change, mut least) = (0.0, 1.0);
            for ((old, new), y) in self.weights.iter().zip(weights).zip(labels()) {
                let factor = new / old;
                change += 2.0 * old * (factor * (y - new_mean) - (y - old_mean)).powi(2);
                least = if factor < least { factor } else { least };
            }
            let (rise, stretch) = (change.sqrt() as f32 + SLACK, least.sqrt().recip() as f32 + SLACK);
            self.roots.iter_mut().for_each(|root| *root = (*root + rise) * stretch);
        }
        weights.clone_into(&mut self.weights);
    }

    /// The runs that might gain `bar` or more, with their bounds. Only those that old bounds allow are looked at.
    pub(super) fn contenders(&mut self, runs: &Runs, bar: f64, stop: &Stop) -> Result<Vec<(usize, f64)>, ModelError> {
        let bar = (bar.max(0.0).sqrt() as f32).next_down();
        let (mut due, mut count) = (vec![0; self.roots.len()], 0);
        for (number, &root) in self.roots.iter().enumerate() {
            due[count] = number;
            count += usize::from(root >= bar);
        }
        let total = self.pairs[..self.labels.len()].iter().sum();
        // Rounding moves each weight by up to half a unit, and a gain by up to four times the sum of that.
        let slack = SLACK + (2.0 * self.labels.len() as f64 / UNIT) as f32;
        let capacity = BLOCK + self.labels.len().div_ceil(STEP) + 1;
        let (mut sums, mut gains, mut contenders) = (vec![0; capacity], vec![0.0; capacity], Vec::new());
        let mut rest = &due[..count];
        while !rest.is_empty() {
            unless_stopped(stop)?;
            let (mut taken, mut filled) = (0, 0);
            while filled < BLOCK && taken < rest.len() {
                let steps = runs.steps(rest[taken]);
                running_sums(&self.pairs, steps, &mut sums[filled..]);
                (taken, filled) = (taken + 1, filled + steps.len() + 1);
            }
            vectorised(
                #[inline(always)]
                || bound_steps(&sums[..filled], total, &mut gains),
            );
            let mut start = 0;
            for &number in &rest[..taken] {
                let steps = runs.steps(number).len();
                let mut highest = 0;
                for gain in &gains[start..start + steps] {
                    highest = gain.to_bits().max(highest);
                }
                let bound = f32::from_bits(highest) + slack;
                self.roots[number] = bound.sqrt();
                if self.roots[number] >= bar {
                    contenders.push((number, bound.into()));
                }
                start += steps + 1;
            }
            rest = &rest[taken..];
        }
        Ok(contenders)
    }
}

/// Writes zero, then the sum of the weights up to the end of each step.
#[inline(always)]
fn running_sums(pairs: &[u64; MAX_ROWS + 1], steps: &[[u32; STEP]], sums: &mut [u64]) {
    let mut sum = 0;
    sums[0] = sum;
    for (step, after) in steps.iter().zip(&mut sums[1..]) {
        for &position in step {
            sum += pairs[usize::from(position as u16)];
        }
        *after = sum;
    }
}

#[inline(always)]
fn bound_steps(sums: &[u64], total: u64, gains: &mut [f32]) {
    let halves = |pair: u64| (pair as i32, (pair >> 32) as i32);
    let weight = |units: i32| units as f32 * (1.0 / UNIT) as f32;
    let (first_total, second_total) = halves(total);
    let gain = |first: i32, second: i32| {
        let imbalance = weight(first) * weight(second_total) - weight(second) * weight(first_total);
        let (near, far) = (first + second, first_total + second_total - first - second);
        2.0 * imbalance * imbalance / ((weight(near) + FLOOR) * (weight(far) + FLOOR))
    };
    for ((bound, &before), &after) in gains.iter_mut().zip(sums).zip(&sums[1..]) {
        let (before, after) = (halves(before), halves(after));
        let (one, other) = (gain(after.0, before.1), gain(before.0, after.1));
        *bound = if one > other { one } else { other };
    }
}
