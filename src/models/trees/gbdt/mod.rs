//! Gradient-boosted trees on histograms, grown leaf by leaf as in LightGBM.

mod bins;
mod grow;
mod histogram;
mod scores;
#[cfg(test)]
mod tests;

use ndarray::Array2;
use rand::Rng as _;
use serde::{Deserialize, Serialize};

use self::bins::Binned;
use self::grow::Grower;
use self::scores::Scores;
use super::classes::SeenClasses;
use super::loops::partition;
use super::params::{
    MAX_TREES, MaxFeatures, below, check_learning_rate, check_tree_size, not_negative, require, setters, share, within,
};
use super::tree::{Tree, rows_per_block};
use super::workers::Workers;
use crate::models::training::class_counts;
use crate::models::{Engine, Matrix, ModelError, Training};
use crate::support::seed::{self, Rng};

/// Early stopping holds out no more rows than this, which is plenty to choose a number of rounds.
const MAX_VALIDATION_ROWS: f64 = 20_000.0;

/// Checked hyperparameters of gradient-boosted trees.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GbdtValidParams {
    rounds: usize,
    learning_rate: f64,
    leaves: usize,
    max_depth: Option<usize>,
    min_samples_leaf: usize,
    l2: f64,
    max_features: MaxFeatures,
    subsample: f64,
    max_bins: usize,
    early_stopping: usize,
    validation_fraction: f64,
    refit: bool,
    #[serde(skip)]
    engine: Engine,
    #[serde(skip)]
    seed: u64,
}

impl Default for GbdtValidParams {
    fn default() -> Self {
        Self {
            rounds: 100,
            learning_rate: 0.1,
            leaves: 31,
            max_depth: None,
            min_samples_leaf: 20,
            l2: 0.0,
            max_features: MaxFeatures::All,
            subsample: 1.0,
            max_bins: 255,
            early_stopping: 0,
            validation_fraction: 0.2,
            refit: true,
            engine: Engine::default(),
            seed: 0,
        }
    }
}

estimator!(
    /// Gradient-boosted trees, with LightGBM's defaults. linfa-trees has no regression trees, so both engines
    /// fit the same model.
    GbdtParams,
    GbdtValidParams,
    seed
);

impl GbdtParams {
    setters! {
        /// The most rounds. Each grows one tree for two classes, or one per class for more. The default is 100.
        rounds: usize,
        /// The factor on every leaf's Newton step. The default is 0.1.
        learning_rate: f64,
        /// The most leaves in a tree. The default is 31.
        leaves: usize,
        /// The most splits between the root and a leaf. The default is no limit.
        max_depth: Option<usize>,
        /// The fewest rows in a leaf, estimated from its share of its parent's hessian. The default is 20.
        min_samples_leaf: usize,
        /// What is added to a leaf's hessian. The default is 0.
        l2: f64,
        /// How many columns each tree draws. The default is all.
        max_features: MaxFeatures,
        /// The chance that a row takes part in a round. The default is 1.
        subsample: f64,
        /// The most bins for a column's values, from 2 to 256. The default is 255.
        max_bins: usize,
        /// How many rounds may pass without a lower loss on validation rows. The default, 0, holds out no rows.
        early_stopping: usize,
        /// The share of each class that early stopping holds out, up to 20,000 rows in all. The default is 0.2.
        validation_fraction: f64,
        /// Whether to fit again on all rows once early stopping has chosen the rounds. The default is true.
        /// There is no second fit on tables so large that the limit of 20,000 rows applied.
        refit: bool,
    }
}

impl GbdtValidParams {
    pub(crate) fn check(&self) -> Result<(), ModelError> {
        within("rounds", self.rounds, 1..=MAX_TREES)?;
        check_learning_rate(self.learning_rate)?;
        within("leaves", self.leaves, 2..=65_536)?;
        check_tree_size(self.max_depth, self.min_samples_leaf)?;
        not_negative("l2", self.l2)?;
        self.max_features.check()?;
        share("subsample", self.subsample)?;
        within("max_bins", self.max_bins, 2..=histogram::BINS)?;
        let fraction = self.validation_fraction;
        require(fraction > 0.0 && fraction < 1.0, "validation_fraction", fraction, "above 0 and below 1")
    }

