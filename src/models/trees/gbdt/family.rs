//! What the `gbdt` family declares, and its fit.

use super::bins::{BINS, Binned};
use super::booster::Booster;
use super::grow::BestFirstGrower;
use super::model::Gbdt;
use super::params::GbdtValidParams;
use crate::models::family::{CostProfile, Family, FeatureEncoding};
use crate::models::training::Task;
use crate::models::trees::classes::SeenClasses;
use crate::models::trees::params::{
    MAX_TREES, check_learning_rate, check_tree_size, not_negative, require, share, within,
};
use crate::models::trees::workers::Workers;
use crate::models::{Engine, ModelError, Training};
use crate::support::seed;

/// Early stopping holds out no more rows than this, which is plenty to choose a number of rounds.
const MAX_VALIDATION_ROWS: f64 = 20_000.0;

impl Family for GbdtValidParams {
    const NAME: &'static str = "gbdt";
    const TASKS: &'static [Task] = &[Task::Classification];
    const ENCODING: FeatureEncoding = FeatureEncoding::Order;
    const COST: CostProfile = CostProfile::ENSEMBLE;

    type Fitted = Gbdt;

    fn check(&self) -> Result<(), ModelError> {
        within("rounds", self.rounds, 1..=MAX_TREES)?;
        check_learning_rate(self.learning_rate)?;
        within("leaves", self.leaves, 2..=65_536)?;
        check_tree_size(self.max_depth, self.min_samples_leaf)?;
        not_negative("l2", self.l2)?;
        self.max_features.check()?;
        share("subsample", self.subsample)?;
        within("max_bins", self.max_bins, 2..=BINS)?;
        let fraction = self.validation_fraction;
        require(fraction > 0.0 && fraction < 1.0, "validation_fraction", fraction, "above 0 and below 1")
    }

    fn validation_share(&self) -> Option<f64> {
        (self.early_stopping > 0).then_some(self.validation_fraction)
    }

    fn train(&self, training: &Training) -> Result<Gbdt, ModelError> {
        let (classes, labels) = SeenClasses::of(training);
        if classes.count() == 1 {
            return Ok(Gbdt { classes, initial: Vec::new(), trees: Vec::new() });
        }
        let workers = Workers::new(training.threads);
        let binned = Binned::new(training, self.max_bins, &workers)?;
        let grower = BestFirstGrower::new(self, &binned, &workers, training.stop);
        let rng = seed::rng(training.seed);
        let mut booster = Booster { params: self, classes, labels, weights: training.weights, grower, rng };
        let everyone: Vec<u32> = (0..training.rows.len() as u32).collect();
        if self.early_stopping == 0 {
            return booster.boost(self.rounds, &everyone, &[]);
        }

        let mut refit = self.refit;
        let (fitted, held) = match training.validation {
            Some(marks) => booster.hold_out_marked(marks),
            None => {
                let fraction = self.validation_fraction.min(MAX_VALIDATION_ROWS / everyone.len() as f64);
                // So small a share of a large table is not worth a second fit.
                refit &= fraction == self.validation_fraction;
                booster.hold_out_at_random(fraction)
            }
        };
        if held.is_empty() {
            return booster.boost(self.rounds, &everyone, &[]);
        }
        let first = booster.boost(self.rounds, &fitted, &held)?;
        if !refit {
            return Ok(first);
        }
        // A refit that is cut short is worse than the first fit.
        match booster.boost(first.rounds(), &everyone, &[]) {
            Ok(second) if second.rounds() == first.rounds() => Ok(second),
            _ => Ok(first),
        }
    }

    fn engine(&self) -> Engine {
        self.engine
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}
