//! What the `logistic` family declares, and its fit.

use pulp::Arch;

use super::lbfgs::overflowed;
use super::model::Logistic;
use super::params::LogisticValidParams;
use super::solve::solve;
use super::stock;
use crate::models::family::{CostProfile, Family, FeatureEncoding, LearnsClasses, PredictsClasses};
use crate::models::targets::Labelled;
use crate::models::targets::Task;
use crate::models::training::{ClassTraining, unless_stopped};
use crate::models::{Engine, ModelError};

impl Family for LogisticValidParams {
    const NAME: &'static str = "logistic";
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    const COST: CostProfile = CostProfile::TYPICAL;

    fn check(&self) -> Result<(), ModelError> {
        for (name, value) in [("c", self.c), ("iterations", self.iterations as f64), ("tolerance", self.tolerance)] {
            if !(value > 0.0 && value.is_normal()) {
                return Err(ModelError::Parameter(format!("logistic needs {name} above 0 and finite, not {value}")));
            }
        }
        Ok(())
    }

    /// linfa-logistic ignores a dataset's weights.
    fn runs_on_linfa(&self, _: Task, is_weighted: bool) -> bool {
        !is_weighted
    }

    fn engine(&self) -> Engine {
        self.engine
    }
}

impl LearnsClasses<Logistic> for LogisticValidParams {
    fn train(&self, training: &ClassTraining) -> Result<Logistic, ModelError> {
        unless_stopped(training.stop)?;
        let counts = training.class_counts();
        let present: Vec<u32> =
            (0..training.targets.classes as u32).filter(|&class| counts[class as usize] > 0).collect();
        let labels: Vec<u32> =
            training.targets.labels.iter().map(|label| present.partition_point(|c| c < label) as u32).collect();
        let dense = training.with_targets(Labelled { labels: &labels, classes: present.len() });
        let scores = match training.engine {
            _ if present.len() == 1 => Vec::new(),
            Engine::Linfa if self.runs_on_linfa(Task::Classification, training.weights.is_some()) => {
                stock::solve(self, &dense)?
            }
            Engine::Fast | Engine::Linfa => solve(self, Arch::new(), &dense)?,
        };
        let model = Logistic { classes: training.targets.classes, present, scores };
        model.validate(training.matrix.columns(), training.targets.classes).map_err(|_| overflowed())?;
        Ok(model)
    }
}
