//! Random forests and extra trees: the mean of many trees' leaf frequencies.

mod all_cuts;
mod bounds;
mod buckets;
mod contest;
mod grow;
mod impurity;
mod lanes;
mod leaves;
mod random_cuts;
mod samples;
mod screen;
mod search;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering};

use linfa_trees::{DecisionTree, SplitQuality};
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use self::all_cuts::AllCuts;
use self::grow::Grower;
use self::impurity::{Entropy, Gini, Impurity};
pub(crate) use self::leaves::{Frequencies, FrequencyTree};
use self::random_cuts::RandomCuts;
use super::params::{MAX_TREES, MaxFeatures, below, check_tree_size, not_negative, setters, within};
use super::ranks::ranked;
use super::row_ranks::RowRanks;
use super::stock::StockTable;
use super::tree::rows_per_block;
use super::workers::Workers;
use crate::models::training::unless_stopped;
use crate::models::{Engine, Matrix, ModelError, Training};
use crate::support::seed::{self, Rng};

/// The impurity that a split reduces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Criterion {
    /// The chance that two rows of a node differ in class
    #[default]
    Gini,
    /// The entropy of a node's classes
    Entropy,
}

/// Checked hyperparameters of a forest.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ForestValidParams {
    trees: usize,
    criterion: Criterion,
    max_depth: Option<usize>,
    min_samples_leaf: usize,
    max_features: MaxFeatures,
    bootstrap: Option<bool>,
    smoothing: f64,
    #[serde(skip)]
    random_thresholds: bool,
    #[serde(skip)]
    engine: Engine,
    #[serde(skip)]
    seed: u64,
}

impl Default for ForestValidParams {
    fn default() -> Self {
        Self {
            trees: 100,
            criterion: Criterion::Gini,
            max_depth: None,
            min_samples_leaf: 1,
            max_features: MaxFeatures::Sqrt,
            bootstrap: None,
            smoothing: 0.0,
            random_thresholds: false,
            engine: Engine::default(),
            seed: 0,
        }
    }
}

estimator!(
    /// A random forest, or extra trees, with scikit-learn's meaning for every hyperparameter they share.
    ForestParams,
    ForestValidParams,
    seed
);

impl ForestParams {
    /// Extra trees: each drawn column offers one random threshold, and by default every tree has all the rows.
    pub fn extra_trees() -> Self {
        Self(ForestValidParams::default().with_random_thresholds())
    }

    setters! {
        /// How many trees vote. The default is 100.
        trees: usize,
        /// What a split reduces. The default is Gini impurity.
        criterion: Criterion,
        /// The most splits between the root and a leaf. The default is no limit.
        max_depth: Option<usize>,
        /// The fewest distinct training rows in a leaf. The default is 1.
        min_samples_leaf: usize,
        /// How many columns each split draws. The default is the square root of their number.
        max_features: MaxFeatures,
        /// The weight, in trees, of one more vote for the training rows' class frequencies. The default is 0.
        smoothing: f64,
    }

    /// Whether each tree draws its rows with replacement. The default is true, and false for extra trees.
    pub fn bootstrap(mut self, bootstrap: bool) -> Self {
        self.0.bootstrap = Some(bootstrap);
        self
    }
}

