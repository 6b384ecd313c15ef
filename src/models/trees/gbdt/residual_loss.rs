//! The objective for numbers: a loss of each row's residual, which is its target less its score.
//!
//! Trees are fitted to the loss's slope, with a row's weight for its hessian. The absolute and Huber losses have no
//! useful Newton step, so their leaves start from the median residual, as in Friedman's algorithms.

use super::objective::Objective;
use super::params::{GbdtValidParams, Loss};
use super::quantile::{Weighted, quantile, total_weight};
use super::sums::{Gradients, RANGE, Sums};
use crate::models::simd::vectorised;
use crate::models::trees::rounding::round_large;

/// The largest step, which is the whole range of standardised targets. It keeps the scores finite at learning rates
/// that diverge.
const MAX_STEP: f32 = 2.0;

pub(super) struct ResidualLoss<'a> {
    loss: Loss,
    learning_rate: f64,
    huber_quantile: f64,
    targets: &'a [f32],
    /// Each row's weight divided by the `heaviest`.
    weights: Vec<f32>,
    heaviest: f64,
    initial: [f32; 1],
    scores: Vec<f32>,
    /// The size of residual at which this round's Huber loss turns from squared to absolute.
    threshold: f32,
    /// Each row's gradient, before it is rounded.
    slopes: Vec<f32>,
    gradients: Gradients,
    /// The rows that a quantile is being taken of.
    residuals: Vec<Weighted>,
}

impl<'a> ResidualLoss<'a> {
    /// `targets` are standardised. Scores start from the mean of the `fitted` rows, or else their median.
    pub(super) fn new(params: &GbdtValidParams, targets: &'a [f32], weights: Option<&[f32]>, fitted: &[u32]) -> Self {
        let rows = targets.len();
        let gradients = Gradients::new(weights, rows);
        let heaviest = weights.map_or(1.0, |weights| weights.iter().copied().fold(0.0, f32::max));
        let relative = |weight: &f32| (weight / heaviest).max(f32::MIN_POSITIVE);
        let mut objective = Self {
            loss: params.loss.unwrap_or_default(),
            learning_rate: params.learning_rate,
            huber_quantile: params.huber_quantile.unwrap_or(0.9),
            targets,
            weights: weights.map_or_else(|| vec![1.0; rows], |weights| weights.iter().map(relative).collect()),
            heaviest: heaviest.into(),
            initial: [0.0],
            scores: vec![0.0; rows],
            threshold: 0.0,
            slopes: vec![0.0; rows],
            gradients,
            residuals: Vec::new(),
        };
        objective.set_hessians();
        objective.list_residuals(fitted);
        let start = match objective.loss {
            Loss::Squared => objective.mean_of(|residual| residual),
            Loss::Absolute | Loss::Huber => quantile(&mut objective.residuals, 0.5),
        };
        objective.initial = [start];
        objective.scores.fill(start);
        objective
    }

    /// The hessians are the same in every round, so they are set once.
    fn set_hessians(&mut self) {
        let scale = (f64::from(RANGE) / sum_of_sizes(&self.weights)).floor();
        for (row, &weight) in self.gradients.rows.iter_mut().zip(&self.weights) {
            *row = Sums::new(0, round_large(f64::from(weight) * scale).max(1));
        }
        self.gradients.hessian_scale = scale / self.heaviest;
    }

    fn list_residuals(&mut self, rows: &[u32]) {
        let residual = |at: usize| Weighted { value: self.targets[at] - self.scores[at], weight: self.weights[at] };
        self.residuals.clear();
        self.residuals.extend(rows.iter().map(|&at| residual(at as usize)));
    }

    /// The weighted mean of a function of the listed residuals.
    fn mean_of(&self, function: impl Fn(f32) -> f32) -> f32 {
        let weighted = |row: &Weighted| f64::from(row.weight) * f64::from(function(row.value));
        (self.residuals.iter().map(weighted).sum::<f64>() / total_weight(&self.residuals)) as f32
    }

