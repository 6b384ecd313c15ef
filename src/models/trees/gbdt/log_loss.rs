//! The objective for classes: the training rows' scores, and the gradients of their log loss.
//!
//! Probabilities come from plain arithmetic, without the system's `exp`, so every machine gets the same trees.

use super::objective::Objective;
use super::sums::{Gradients, RANGE, Sums};
use crate::models::simd::vectorised;
use crate::models::training::{total_weight, weight_at};
use crate::models::trees::rounding::{exp, round_large, round_small};

/// With more than two classes, no leaf moves a score further. The Newton step for rows of probability p is near 1 / p,
/// where ln(1 / p) would do, so with many classes or a high learning rate the scores would swing ever wider.
const MAX_STEP: f32 = 4.0;

/// How many scores are boosted.
pub(super) fn outputs(classes: usize) -> usize {
    if classes > 2 { classes } else { classes - 1 }
}

/// `values` and `probabilities` hold all the rows of one output, then those of the next.
pub(super) struct LogLoss<'a> {
    labels: &'a [u32],
    weights: Option<&'a [f32]>,
    initial: Vec<f32>,
    values: Vec<f32>,
    probabilities: Vec<f32>,
    gradients: Gradients,
}

impl<'a> LogLoss<'a> {
    /// Starts from the class frequencies of the `fitted` rows.
    pub(super) fn new(labels: &'a [u32], weights: Option<&'a [f32]>, classes: usize, fitted: &[u32]) -> Self {
        let mean_weight = total_weight(weights, labels.len()) / labels.len() as f64;
        let mut class_weights = vec![0.0_f64; classes];
        for &at in fitted {
            class_weights[labels[at as usize] as usize] += weight_at(weights, at as usize);
        }
        // A class whose rows are all held back still needs a finite score.
        for weight in class_weights.iter_mut().filter(|weight| **weight == 0.0) {
            *weight = 0.5 * mean_weight;
        }
        let boosted = &class_weights[classes - outputs(classes)..];
        let initial: Vec<f32> = boosted.iter().map(|weight| (weight / class_weights[0]).ln() as f32).collect();
        let values: Vec<f32> = initial.iter().flat_map(|&score| std::iter::repeat_n(score, labels.len())).collect();
        let gradients = Gradients::new(weights, labels.len());
        let mut scores = Self { labels, weights, initial, probabilities: values.clone(), values, gradients };
        scores.end_round();
        scores
    }
}

impl Objective for LogLoss<'_> {
    fn initial(&self) -> &[f32] {
        &self.initial
    }

    fn step(&mut self, newton: f32, _: &[u32]) -> f32 {
        if self.initial.len() == 1 { newton } else { newton.clamp(-MAX_STEP, MAX_STEP) }
    }

    fn scores(&mut self, output: usize) -> &mut [f32] {
        &mut self.values[output * self.labels.len()..][..self.labels.len()]
    }

    fn end_round(&mut self) {
        let rows = self.labels.len();
        vectorised(
            #[inline(always)]
            || match self.initial.len() {
                1 => sigmoid(&self.values, &mut self.probabilities),
                _ => softmax(&self.values, &mut self.probabilities, rows),
            },
        );
    }

    fn loss(&self, rows: &[u32]) -> f64 {
        let right = |at: usize| match (self.initial.len(), self.labels[at] as usize) {
            (1, label) => [1.0 - self.probabilities[at], self.probabilities[at]][label],
            (_, label) => self.probabilities[label * self.labels.len() + at],
        };
        if let Some(weights) = self.weights {
            let loss = |at: usize| -f64::from(weights[at]) * f64::from(right(at).max(1e-8)).ln();
            return rows.iter().map(|&at| loss(at as usize)).sum();
        }
        // One logarithm serves eight rows, whose product cannot underflow.
        let product = |rows: &[u32]| rows.iter().map(|&at| f64::from(right(at as usize).max(1e-8))).product::<f64>();
        rows.chunks(8).map(|rows| -product(rows).ln()).sum()
    }

    fn gradients(&mut self, output: usize, _: &[u32]) -> &Gradients {
        let outputs = self.initial.len();
        let class = if outputs == 1 { 1 } else { output as u32 };
        let probabilities = &self.probabilities[output * self.labels.len()..][..self.labels.len()];
        let [gradient_scale, hessian_scale] = vectorised(
            #[inline(always)]
            || match self.weights {
                None => quantise(probabilities, self.labels, class, &mut self.gradients.rows).map(f64::from),
                Some(weights) => {
                    quantise_weighted(probabilities, self.labels, weights, class, &mut self.gradients.rows)
                }
            },
        );
        // Friedman's correction for scores that all move at once.
        let damping = if outputs == 1 { 1.0 } else { outputs as f64 / (outputs - 1) as f64 };
        self.gradients.gradient_scale = gradient_scale;
        self.gradients.hessian_scale = hessian_scale / damping;
        &self.gradients
    }
}

