//! The boosting loop: each round fits trees to the gradients of the log loss, and adds their steps to the scores.

use rand::Rng as _;

use super::grow::{Bag, BestFirstGrower};
use super::model::Gbdt;
use super::params::GbdtValidParams;
use super::scores::TrainingScores;
use crate::models::ModelError;
use crate::models::training::class_counts;
use crate::models::trees::classes::SeenClasses;
use crate::models::trees::draw::below;
use crate::models::trees::partition::partition;
use crate::support::seed::Rng;

/// Here rows are named by their positions among the training rows.
pub(super) struct Booster<'a> {
    pub(super) params: &'a GbdtValidParams,
    pub(super) classes: SeenClasses,
    pub(super) labels: Vec<u32>,
    pub(super) weights: Option<&'a [f32]>,
    pub(super) grower: BestFirstGrower<'a>,
    pub(super) rng: Rng,
}

impl Booster<'_> {
    /// The rows to fit and the rows to validate on. Every class keeps a row to fit.
    pub(super) fn hold_out_at_random(&mut self, fraction: f64) -> (Vec<u32>, Vec<u32>) {
        let mut to_come = class_counts(&self.labels, self.classes.count());
        let mut wanted: Vec<usize> =
            to_come.iter().map(|&count| ((count as f64 * fraction).round() as usize).min(count - 1)).collect();
        let mut fitted = Vec::new();
        let mut held = Vec::new();
        for (&label, at) in self.labels.iter().zip(0..) {
            let class = label as usize;
            if below(&mut self.rng, to_come[class]) < wanted[class] {
                wanted[class] -= 1;
                held.push(at);
            } else {
                fitted.push(at);
            }
            to_come[class] -= 1;
        }
        (fitted, held)
    }

    /// Likewise by the caller's marks. A marked row is never fitted, even if that leaves its class no row. Its loss
    /// could then only rise, and would stop the other classes early, so it is not validated on either.
    pub(super) fn hold_out_marked(&self, marks: &[bool]) -> (Vec<u32>, Vec<u32>) {
        let (mut held, fitted): (Vec<u32>, Vec<u32>) = (0..marks.len() as u32).partition(|&at| marks[at as usize]);
        let mut is_fitted = vec![false; self.classes.count()];
        for &at in &fitted {
            is_fitted[self.labels[at as usize] as usize] = true;
        }
        held.retain(|&at| is_fitted[self.labels[at as usize] as usize]);
        (fitted, held)
    }

    /// With rows `held` out, keeps only the rounds up to the one with the lowest loss on them.
    pub(super) fn boost(&mut self, rounds: usize, fitted: &[u32], held: &[u32]) -> Result<Gbdt, ModelError> {
        let params = self.params;
        let mut scores = TrainingScores::new(&self.labels, self.weights, self.classes.count(), fitted);
        let outputs = scores.initial.len();
        let mut bag = Bag { rows: [fitted, held].concat(), drawn: fitted.len() };
        let mut spare = vec![0; fitted.len()];
        let mut trees = Vec::new();
        let mut best_loss = scores.loss(held);
        let mut best_round = 0;
        'rounds: for round in 1..=rounds {
            if params.subsample < 1.0 {
                let bar = (params.subsample * u64::MAX as f64) as u64;
                let candidates = &mut bag.rows[..fitted.len()];
                candidates.copy_from_slice(fitted);
                bag.drawn = partition(candidates, &mut spare, |_| self.rng.r#gen::<u64>() < bar);
            }
            for output in 0..outputs {
                let (gradients, values) = scores.gradients(output);
                match self.grower.grow(gradients, &bag, values, &mut self.rng) {
                    Err(ModelError::Stopped) if round > 1 => break 'rounds,
                    tree => trees.push(tree?),
                }
            }
            scores.update_probabilities();
            let loss = scores.loss(held);
            if held.is_empty() || loss < best_loss {
                best_loss = loss;
                best_round = round;
            } else if round - best_round >= params.early_stopping {
                break;
            }
        }
        trees.truncate(best_round * outputs);
        Ok(Gbdt { classes: self.classes.clone(), initial: scores.initial, trees })
    }
}
