//! Upper bounds on the gain of each run's best split, for two classes, so that few runs need an exact search.
//!
//! With class weights (a, b) on one side, class totals (A, B) and A + B = 1, a split lowers Gini impurity by
//! 2 (aB - bA)² / ((a + b)(1 - a - b)). That is convex in (a, b), and over one stride of a run (a, b) stays inside a
//! rectangle. So no split in the stride beats both of the corners where all of one class has moved and none of the
//! other. A slack covers the rough sums, so a run's bound is never below the gain that its exact sweep finds.

use super::rough::{LANES, LaneSums, RoughWeights, UNIT};
use super::runs::SortedRuns;
use crate::models::ModelError;
use crate::models::simd::{greater, vectorised};
use crate::models::training::unless_stopped;
use crate::support::stop::Stop;

/// Keeps the bound's denominator clear of zero, and lowers it by at most four times this weight.
const FLOOR: i32 = 1 << 10;
/// This slack covers that lowering, and rounding in single precision.
const SLACK: f32 = 1e-5;

pub(super) struct RunScreen<'a> {
    labels: &'a [u32],
    /// The square root of each run's bound.
    roots: Vec<f32>,
    /// The weights that `roots` hold for.
    weights: Vec<f64>,
    rough: RoughWeights,
    totals: [i32; 2],
    /// What is added to every bound.
    slack: f32,
}

impl<'a> RunScreen<'a> {
    pub(super) fn new(labels: &'a [u32], runs: usize) -> Self {
        let roots = vec![f32::INFINITY; runs];
        let rough = RoughWeights::new(labels.len());
        Self { labels, roots, weights: Vec::new(), rough, totals: [0; 2], slack: 0.0 }
    }

    /// Moves to new weights, which sum to 1.
    pub(super) fn reweigh(&mut self, weights: &[f64]) {
        let (totals, error) = self.rough.set(weights, self.labels);
        self.totals = totals;
        // A gain moves by up to four times what the weights do.
        self.slack = SLACK + 4.0 * error as f32;
        if !self.weights.is_empty() {
            self.loosen_bounds(weights);
        }
        weights.clone_into(&mut self.weights);
    }

    /// Raises the old bounds by as much as the change to `weights` can raise any gain.
    ///
    /// A gain's root is the length of a projection of the weighted residuals. By Cauchy-Schwarz it rises by at most
    /// the length of their change, and then by at most the root of the greatest factor by which a weight fell.
    fn loosen_bounds(&mut self, weights: &[f64]) {
        let labels = || self.labels.iter().map(|&label| f64::from(label));
        let mean = |weights: &[f64]| weights.iter().zip(labels()).map(|(weight, y)| weight * y).sum::<f64>();
        let old_mean = mean(&self.weights);
        let new_mean = mean(weights);
        let mut squared_change = 0.0;
        let mut least_factor = 1.0;
        for ((old, new), y) in self.weights.iter().zip(weights).zip(labels()) {
            let factor = new / old;
            squared_change += 2.0 * old * (factor * (y - new_mean) - (y - old_mean)).powi(2);
            least_factor = if factor < least_factor { factor } else { least_factor };
        }
        let rise = squared_change.sqrt() as f32 + SLACK;
        let stretch = least_factor.sqrt().recip() as f32 + SLACK;
        for root in &mut self.roots {
            *root = (*root + rise) * stretch;
        }
    }

    /// The runs that might gain `bar` or more, with their bounds. Only those that old bounds allow are looked at.
    pub(super) fn contenders(
        &mut self,
        runs: &SortedRuns,
        bar: f64,
        stop: &Stop,
    ) -> Result<Vec<(usize, f64)>, ModelError> {
        let bar = (bar.max(0.0).sqrt() as f32).next_down();
        let mut due = vec![0; self.roots.len()];
        let mut count = 0;
        for (number, &root) in self.roots.iter().enumerate() {
            due[count] = number;
            count += usize::from(root >= bar);
        }
        let mut sums = Vec::new();
        let mut contenders = Vec::new();
        for batch in due[..count].chunks(LANES) {
            unless_stopped(stop)?;
            // Runs are in order of length.
            sums.resize(self.rough.strides(runs.steps(batch[batch.len() - 1]).len()), [[0; LANES]; 2]);
            for (lane, &number) in batch.iter().enumerate() {
                self.rough.sum_along(runs.steps(number), &mut sums, lane);
            }
            let roots = vectorised(
                #[inline(always)]
                || root_bounds(&sums, self.totals, self.slack),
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

/// The root of each lane's highest gain at the corners of any stride.
#[inline(always)]
fn root_bounds(sums: &[LaneSums], [first_total, second_total]: [i32; 2], slack: f32) -> [f32; LANES] {
    let shares = [first_total, second_total].map(|units| units as f32 / UNIT as f32);
    let half_gain = |first: i32, second: i32| {
        let imbalance = first as f32 * shares[1] - second as f32 * shares[0];
        let near = first + second + FLOOR;
        let far = first_total + second_total + FLOOR - first - second;
        imbalance * imbalance / (near as f32 * far as f32)
    };
    let mut before = [[0; LANES]; 2];
    let mut highest = [0.0; LANES];
    for after in sums {
        for (lane, highest) in highest.iter_mut().enumerate() {
            let first_moved = half_gain(after[0][lane], before[1][lane]);
            let second_moved = half_gain(before[0][lane], after[1][lane]);
            *highest = greater(greater(first_moved, second_moved), *highest);
        }
        before = *after;
    }
    for highest in &mut highest {
        *highest = (2.0 * *highest + slack).sqrt();
    }
    highest
}
