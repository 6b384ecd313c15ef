//! What the `logistic` family declares, and its fit.

use pulp::Arch;

use super::lbfgs::overflowed;
use super::model::Logistic;
use super::params::LogisticValidParams;
use super::solve::solve;
use super::stock;
use crate::models::family::{CostProfile, Family, FeatureEncoding, FittedModel};
use crate::models::training::{Task, unless_stopped};
use crate::models::{Engine, ModelError, Training};

impl Family for LogisticValidParams {
    const NAME: &'static str = "logistic";
    const TASKS: &'static [Task] = &[Task::Classification];
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    const COST: CostProfile = CostProfile::TYPICAL;

    type Fitted = Logistic;

    fn check(&self) -> Result<(), ModelError> {
        for (name, value) in [("c", self.c), ("iterations", self.iterations as f64), ("tolerance", self.tolerance)] {
            if !(value > 0.0 && value.is_normal()) {
                return Err(ModelError::Parameter(format!("logistic needs {name} above 0 and finite, not {value}")));
            }
        }
        Ok(())
    }

    fn train(&self, training: &Training) -> Result<Logistic, ModelError> {
        unless_stopped(training.stop)?;
        let counts = training.class_counts();
        let present: Vec<u32> = (0..training.classes as u32).filter(|&class| counts[class as usize] > 0).collect();
        let labels: Vec<u32> =
            training.labels.iter().map(|label| present.partition_point(|c| c < label) as u32).collect();
        let dense = Training { labels: &labels, classes: present.len(), ..*training };
        let scores = match training.engine {
            _ if present.len() == 1 => Vec::new(),
            // linfa-logistic ignores a dataset's weights.
            Engine::Linfa if training.weights.is_none() => stock::solve(self, &dense)?,
            Engine::Fast | Engine::Linfa => solve(self, Arch::new(), &dense)?,
        };
        let model = Logistic { classes: training.classes, present, scores };
        model.validate(training.matrix.columns(), training.classes).map_err(|_| overflowed())?;
        Ok(model)
    }

    fn engine(&self) -> Engine {
        self.engine
    }
}
