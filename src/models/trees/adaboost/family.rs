//! What the `adaboost` family declares, and its fit.

use super::boost::boost;
use super::model::AdaBoost;
use super::params::AdaBoostValidParams;
use super::stump::StumpSearch;
use crate::models::checks::within;
use crate::models::family::{CostProfile, Family, FeatureEncoding, LearnsClasses};
use crate::models::targets::Labelled;
use crate::models::targets::Task;
use crate::models::training::ClassTraining;
use crate::models::trees::classes::SeenClasses;
use crate::models::trees::params::{MAX_TREES, check_learning_rate};
use crate::models::trees::stock::StockTable;
use crate::models::trees::tree::TreeSplit;
use crate::models::{Engine, ModelError};

impl Family for AdaBoostValidParams {
    const NAME: &'static str = "adaboost";
    const ENCODING: FeatureEncoding = FeatureEncoding::Order;
    const COST: CostProfile = CostProfile::ENSEMBLE;

    fn check(&self) -> Result<(), ModelError> {
        within("rounds", self.rounds, 1..=MAX_TREES)?;
        check_learning_rate(self.learning_rate)
    }

    fn runs_on_linfa(&self, _: Task, _: bool) -> bool {
        true
    }

    fn engine(&self) -> Engine {
        self.engine
    }
}

impl LearnsClasses<AdaBoost> for AdaBoostValidParams {
    fn train(&self, training: &ClassTraining) -> Result<AdaBoost, ModelError> {
        let (classes, labels) = SeenClasses::of(training);
        if classes.count() == 1 {
            return Ok(AdaBoost { classes, stumps: Vec::new() });
        }
        let training = &training.with_targets(Labelled { labels: &labels, classes: classes.count() });
        let stumps = match training.engine {
            Engine::Fast => {
                let mut search = StumpSearch::new(training)?;
                boost(self, training, |weights, sides| search.best(weights, sides))?
            }
            Engine::Linfa => {
                let all_columns = (0..training.matrix.columns()).collect();
                let mut table = StockTable::new(training.matrix, training.rows, &labels, all_columns);
                boost(self, training, |weights, sides| stock_stump(&mut table, training, weights, sides))?
            }
        };
        Ok(AdaBoost { classes, stumps })
    }
}

fn stock_stump(
    table: &mut StockTable,
    training: &ClassTraining,
    weights: &[f64],
    sides: &mut [u8],
) -> Result<TreeSplit, ModelError> {
    table.weigh(weights.iter().map(|weight| (weight * f64::from(1 << 23)).round() as f32));
    let split = table.stump()?;
    for (side, &row) in sides.iter_mut().zip(training.rows) {
        *side = split.side(training.matrix.row(row as usize)) as u8;
    }
    Ok(split)
}
