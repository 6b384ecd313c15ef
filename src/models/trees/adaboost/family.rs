//! What the `adaboost` family declares, and its fit.

use super::boost::boost;
use super::model::AdaBoost;
use super::params::AdaBoostValidParams;
use super::stump::StumpSearch;
use crate::models::family::{CostProfile, Family, FeatureEncoding};
use crate::models::training::Task;
use crate::models::trees::classes::SeenClasses;
use crate::models::trees::params::{MAX_TREES, check_learning_rate, within};
use crate::models::trees::stock::StockTable;
use crate::models::trees::tree::TreeSplit;
use crate::models::{Engine, ModelError, Training};

impl Family for AdaBoostValidParams {
    const NAME: &'static str = "adaboost";
    const TASKS: &'static [Task] = &[Task::Classification];
    const ENCODING: FeatureEncoding = FeatureEncoding::Order;
    const COST: CostProfile = CostProfile::ENSEMBLE;

    type Fitted = AdaBoost;

    fn check(&self) -> Result<(), ModelError> {
        within("rounds", self.rounds, 1..=MAX_TREES)?;
        check_learning_rate(self.learning_rate)
    }

    fn train(&self, training: &Training) -> Result<AdaBoost, ModelError> {
        let (classes, labels) = SeenClasses::of(training);
        if classes.count() == 1 {
            return Ok(AdaBoost { classes, stumps: Vec::new() });
        }
        let training = &Training { labels: &labels, classes: classes.count(), ..*training };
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

    fn engine(&self) -> Engine {
        self.engine
    }
}

fn stock_stump(
    table: &mut StockTable,
    training: &Training,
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