impl ForestValidParams {
    fn with_random_thresholds(self) -> Self {
        Self { random_thresholds: true, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), ModelError> {
        within("trees", self.trees, 1..=MAX_TREES)?;
        check_tree_size(self.max_depth, self.min_samples_leaf)?;
        self.max_features.check()?;
        not_negative("smoothing", self.smoothing)
    }

    pub(crate) fn train(&self, training: &Training) -> Result<Forest, ModelError> {
        let workers = Workers::new(training.threads);
        // linfa-trees has no random thresholds.
        let trees = match self.criterion {
            _ if training.engine == Engine::Linfa && !self.random_thresholds => {
                self.bag(training, &workers, || |draws: &[u32], rng: &mut Rng| self.grow_stock(training, draws, rng))
            }
            Criterion::Gini => self.bag_fast(training, &workers, &Gini),
            Criterion::Entropy => self.bag_fast(training, &workers, &Entropy::up_to(training.rows.len())),
        }?;
        let frequencies = training.class_counts().into_iter().map(|count| count as f64 / training.rows.len() as f64);
        Ok(Forest { trees, prior_votes: frequencies.map(|frequency| frequency * self.smoothing).collect() })
    }

    fn bag_fast(
        &self,
        training: &Training,
        workers: &Workers,
        impurity: &impl Impurity,
    ) -> Result<Vec<FrequencyTree>, ModelError> {
        let columns = ranked(training, workers)?;
        if self.random_thresholds {
            return self.bag(training, workers, || {
                let mut grower = Grower::new(self, training, &columns, impurity, RandomCuts::new(training, &columns));
                move |draws: &[u32], rng: &mut Rng| grower.grow(draws, rng)
            });
        }
        let row_ranks = RowRanks::of(training, &columns)?;
        self.bag(training, workers, || {
            let mut grower =
                Grower::new(self, training, &columns, impurity, AllCuts::new(training, &columns, row_ranks));
            move |draws: &[u32], rng: &mut Rng| grower.grow(draws, rng)
        })
    }

    /// Each thread makes a `kernel`, which grows a tree from the number of times that each training row was drawn.
    fn bag<K: FnMut(&[u32], &mut Rng) -> Result<FrequencyTree, ModelError>>(
        &self,
        training: &Training,
        workers: &Workers,
        kernel: impl Fn() -> K + Sync,
    ) -> Result<Vec<FrequencyTree>, ModelError> {
        let (rows, started) = (training.rows.len(), AtomicUsize::new(0));
        let shares = workers.map(0..workers.count(), |_| {
            let (mut grow, mut draws, mut trees) = (kernel(), vec![1; rows], Vec::new());
            loop {
                let number = started.fetch_add(1, Ordering::Relaxed);
                if number >= self.trees {
                    return Ok(trees);
                }
                let mut rng = seed::rng(seed::derive(training.seed, number as u64));
                if self.bootstrap.unwrap_or(!self.random_thresholds) {
                    draws.fill(0);
                    (0..rows).for_each(|_| draws[below(&mut rng, rows)] += 1);
                }
                match unless_stopped(training.stop).and_then(|()| grow(&draws, &mut rng)) {
                    Ok(tree) => trees.push((number, tree)),
                    Err(ModelError::Stopped) => return Ok(trees),
                    Err(error) => return Err(error),
                }
            }
        });
        let mut trees: Vec<_> = shares.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
        trees.sort_unstable_by_key(|(number, _)| *number);
        if trees.is_empty() { Err(ModelError::Stopped) } else { Ok(trees.into_iter().map(|(_, tree)| tree).collect()) }
    }

    fn grow_stock(&self, training: &Training, draws: &[u32], rng: &mut Rng) -> Result<FrequencyTree, ModelError> {
        // linfa-trees recurses, so its depth is kept to what any thread's stack holds.
        const DEEPEST: usize = 200;
        let drawn = |values: &[u32]| -> Vec<u32> {
            values.iter().zip(draws).filter(|(_, draws)| **draws > 0).map(|(&value, _)| value).collect()
        };
        let (rows, labels, weights) = (drawn(training.rows), drawn(training.labels), drawn(draws));
        let (matrix, width) = (training.matrix, training.matrix.columns());
        let columns = (0..width).collect::<Vec<_>>();
        let columns = rand::seq::SliceRandom::choose_multiple(&columns[..], rng, self.max_features.of(width));
        let mut table = StockTable::new(matrix, &rows, &labels, columns.copied().collect());
        table.weigh(weights.iter().map(|&weight| weight as f32));
        let quality = match self.criterion {
            Criterion::Gini => SplitQuality::Gini,
            Criterion::Entropy => SplitQuality::Entropy,
        };
        let params = DecisionTree::params()
            .split_quality(quality)
            .max_depth(Some(self.max_depth.unwrap_or(DEEPEST).min(DEEPEST)))
            .min_weight_leaf(self.min_samples_leaf as f32);
        Ok(FrequencyTree::filled(table.grow(params)?, training, draws))
    }
}

/// A forest's hyperparameters, as a space names them under `extra-trees`.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub(crate) struct ExtraTreesValidParams(ForestValidParams);

impl ExtraTreesValidParams {
    pub(crate) fn check(&self) -> Result<(), ModelError> {
        self.0.check()
    }

    pub(crate) fn train(&self, training: &Training) -> Result<Forest, ModelError> {
        self.0.clone().with_random_thresholds().train(training)
    }
}

/// A fitted forest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Forest {
    pub(crate) trees: Vec<FrequencyTree>,
    /// What smoothing adds to each class's votes.
    pub(crate) prior_votes: Vec<f64>,
}

impl Forest {
    pub(crate) fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        // A tree that is too large to stay in cache repays its loading only over as many rows as it has nodes.
        let (classes, block) = (self.prior_votes.len(), rows_per_block(matrix).max(self.trees[0].tree.len()));
        let mut votes = self.prior_votes.repeat(rows.len());
        for (rows, votes) in rows.chunks(block).zip(votes.chunks_mut(block * classes)) {
            self.trees.iter().for_each(|tree| tree.vote(matrix, rows, votes, classes));
            for votes in votes.chunks_exact_mut(classes) {
                let total: f64 = votes.iter().sum();
                votes.iter_mut().for_each(|vote| *vote /= total);
            }
        }
        Array2::from_shape_vec((rows.len(), classes), votes).expect("there is one vote per row and class")
    }

    pub(crate) fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        let prior = &self.prior_votes;
        let sound = prior.iter().all(|&vote| vote >= 0.0) && prior.iter().sum::<f64>().is_finite();
        if self.trees.is_empty() || prior.len() != classes || !sound {
            return Err("the forest has no trees, or the wrong classes".into());
        }
        self.trees.iter().try_for_each(|tree| tree.validate(columns, classes))
    }
}
