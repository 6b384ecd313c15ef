//! What the `forest` and `extra-trees` families declare, and their fit.

use super::all_cuts::AllCuts;
use super::bagging::bag;
use super::grow::DepthFirstGrower;
use super::impurity::{Entropy, Gini, Impurity};
use super::leaves::FrequencyTree;
use super::model::Forest;
use super::numbers::{self, MeanGrower};
use super::params::{Criterion, ExtraTreesValidParams, ForestValidParams};
use super::random_cuts::RandomCuts;
use super::samples::{MAX_TOTAL_WEIGHT, Packing};
use super::stock;
use crate::models::checks::{not_negative, within};
use crate::models::family::{CostProfile, Family, FeatureEncoding, LearnsClasses, LearnsNumbers, only_for};
use crate::models::targets::Task;
use crate::models::training::{ClassTraining, NumberTraining, class_frequencies};
use crate::models::trees::params::{MAX_TREES, MaxFeatures, check_tree_size};
use crate::models::trees::ranks::ranked;
use crate::models::trees::row_ranks::RowRanks;
use crate::models::trees::standardised::Standardised;
use crate::models::trees::sum::TreeSum;
use crate::models::trees::workers::Workers;
use crate::models::{Engine, ModelError};
use crate::support::seed::Rng;

impl Family for ForestValidParams {
    const NAME: &'static str = "forest";
    const ENCODING: FeatureEncoding = FeatureEncoding::Order;
    const COST: CostProfile = CostProfile {
        thread_gain: 0.4,
        size_growth: 0.9,
        prediction_growth: 0.25,
        is_forest: true,
        can_thin: true,
        ..CostProfile::ENSEMBLE
    };

    fn cost(&self) -> CostProfile {
        // Trees of a limited depth can only fill out.
        let of_limited_depth = CostProfile { size_growth: 0.3, prediction_growth: 0.0, ..Self::COST };
        if self.max_depth.is_some() { of_limited_depth } else { Self::COST }
    }

    fn check(&self) -> Result<(), ModelError> {
        within("trees", self.trees, 1..=MAX_TREES)?;
        check_tree_size(self.max_depth, self.min_samples_leaf)?;
        self.max_features.map_or(Ok(()), MaxFeatures::check)?;
        not_negative("smoothing", self.smoothing)
    }

    fn suits(&self, task: Task) -> Result<(), ModelError> {
        only_for(
            Task::Classification,
            task,
            "criterion",
            self.criterion.is_some(),
            "always reduces the squared error",
        )?;
        only_for(Task::Classification, task, "smoothing", self.smoothing > 0.0, "has no probabilities to smooth")
    }

    /// linfa-trees has neither regression trees nor random thresholds.
    fn runs_on_linfa(&self, task: Task, _: bool) -> bool {
        task == Task::Classification && !self.random_thresholds
    }

    fn engine(&self) -> Engine {
        self.engine
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}

impl LearnsClasses<Forest> for ForestValidParams {
    fn train(&self, training: &ClassTraining) -> Result<Forest, ModelError> {
        let workers = Workers::new(training.threads);
        let on_linfa = self.runs_on_linfa(Task::Classification, training.weights.is_some());
        let trees = if training.engine == Engine::Linfa && on_linfa {
            bag(self, training, &workers, stock::WEIGHT_RANGE, || {
                |weights: &[u32], rng: &mut Rng| stock::grow(self, training, weights, rng)
            })?
        } else {
            match self.criterion.unwrap_or_default() {
                Criterion::Gini => bag_fast(self, training, &workers, &Gini)?,
                Criterion::Entropy if training.weights.is_some() => {
                    bag_fast(self, training, &workers, &Entropy::computed(MAX_TOTAL_WEIGHT as usize))?
                }
                Criterion::Entropy => bag_fast(self, training, &workers, &Entropy::tabulated(training.rows.len()))?,
            }
        };
        let frequencies = class_frequencies(training.targets.labels, training.weights, training.targets.classes);
        Ok(Forest { trees, prior_votes: frequencies.into_iter().map(|frequency| frequency * self.smoothing).collect() })
    }
}

impl LearnsNumbers<TreeSum> for ForestValidParams {
    fn train(&self, training: &NumberTraining) -> Result<TreeSum, ModelError> {
        let workers = Workers::new(training.threads);
        let targets = Standardised::new(training.targets);
        let training = &training.with_targets(targets.values.as_slice());
        let columns = ranked(training, &workers)?;
        let trees = bag(self, training, &workers, numbers::WEIGHT_RANGE, || {
            let mut grower = MeanGrower::new(self, training, &columns);
            move |weights: &[u32], rng: &mut Rng| grower.grow(weights, rng)
        })?;
        Ok(targets.mean_of(trees))
    }
}

impl Family for ExtraTreesValidParams {
    const NAME: &'static str = "extra-trees";
    const ENCODING: FeatureEncoding = FeatureEncoding::Order;
    const COST: CostProfile = ForestValidParams::COST;

    fn cost(&self) -> CostProfile {
        self.0.cost()
    }

    fn check(&self) -> Result<(), ModelError> {
        self.0.check()
    }

    fn suits(&self, task: Task) -> Result<(), ModelError> {
        self.0.suits(task)
    }

    fn engine(&self) -> Engine {
        self.0.engine
    }

    fn seed(&self) -> u64 {
        self.0.seed
    }
}

impl LearnsClasses<Forest> for ExtraTreesValidParams {
    fn train(&self, training: &ClassTraining) -> Result<Forest, ModelError> {
        LearnsClasses::train(&self.0.clone().with_random_thresholds(), training)
    }
}

impl LearnsNumbers<TreeSum> for ExtraTreesValidParams {
    fn train(&self, training: &NumberTraining) -> Result<TreeSum, ModelError> {
        LearnsNumbers::train(&self.0.clone().with_random_thresholds(), training)
    }
}

fn bag_fast(
    params: &ForestValidParams,
    training: &ClassTraining,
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
