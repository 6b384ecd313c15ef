//! What the `gbdt` family declares, and its fit.

use super::bins::BINS;
use super::booster::{self, Boosted};
use super::log_loss::LogLoss;
use super::model::Gbdt;
use super::params::GbdtValidParams;
use super::residual_loss::ResidualLoss;
use crate::models::checks::{not_negative, require, share, within};
use crate::models::family::{Bagging, CostProfile, Family, FeatureEncoding, LearnsClasses, LearnsNumbers, only_for};
use crate::models::targets::{Labelled, Task};
use crate::models::training::{ClassTraining, NumberTraining};
use crate::models::trees::classes::SeenClasses;
use crate::models::trees::params::{MAX_TREES, check_learning_rate, check_tree_size};
use crate::models::trees::standardised::Standardised;
use crate::models::trees::sum::TreeSum;
use crate::models::{Engine, ModelError};

impl Family for GbdtValidParams {
    const NAME: &'static str = "gbdt";
    const ENCODING: FeatureEncoding = FeatureEncoding::Order;
    const COST: CostProfile =
        CostProfile { thread_gain: 0.3, bagging: Bagging::ByRows, can_thin: true, ..CostProfile::ENSEMBLE };

    fn cost(&self) -> CostProfile {
        // With more rows, early stopping comes later.
        let growth = if self.early_stopping > 0 { 0.5 } else { 0.0 };
        CostProfile { size_growth: growth, prediction_growth: growth, ..Self::COST }
    }

    fn check(&self) -> Result<(), ModelError> {
        within("rounds", self.rounds, 1..=MAX_TREES)?;
        check_learning_rate(self.learning_rate)?;
        within("leaves", self.leaves, 2..=65_536)?;
        check_tree_size(self.max_depth, self.min_samples_leaf)?;
        not_negative("l2", self.l2)?;
        self.max_features.check()?;
        share("subsample", self.subsample)?;
        within("max_bins", self.max_bins, 2..=BINS)?;
        if let Some(quantile) = self.huber_quantile {
            share("huber_quantile", quantile)?;
        }
        let fraction = self.validation_fraction;
        require(fraction > 0.0 && fraction < 1.0, "validation_fraction", fraction, "above 0 and below 1")
    }

    fn suits(&self, task: Task) -> Result<(), ModelError> {
        let instead = "always minimises the log loss";
        only_for(Task::Regression, task, "loss", self.loss.is_some(), instead)?;
        only_for(Task::Regression, task, "huber_quantile", self.huber_quantile.is_some(), instead)
    }

    fn validation_share(&self) -> Option<f64> {
        (self.early_stopping > 0).then_some(self.validation_fraction)
    }

    fn engine(&self) -> Engine {
        self.engine
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}

impl LearnsClasses<Gbdt> for GbdtValidParams {
    fn train(&self, training: &ClassTraining) -> Result<Gbdt, ModelError> {
        let (classes, labels) = SeenClasses::of(training);
        if classes.count() == 1 {
            return Ok(Gbdt { classes, initial: Vec::new(), trees: Vec::new() });
        }
        let strata = Labelled { labels: &labels, classes: classes.count() };
        let objective = |fitted: &[u32]| LogLoss::new(&labels, training.weights, strata.classes, fitted);
        let Boosted { initial, trees } = booster::fit(self, training, strata, objective)?;
        Ok(Gbdt { classes, initial, trees })
    }
}

impl LearnsNumbers<TreeSum> for GbdtValidParams {
    fn train(&self, training: &NumberTraining) -> Result<TreeSum, ModelError> {
        let targets = Standardised::new(training.targets);
        let one_stratum = Labelled { labels: &vec![0; training.rows.len()], classes: 1 };
        let objective = |fitted: &[u32]| ResidualLoss::new(self, &targets.values, training.weights, fitted);
        let Boosted { initial, trees } = booster::fit(self, training, one_stratum, objective)?;
        Ok(targets.sum_of(initial[0], trees))
    }
}
