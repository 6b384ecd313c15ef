//! The training rows' scores, and the gradients of their log loss.

use super::histogram::Sums;
use crate::models::simd::vectorised;

/// How many scores are boosted.
pub(super) fn outputs(classes: usize) -> usize {
    if classes > 2 { classes } else { classes - 1 }
}

/// Each row's gradient and hessian in fixed point, so that sums are exact in any order and histograms subtract.
#[derive(Default)]
pub(super) struct Gradients {
    pub(super) rows: Vec<Sums>,
    /// The whole numbers that stand for 1.
    pub(super) gradient_scale: f64,
    pub(super) hessian_scale: f64,
}

/// `values` and `probabilities` hold all the rows of one output, then those of the next.
pub(super) struct Scores<'a> {
    labels: &'a [u32],
    pub(super) initial: Vec<f32>,
    values: Vec<f32>,
    probabilities: Vec<f32>,
    gradients: Gradients,
}

impl<'a> Scores<'a> {
    /// Starts from the class frequencies of the `fitted` rows.
    pub(super) fn new(labels: &'a [u32], classes: usize, fitted: &[u32]) -> Self {
        let mut counts = vec![0.0_f64; classes];
        fitted.iter().for_each(|&at| counts[labels[at as usize] as usize] += 1.0);
        let initial: Vec<f32> =
            counts[classes - outputs(classes)..].iter().map(|count| (count / counts[0]).ln() as f32).collect();
        let values: Vec<f32> = initial.iter().flat_map(|&score| std::iter::repeat_n(score, labels.len())).collect();
        let gradients = Gradients { rows: vec![Sums::default(); labels.len()], ..Gradients::default() };
        let mut scores = Self { labels, initial, probabilities: values.clone(), values, gradients };
        scores.update_probabilities();
        scores
    }

    pub(super) fn update_probabilities(&mut self) {
        let (rows, values, probabilities) = (self.labels.len(), &self.values, &mut self.probabilities);
        vectorised(
            #[inline(always)]
            || {
                if values.len() == rows {
                    for (probability, &value) in probabilities.iter_mut().zip(values) {
                        *probability = 1.0 / (1.0 + exp(-value));
                    }
                    return;
                }
                let (mut highest, mut totals) = (values[..rows].to_vec(), vec![0.0; rows]);
                for values in values.chunks_exact(rows) {
                    for (highest, &value) in highest.iter_mut().zip(values) {
                        *highest = highest.max(value);
                    }
                }
                for (powers, values) in probabilities.chunks_exact_mut(rows).zip(values.chunks_exact(rows)) {
                    for (((power, value), highest), total) in
                        powers.iter_mut().zip(values).zip(&highest).zip(&mut totals)
                    {
                        *power = exp(value - highest);
                        *total += *power;
                    }
                }
                for powers in probabilities.chunks_exact_mut(rows) {
                    for (power, total) in powers.iter_mut().zip(&totals) {
                        *power /= total;
                    }
                }
            },
        );
    }

    /// The summed log loss of some rows.
    pub(super) fn loss(&self, rows: &[u32]) -> f64 {
        let right = |at: usize| match (self.initial.len(), self.labels[at] as usize) {
            (1, label) => [1.0 - self.probabilities[at], self.probabilities[at]][label],
            (_, label) => self.probabilities[label * self.labels.len() + at],
        };
        // One logarithm serves eight rows, whose product cannot underflow.
        let product = |rows: &[u32]| rows.iter().map(|&at| f64::from(right(at as usize).max(1e-8))).product::<f64>();
        rows.chunks(8).map(|rows| -product(rows).ln()).sum()
    }

    /// The gradients of one output as of the last update, and its scores.
    pub(super) fn gradients(&mut self, output: usize) -> (&Gradients, &mut [f32]) {
        const RANGE: f32 = (1 << 30) as f32;
        let (labels, outputs) = (self.labels, self.initial.len());
        let span = output * labels.len()..(output + 1) * labels.len();
        let (probabilities, rows) = (&self.probabilities[span.clone()], &mut self.gradients.rows);
        let class = if outputs == 1 { 1 } else { output as u32 };
        let derivatives = |p: f32, label: u32| (p - f32::from(label == class), p * (1.0 - p));
        let scales = vectorised(
            #[inline(always)]
            || {
                // Whole numbers, rounded up, give a bound on each sum that is the same on every machine.
                const UNIT: f32 = (1 << 22) as f32;
                let mut bounds = [0, 0];
                for (&probability, &label) in probabilities.iter().zip(labels) {
                    let (gradient, hessian) = derivatives(probability, label);
                    bounds[0] += u64::from(round_small(gradient.abs() * UNIT) as u32 + 1);
                    bounds[1] += u64::from(round_small(hessian * UNIT) as u32 + 1);
                }
                let scales = bounds.map(|bound| (RANGE * UNIT / bound as f32).min(UNIT));
                for ((row, &probability), &label) in rows.iter_mut().zip(probabilities).zip(labels) {
                    let (gradient, hessian) = derivatives(probability, label);
                    *row = Sums::new(round_small(gradient * scales[0]), round_small(hessian * scales[1]).max(1));
                }
                scales
            },
        );
        // Friedman's correction for scores that all move at once.
        let damping = if outputs == 1 { 1.0 } else { outputs as f64 / (outputs - 1) as f64 };
        self.gradients.gradient_scale = scales[0].into();
        self.gradients.hessian_scale = f64::from(scales[1]) / damping;
        (&self.gradients, &mut self.values[span])
    }
}

/// Rounds a number of at most 2^22 in size. Unlike a cast, this compiles to vector instructions.
#[inline(always)]
fn round_small(value: f32) -> i32 {
    const ROUNDER: f32 = (3 << 22) as f32;
    (value + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32
}

/// e^x for x clamped to ±60, to about single precision, in plain arithmetic that every machine rounds alike.
#[inline(always)]
pub(super) fn exp(x: f32) -> f32 {
    let doublings = x.clamp(-60.0, 60.0) * std::f32::consts::LOG2_E;
    let whole = round_small(doublings);
    let rest = (doublings - whole as f32) * std::f32::consts::LN_2;
    let series = [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0].iter().fold(1.0 / 720.0, |sum, c| sum * rest + c);
    series * f32::from_bits(((whole + 127) as u32) << 23)
}
