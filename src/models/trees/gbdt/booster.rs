//! The boosting loop: each round fits trees to the gradients of an objective, and adds their steps to its scores.

use rand::Rng as _;

use super::bins::Binned;
use super::grow::{Bag, BestFirstGrower};
use super::hold_out;
use super::learning_rate::learning_rate_multiplier;
use super::objective::Objective;
use super::params::GbdtValidParams;
use crate::models::targets::Labelled;
use crate::models::training::MOST_VALIDATION_ROWS;
use crate::models::trees::partition::partition;
use crate::models::trees::tree::Tree;
use crate::models::trees::workers::Workers;
use crate::models::{ModelError, Training};
use crate::support::seed::{self, Rng};
use crate::support::stop::Stop;

pub(super) struct Boosted {
    /// Where each output's score starts.
    pub(super) initial: Vec<f32>,
    /// Round after round, a tree for each output.
    pub(super) trees: Vec<Tree<f32>>,
}

impl Boosted {
    fn rounds(&self) -> usize {
        self.trees.len() / self.initial.len()
    }
}

/// Rows are named by their positions among the training rows. `objective` is told which ones a fit learns from.
/// Early stopping holds out a share of each class of `strata`.
pub(super) fn fit<O: Objective>(
    params: &GbdtValidParams,
    training: &Training<impl Copy + Sync>,
    strata: Labelled,
    objective: impl Fn(&[u32]) -> O + Send,
) -> Result<Boosted, ModelError> {
    let workers = Workers::new(training.threads);
    workers.awake(|| fit_on(&workers, params, training, strata, objective))
}

fn fit_on<O: Objective>(
    workers: &Workers,
    params: &GbdtValidParams,
    training: &Training<impl Copy>,
    strata: Labelled,
    objective: impl Fn(&[u32]) -> O,
) -> Result<Boosted, ModelError> {
    let binned = Binned::new(training, params.max_bins, workers)?;
    let grower = BestFirstGrower::new(params, &binned, workers, training.stop);
    let mut booster = Booster { params, grower, rng: seed::rng(training.seed), clock: None };
    let everyone: Vec<u32> = (0..training.rows.len() as u32).collect();
    let fraction = params.validation_fraction.min(MOST_VALIDATION_ROWS as f64 / everyone.len() as f64);
    let (fitted, held) = match training.validation {
        _ if params.early_stopping == 0 => (Vec::new(), Vec::new()),
        Some(marks) => hold_out::marked(strata, marks),
        None => hold_out::at_random(strata, fraction, &mut booster.rng),
    };
    if held.is_empty() {
        return booster.boost(objective(&everyone), params.rounds, &everyone, &[]);
    }
    let is_large = fraction < params.validation_fraction;
    booster.clock = is_large.then_some(training.stop);
    let first = booster.boost(objective(&fitted), params.rounds, &fitted, &held)?;
    // The small share that a large table holds out is not worth a second fit.
    if !params.refit || is_large {
        return Ok(first);
    }
    // A refit that is cut short is worse than the first fit.
    match booster.boost(objective(&everyone), first.rounds(), &everyone, &[]) {
        Ok(second) if second.rounds() == first.rounds() => Ok(second),
        _ => Ok(first),
    }
}

struct Booster<'a> {
    params: &'a GbdtValidParams,
    grower: BestFirstGrower<'a>,
    rng: Rng,
    /// The source of the time, if the fit may raise its learning rate to finish in time.
    clock: Option<&'a Stop>,
}

impl Booster<'_> {
    /// With rows `held` out, keeps only the rounds up to the one with the lowest loss on them.
    fn boost(
        &mut self,
        mut objective: impl Objective,
        rounds: usize,
        fitted: &[u32],
        held: &[u32],
    ) -> Result<Boosted, ModelError> {
        let params = self.params;
        let initial = objective.initial().to_vec();
        let mut bag = Bag { rows: [fitted, held].concat(), drawn: fitted.len() };
        let mut spare = vec![0; fitted.len()];
        let mut trees = Vec::new();
        let mut best_loss = objective.loss(held);
        let mut best_round = 0;
        let mut slowed_round = 0;
        'rounds: for round in 1..=rounds {
            if params.subsample < 1.0 {
                let bar = (params.subsample * u64::MAX as f64) as u64;
                let candidates = &mut bag.rows[..fitted.len()];
                candidates.copy_from_slice(fitted);
                bag.drawn = partition(candidates, &mut spare, |_| self.rng.r#gen::<u64>() < bar);
            }
            for output in 0..initial.len() {
                match self.add_tree(&mut objective, output, &bag) {
                    Err(ModelError::Stopped) if round > 1 => break 'rounds,
                    tree => trees.push(tree?),
                }
            }
            objective.end_round();
            let loss = objective.loss(held);
            if held.is_empty() || loss < best_loss {
                best_loss = loss;
                best_round = round;
            } else if round - best_round.max(slowed_round) >= params.early_stopping {
                if self.learning_rate_multiplier() == 1.0 {
                    break;
                }
                // The raised learning rate has stopped helping, so the fit goes on at the usual one.
                self.clock = None;
                slowed_round = round;
            }
        }
        trees.truncate(best_round * initial.len());
        Ok(Boosted { initial, trees })
    }

    fn learning_rate_multiplier(&self) -> f32 {
        self.clock.map_or(1.0, |clock| learning_rate_multiplier(self.params.learning_rate, clock.nearness()))
    }

    /// Fits a tree to the drawn rows, and adds its steps to the scores of all.
    fn add_tree(&mut self, objective: &mut impl Objective, output: usize, bag: &Bag) -> Result<Tree<f32>, ModelError> {
        let gradients = objective.gradients(output, &bag.rows[..bag.drawn]);
        let multiplier = self.learning_rate_multiplier();
        if let Some(clock) = self.clock.filter(|_| multiplier > 1.0) {
            clock.mark_hurried();
        }
        let (mut tree, leaves) = self.grower.grow(gradients, bag, &mut self.rng)?;
        for leaf in leaves {
            let step = multiplier * objective.step(leaf.newton, leaf.drawn);
            tree.set(leaf.node, step);
            let scores = objective.scores(output);
            for rows in [leaf.drawn, leaf.others] {
                for &row in rows {
                    scores[row as usize] += step;
                }
            }
        }
        Ok(tree)
    }
}
