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

/// A table of this many weights takes any 16-bit position, so reading it needs no bounds check.
const SHORT: usize = 1 << 16;
/// The whole number that stands for a weight of 1.
const UNIT: f64 = (1 << 30) as f64;
/// Keeps the bound's denominator clear of zero, and lowers it by at most four times this weight.
const FLOOR: i32 = 1 << 10;
/// Covers that, and rounding in single precision.
const SLACK: f32 = 1e-5;
/// The number of runs that are bounded side by side.
const LANES: usize = 8;

pub(super) struct Screen<'a> {
    labels: &'a [u32],
    /// The square root of each run's bound.
    roots: Vec<f32>,
    /// The weights that `roots` hold for.
    weights: Vec<f64>,
    /// Each row's weight, in the upper half for the second class. Zeros fill the rest.
    pairs: Vec<u64>,
}

impl<'a> Screen<'a> {
    pub(super) fn new(labels: &'a [u32], runs: usize) -> Self {
        let pairs = vec![0; SHORT.max(labels.len() + 1)];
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
        let (mut sums, mut contenders) = (vec![[[0; LANES]; 2]; self.labels.len().div_ceil(STEP)], Vec::new());
        for batch in due[..count].chunks(LANES) {
            unless_stopped(stop)?;
            // Runs are in order of length.
            let sums = &mut sums[..runs.steps(batch[batch.len() - 1]).len()];
            for (lane, &number) in batch.iter().enumerate() {
                let (steps, lane) = (runs.steps(number), lane % LANES);
                match <&[u64; SHORT]>::try_from(self.pairs.as_slice()) {
                    Ok(pairs) => running_sums(|position| pairs[usize::from(position as u16)], steps, sums, lane),
                    Err(_) => running_sums(|position| self.pairs[position as usize], steps, sums, lane),
                }
            }
            let roots = vectorised(
                #[inline(always)]
                || root_bounds(sums, total, slack),
            );
            for (&number, root) in batch.iter().zip(roots) {
                self.roots[number] = root;
                if root >= bar {
                    contenders.push((number, f64::from(root).powi(2)));
                }
            }
        }
        Ok(contenders)
    }
}

/// Writes to one lane each class's weight up to the end of each step.
#[inline(always)]
fn running_sums(pair: impl Fn(u32) -> u64, steps: &[[u32; STEP]], sums: &mut [[[i32; LANES]; 2]], lane: usize) {
    let (within, beyond) = sums.split_at_mut(steps.len());
    let mut sum = 0;
    for (step, [first, second]) in steps.iter().zip(within) {
        for &position in step {
            sum += pair(position);
        }
        (first[lane], second[lane]) = halves(sum);
    }
    for [first, second] in beyond {
        (first[lane], second[lane]) = halves(sum);
    }
}

#[inline(always)]
fn halves(pair: u64) -> (i32, i32) {
    (pair as i32, (pair >> 32) as i32)
}

#[inline(always)]
fn root_bounds(sums: &[[[i32; LANES]; 2]], total: u64, slack: f32) -> [f32; LANES] {
    let (first_total, second_total) = halves(total);
    let shares = [first_total, second_total].map(|units| units as f32 / UNIT as f32);
    let half_gain = |first: i32, second: i32| {
        let imbalance = first as f32 * shares[1] - second as f32 * shares[0];
        let (near, far) = (first + second + FLOOR, first_total + second_total + FLOOR - first - second);
        imbalance * imbalance / (near as f32 * far as f32)
    };
    let (mut before, mut highest) = ([[0; LANES]; 2], [0.0; LANES]);
    for after in sums {
        for (lane, highest) in highest.iter_mut().enumerate() {
            let (one, other) = (half_gain(after[0][lane], before[1][lane]), half_gain(before[0][lane], after[1][lane]));
            let higher = if one > other { one } else { other };
            *highest = if higher > *highest { higher } else { *highest };
        }
        before = *after;
    }
    for highest in &mut highest {
        *highest = (2.0 * *highest + slack).sqrt();
    }
    highest
}