    /// Residuals of 0 do not count: were most targets equal, the threshold and every gradient would be 0.
    fn set_threshold(&mut self, drawn: &[u32]) {
        self.list_residuals(drawn);
        self.residuals.retain_mut(|residual| {
            residual.value = residual.value.abs();
            residual.value > 0.0
        });
        self.threshold = quantile(&mut self.residuals, self.huber_quantile);
    }

    /// `slope` is given a row's score less its target.
    #[inline(always)]
    fn set_gradients(&mut self, slope: impl Fn(f32) -> f32) {
        let rows = self.scores.iter().zip(self.targets).zip(&self.weights);
        for (weighted, ((score, target), weight)) in self.slopes.iter_mut().zip(rows) {
            *weighted = slope(score - target) * weight;
        }
        let total = sum_of_sizes(&self.slopes);
        let scale = if total > 0.0 { f64::from(RANGE) / total } else { 1.0 };
        for (row, &slope) in self.gradients.rows.iter_mut().zip(&self.slopes) {
            *row = Sums::new(round_large(f64::from(slope) * scale), row.hessian());
        }
        self.gradients.gradient_scale = scale / self.heaviest;
    }
}

impl Objective for ResidualLoss<'_> {
    fn initial(&self) -> &[f32] {
        &self.initial
    }

    fn gradients(&mut self, _: usize, drawn: &[u32]) -> &Gradients {
        if self.loss == Loss::Huber {
            self.set_threshold(drawn);
        }
        let threshold = self.threshold;
        vectorised(
            #[inline(always)]
            || match self.loss {
                Loss::Squared => self.set_gradients(|error| error),
                Loss::Absolute => self.set_gradients(|error| f32::from(error > 0.0) - f32::from(error < 0.0)),
                Loss::Huber => self.set_gradients(|error| error.clamp(-threshold, threshold)),
            },
        );
        &self.gradients
    }

    fn step(&mut self, newton: f32, rows: &[u32]) -> f32 {
        // A small subsample can draw no row at all.
        if self.loss == Loss::Squared || rows.is_empty() {
            return newton.clamp(-MAX_STEP, MAX_STEP);
        }
        self.list_residuals(rows);
        let median = quantile(&mut self.residuals, 0.5);
        let mut centre = median;
        if self.loss == Loss::Huber {
            centre += self.mean_of(|residual| (residual - median).clamp(-self.threshold, self.threshold));
        }
        ((self.learning_rate * f64::from(centre)) as f32).clamp(-MAX_STEP, MAX_STEP)
    }

    fn scores(&mut self, _: usize) -> &mut [f32] {
        &mut self.scores
    }

    fn end_round(&mut self) {}

    /// Huber's own loss changes with its threshold, so rounds are compared by the absolute one.
    fn loss(&self, rows: &[u32]) -> f64 {
        let start = f64::from(self.initial[0]);
        let loss = |at: usize| {
            let (target, score) = (f64::from(self.targets[at]), f64::from(self.scores[at]));
            if self.loss == Loss::Squared {
                return (target - score).powi(2);
            }
            // The loss at the start is subtracted, so that one far-out row's constant part cannot drown all the others.
            let target = target.clamp(start.min(score), start.max(score));
            (target - score).abs() - (target - start).abs()
        };
        rows.iter().map(|&at| f64::from(self.weights[at as usize]) * loss(at as usize)).sum()
    }
}

/// The sum is taken in an order that suits vector instructions, and is the same on every machine.
#[inline(always)]
fn sum_of_sizes(values: &[f32]) -> f64 {
    let (chunks, rest) = values.as_chunks::<16>();
    let mut sums = [0.0; 16];
    for chunk in chunks {
        for (sum, value) in sums.iter_mut().zip(chunk) {
            *sum += f64::from(value.abs());
        }
    }
    sums.into_iter().chain(rest.iter().map(|value| value.abs().into())).sum()
}