#[inline(always)]
fn sigmoid(scores: &[f32], probabilities: &mut [f32]) {
    for (probability, &score) in probabilities.iter_mut().zip(scores) {
        *probability = 1.0 / (1.0 + exp(-score));
    }
}

/// Both slices hold all `rows` of one class, then those of the next.
#[inline(always)]
fn softmax(scores: &[f32], probabilities: &mut [f32], rows: usize) {
    let mut highest = scores[..rows].to_vec();
    for scores in scores.chunks_exact(rows) {
        for (highest, &score) in highest.iter_mut().zip(scores) {
            *highest = highest.max(score);
        }
    }
    let mut totals = vec![0.0; rows];
    for (powers, scores) in probabilities.chunks_exact_mut(rows).zip(scores.chunks_exact(rows)) {
        for (((power, score), highest), total) in powers.iter_mut().zip(scores).zip(&highest).zip(&mut totals) {
            *power = exp(score - highest);
            *total += *power;
        }
    }
    for powers in probabilities.chunks_exact_mut(rows) {
        for (power, total) in powers.iter_mut().zip(&totals) {
            *power /= total;
        }
    }
}

/// The gradient and hessian of a row's loss, with respect to the score of a class that has this probability.
#[inline(always)]
fn derivatives(probability: f32, is_own_class: bool) -> (f32, f32) {
    (probability - f32::from(is_own_class), probability * (1.0 - probability))
}

/// Writes each row's derivatives for `class` in fixed point, and returns the scales of the gradients and the hessians.
#[inline(always)]
fn quantise(probabilities: &[f32], labels: &[u32], class: u32, rows: &mut [Sums]) -> [f32; 2] {
    // Whole numbers, rounded up, give a bound on each sum that is the same on every machine.
    const UNIT: f32 = (1 << 22) as f32;
    let mut bounds = [0, 0];
    for (&probability, &label) in probabilities.iter().zip(labels) {
        let (gradient, hessian) = derivatives(probability, label == class);
        bounds[0] += u64::from(round_small(gradient.abs() * UNIT) as u32 + 1);
        bounds[1] += u64::from(round_small(hessian * UNIT) as u32 + 1);
    }
    let scales = bounds.map(|bound| (RANGE * UNIT / bound as f32).min(UNIT));
    for ((row, &probability), &label) in rows.iter_mut().zip(probabilities).zip(labels) {
        let (gradient, hessian) = derivatives(probability, label == class);
        *row = Sums::new(round_small(gradient * scales[0]), round_small(hessian * scales[1]).max(1));
    }
    scales
}

/// As `quantise`, with each row's derivatives times its weight. Weights can have any size, so this is in double
/// precision.
#[inline(always)]
fn quantise_weighted(
    probabilities: &[f32],
    labels: &[u32],
    weights: &[f32],
    class: u32,
    rows: &mut [Sums],
) -> [f64; 2] {
    /// Keeps the scales finite once every row is predicted perfectly.
    const FLOOR: f64 = 1e-7;
    let unweighted =
        probabilities.iter().zip(labels).map(|(&probability, &label)| derivatives(probability, label == class));
    let mut bounds = [0.0; 2];
    for ((gradient, hessian), &weight) in unweighted.clone().zip(weights) {
        bounds[0] += f64::from(weight) * (f64::from(gradient.abs()) + FLOOR);
        bounds[1] += f64::from(weight) * (f64::from(hessian) + FLOOR);
    }
    let scales = bounds.map(|bound| f64::from(RANGE) / bound);
    for ((row, (gradient, hessian)), &weight) in rows.iter_mut().zip(unweighted).zip(weights) {
        let gradient = round_large(f64::from(gradient) * f64::from(weight) * scales[0]);
        let hessian = round_large(f64::from(hessian) * f64::from(weight) * scales[1]);
        *row = Sums::new(gradient, hessian.max(1));
    }
    scales
}
