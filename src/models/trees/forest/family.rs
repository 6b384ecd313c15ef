//! What the `forest` and `extra-trees` families declare, and their fit.

use super::all_cuts::AllCuts;
use super::bagging::bag;
use super::grow::DepthFirstGrower;
use super::impurity::{Entropy, Gini, Impurity};
use super::leaves::FrequencyTree;
use super::model::Forest;
use super::params::{Criterion, ExtraTreesValidParams, ForestValidParams};
use super::random_cuts::RandomCuts;
use super::samples::{MAX_TOTAL_WEIGHT, Packing};
use super::stock;
use crate::models::family::{CostProfile, Family, FeatureEncoding};
use crate::models::training::{Task, class_frequencies};
use crate::models::trees::params::{MAX_TREES, check_tree_size, not_negative, within};
use crate::models::trees::ranks::ranked;
use crate::models::trees::row_ranks::RowRanks;
use crate::models::trees::workers::Workers;
use crate::models::{Engine, ModelError, Training};
use crate::support::seed::Rng;

impl Family for ForestValidParams {
    const NAME: &'static str = "forest";
    const TASKS: &'static [Task] = &[Task::Classification];
    const ENCODING: FeatureEncoding = FeatureEncoding::Order;
    const COST: CostProfile = CostProfile { thread_gain: 0.4, ..CostProfile::ENSEMBLE };

    type Fitted = Forest;

    fn check(&self) -> Result<(), ModelError> {
        within("trees", self.trees, 1..=MAX_TREES)?;
        check_tree_size(self.max_depth, self.min_samples_leaf)?;
        self.max_features.check()?;
        not_negative("smoothing", self.smoothing)
    }

    fn train(&self, training: &Training) -> Result<Forest, ModelError> {
        let workers = Workers::new(training.threads);
        // linfa-trees has no random thresholds.
        let trees = if training.engine == Engine::Linfa && !self.random_thresholds {
            bag(self, training, &workers, stock::WEIGHT_RANGE, || {
                |weights: &[u32], rng: &mut Rng| stock::grow(self, training, weights, rng)
            })?
        } else {
            match self.criterion {
                Criterion::Gini => bag_fast(self, training, &workers, &Gini)?,
                Criterion::Entropy if training.weights.is_some() => {
                    bag_fast(self, training, &workers, &Entropy::computed(MAX_TOTAL_WEIGHT as usize))?
                }
                Criterion::Entropy => bag_fast(self, training, &workers, &Entropy::tabulated(training.rows.len()))?,
            }
        };
        let frequencies = class_frequencies(training.labels, training.weights, training.classes);
        Ok(Forest { trees, prior_votes: frequencies.into_iter().map(|frequency| frequency * self.smoothing).collect() })
    }

    fn engine(&self) -> Engine {
        self.engine
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}

impl Family for ExtraTreesValidParams {
    const NAME: &'static str = "extra-trees";
    const TASKS: &'static [Task] = &[Task::Classification];
    const ENCODING: FeatureEncoding = FeatureEncoding::Order;
    const COST: CostProfile = ForestValidParams::COST;

    type Fitted = Forest;

    fn check(&self) -> Result<(), ModelError> {
        self.0.check()
    }

    fn train(&self, training: &Training) -> Result<Forest, ModelError> {
        self.0.clone().with_random_thresholds().train(training)
    }

    fn engine(&self) -> Engine {
        self.0.engine
    }

    fn seed(&self) -> u64 {
        self.0.seed
    }
}

fn bag_fast(
    params: &ForestValidParams,
    training: &Training,
    workers: &Workers,
    impurity: &impl Impurity,
) -> Result<Vec<FrequencyTree>, ModelError> {
    let columns = ranked(training, workers)?;
    let range = Packing::of(training).weight_range();
    if params.random_thresholds {
        return bag(params, training, workers, range, || {
            let cutter = RandomCuts::new(training, &columns);
            let mut grower = DepthFirstGrower::new(params, training, &columns, impurity, cutter);
            move |weights: &[u32], rng: &mut Rng| grower.grow(weights, rng)
        });
    }
    let row_ranks = RowRanks::of(training, &columns)?;
    bag(params, training, workers, range, || {
        let cutter = AllCuts::new(training, &columns, row_ranks);
        let mut grower = DepthFirstGrower::new(params, training, &columns, impurity, cutter);
        move |weights: &[u32], rng: &mut Rng| grower.grow(weights, rng)
    })
}
