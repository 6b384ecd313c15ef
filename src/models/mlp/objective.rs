//! What a net minimises: the cross-entropy of a softmax, or half the squared error.
//!
//! Rows are named by their positions among the training rows.

use crate::models::targets::Labelled;
use crate::models::training::{class_frequencies, total_weight, weight_at};

/// A score this far below a row's highest counts as only this far, which keeps gradients clear of subnormal numbers.
const WIDEST_MARGIN: f32 = 20.0;
const SMOOTHING: f32 = 0.05;

#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    Classes(Labelled<'a>),
    /// The targets, scaled to a standard deviation of about 1.
    Numbers(&'a [f32]),
}

#[derive(Clone)]
pub(super) struct Objective<'a> {
    pub(super) goal: Goal<'a>,
    /// The rows' weights, scaled to a mean of 1.
    weights: Vec<f32>,
    /// The share of each row's label that training spreads evenly over the classes.
    smoothing: f32,
}

impl<'a> Objective<'a> {
    pub(super) fn new(goal: Goal<'a>, weights: Option<&[f32]>, rows: usize) -> Self {
        let mean = total_weight(weights, rows) / rows as f64;
        let relative = |at| ((weight_at(weights, at) / mean) as f32).max(f32::MIN_POSITIVE);
        Self { goal, weights: (0..rows).map(relative).collect(), smoothing: 0.0 }
    }

    /// Turns on label smoothing, which keeps a net from growing ever more confident on its training rows. It also makes
    /// the net underconfident on new rows, so it is only for a net that will be calibrated. The amount is proportional
    /// to the classes' Gini impurity, since it would otherwise drown a rare class.
    pub(super) fn smoothed(self) -> Self {
        let Goal::Classes(Labelled { labels, classes }) = self.goal else {
            return self;
        };
        let shares = class_frequencies(labels, Some(&self.weights), classes);
        let impurity = 1.0 - shares.iter().map(|share| share * share).sum::<f64>();
        Self { smoothing: SMOOTHING * impurity as f32, ..self }
    }

    /// The constant outputs with the lowest loss on these rows.
    pub(super) fn best_constant(&self, positions: &[u32]) -> Vec<f32> {
        let weights: Vec<f32> = positions.iter().map(|&at| self.weights[at as usize]).collect();
        match self.goal {
            Goal::Classes(Labelled { labels, classes }) => {
                let labels: Vec<u32> = positions.iter().map(|&at| labels[at as usize]).collect();
                let shares = class_frequencies(&labels, Some(&weights), classes);
                shares.iter().map(|share| (share.ln() as f32).max(-WIDEST_MARGIN)).collect()
            }
            Goal::Numbers(numbers) => {
                let weighted = |(&at, &weight): (&u32, &f32)| f64::from(numbers[at as usize]) * f64::from(weight);
                let sum: f64 = positions.iter().zip(&weights).map(weighted).sum();
                vec![(sum / total_weight(Some(&weights), weights.len())) as f32]
            }
        }
    }

    /// The mean loss of these rows, had their `outputs` been multiplied by `factor`.
    pub(super) fn loss(&self, outputs: &[f32], positions: &[u32], factor: f32) -> f64 {
        let mut sum = 0.0;
        for (outputs, &at) in outputs.chunks_exact(outputs.len() / positions.len()).zip(positions) {
            let loss = match self.goal {
                Goal::Classes(Labelled { labels, .. }) => {
                    let highest = highest(outputs);
                    let total: f32 = outputs.iter().map(|score| odds(factor * (score - highest))).sum();
                    total.ln() + factor * (highest - outputs[labels[at as usize] as usize])
                }
                Goal::Numbers(numbers) => (factor * outputs[0] - numbers[at as usize]).powi(2) / 2.0,
            };
            sum += f64::from(self.weights[at as usize]) * f64::from(loss);
        }
        sum / positions.len() as f64
    }

    /// Replaces the `outputs` with the derivatives of the loss by them.
    pub(super) fn differentiate(&self, outputs: &mut [f32], positions: &[u32]) {
        for (outputs, &at) in outputs.chunks_exact_mut(outputs.len() / positions.len()).zip(positions) {
            let weight = self.weights[at as usize] / positions.len() as f32;
            match self.goal {
                Goal::Classes(Labelled { labels, classes }) => {
                    let highest = highest(outputs);
                    for score in outputs.iter_mut() {
                        *score = odds(*score - highest);
                    }
                    let factor = weight / outputs.iter().sum::<f32>();
                    let spread_share = weight * self.smoothing / classes as f32;
                    for odds in outputs.iter_mut() {
                        *odds = *odds * factor - spread_share;
                    }
                    outputs[labels[at as usize] as usize] -= weight * (1.0 - self.smoothing);
                }
                Goal::Numbers(numbers) => outputs[0] = weight * (outputs[0] - numbers[at as usize]),
            }
        }
    }
}

fn highest(scores: &[f32]) -> f32 {
    scores.iter().copied().fold(f32::MIN, f32::max)
}

fn odds(margin: f32) -> f32 {
    margin.max(-WIDEST_MARGIN).exp()
}