    pub(crate) fn train(&self, training: &Training) -> Result<Gbdt, ModelError> {
        let (classes, labels) = SeenClasses::of(training);
        if classes.count() == 1 {
            return Ok(Gbdt { classes, initial: Vec::new(), trees: Vec::new() });
        }
        let workers = Workers::new(training.threads);
        let binned = Binned::new(training, self.max_bins, &workers)?;
        let grower = Grower::new(self, &binned, &workers, training.stop);
        let mut booster = Booster { params: self, classes, labels, grower, rng: seed::rng(training.seed) };
        let everyone: Vec<u32> = (0..training.rows.len() as u32).collect();
        if self.early_stopping == 0 {
            return booster.boost(self.rounds, &everyone, &[]);
        }

        let fraction = self.validation_fraction.min(MAX_VALIDATION_ROWS / everyone.len() as f64);
        let (fitted, held) = booster.hold_out(fraction);
        let first = booster.boost(self.rounds, &fitted, &held)?;
        if !self.refit || held.is_empty() || fraction < self.validation_fraction {
            return Ok(first);
        }
        let second = booster.boost(first.trees.len() / first.initial.len(), &everyone, &[]);
        Ok(second.ok().filter(|second| second.trees.len() == first.trees.len()).unwrap_or(first))
    }
}

/// Here rows are named by their positions among the training rows.
struct Booster<'a> {
    params: &'a GbdtValidParams,
    classes: SeenClasses,
    labels: Vec<u32>,
    grower: Grower<'a>,
    rng: Rng,
}

impl Booster<'_> {
    /// The rows to fit and the rows to validate on. Every class keeps a row to fit.
    fn hold_out(&mut self, fraction: f64) -> (Vec<u32>, Vec<u32>) {
        let mut unseen = class_counts(&self.labels, self.classes.count());
        let mut wanted: Vec<usize> =
            unseen.iter().map(|&count| ((count as f64 * fraction).round() as usize).min(count - 1)).collect();
        (0..self.labels.len() as u32).partition(|&at| {
            let class = self.labels[at as usize] as usize;
            let held = below(&mut self.rng, unseen[class]) < wanted[class];
            unseen[class] -= 1;
            wanted[class] -= usize::from(held);
            !held
        })
    }

    /// With rows `held` out, keeps only the rounds up to the one with the lowest loss on them.
    fn boost(&mut self, rounds: usize, fitted: &[u32], held: &[u32]) -> Result<Gbdt, ModelError> {
        let params = self.params;
        let mut scores = Scores::new(&self.labels, self.classes.count(), fitted);
        let (initial, mut trees) = (scores.initial.clone(), Vec::new());
        let (mut best_loss, mut best_round) = (scores.loss(held), 0);
        let (mut rows, mut drawn, mut spare) = ([fitted, held].concat(), fitted.len(), vec![0; fitted.len()]);
        'rounds: for round in 1..=rounds {
            if params.subsample < 1.0 {
                let (bag, bar) = (&mut rows[..fitted.len()], (params.subsample * u64::MAX as f64) as u64);
                bag.copy_from_slice(fitted);
                drawn = partition(bag, &mut spare, |_| self.rng.r#gen::<u64>() < bar);
            }
            for output in 0..initial.len() {
                let (gradients, values) = scores.gradients(output);
                match self.grower.grow(gradients, (&rows, drawn), values, &mut self.rng) {
                    Err(ModelError::Stopped) if round > 1 => break 'rounds,
                    tree => trees.push(tree?),
                }
            }
            scores.update_probabilities();
            let loss = scores.loss(held);
            if held.is_empty() || loss < best_loss {
                (best_loss, best_round) = (loss, round);
            } else if round - best_round >= params.early_stopping {
                break;
            }
        }
        trees.truncate(best_round * initial.len());
        Ok(Gbdt { classes: self.classes.clone(), initial, trees })
    }
}

/// Fitted gradient-boosted trees. Its probabilities are the softmax of one score per class.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Gbdt {
    pub(crate) classes: SeenClasses,
    /// Where each boosted score starts. With two classes or one, the first class's score is not boosted but stays 0.
    pub(crate) initial: Vec<f32>,
    /// Round after round, a tree for each boosted score.
    pub(crate) trees: Vec<Tree<f32>>,
}

impl Gbdt {
    pub(crate) fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let (classes, block) = (self.classes.count(), rows_per_block(matrix));
        let boosted = classes - self.initial.len()..classes;
        let mut initial = vec![0.0; boosted.start];
        initial.extend(self.initial.iter().map(|&score| f64::from(score)));
        let mut scores = initial.repeat(rows.len());
        for (rows, scores) in rows.chunks(block).zip(scores.chunks_mut(block * classes)) {
            for (tree, class) in self.trees.iter().zip(boosted.clone().cycle()) {
                tree.descend(matrix, rows, |at, step| scores[at * classes + class] += f64::from(step));
            }
        }
        self.classes.probabilities(scores)
    }

    pub(crate) fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        self.classes.validate(classes)?;
        let outputs = scores::outputs(self.classes.count());
        let whole_rounds = self.trees.len().is_multiple_of(outputs);
        if self.initial.len() != outputs || !whole_rounds || !self.initial.iter().all(|score| score.is_finite()) {
            return Err("the boosted trees do not match their classes".into());
        }
        self.trees.iter().try_for_each(|tree| tree.validate(columns, f32::is_finite))
    }
}
