//! What the `ridge`, `lasso` and `elastic-net` families declare, and their fit. The first two are cases of the third.

use super::centred::CentredProblem;
use super::model::LinearScore;
use super::params::{ElasticNetValidParams, LassoValidParams, RidgeValidParams};
use super::{descent, ridge, stock};
use crate::models::checks::{not_negative, require, share, within};
use crate::models::family::{CostProfile, Family, FeatureEncoding, LearnsNumbers};
use crate::models::targets::Task;
use crate::models::training::{NumberTraining, unless_stopped};
use crate::models::{Engine, ModelError};

impl Family for ElasticNetValidParams {
    const NAME: &'static str = "elastic-net";
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    const COST: CostProfile = CostProfile::TYPICAL;

    fn check(&self) -> Result<(), ModelError> {
        not_negative("alpha", self.alpha)?;
        require((0.0..=1.0).contains(&self.l1_ratio), "l1_ratio", self.l1_ratio, "from 0 to 1")?;
        within("iterations", self.iterations, 1..=1_000_000_000)?;
        share("tolerance", self.tolerance)
    }

    fn runs_on_linfa(&self, _: Task, _: bool) -> bool {
        true
    }

    fn engine(&self) -> Engine {
        self.engine
    }
}

impl LearnsNumbers<LinearScore> for ElasticNetValidParams {
    fn train(&self, training: &NumberTraining) -> Result<LinearScore, ModelError> {
        unless_stopped(training.stop)?;
        let problem = CentredProblem::new(self, training);
        let weights = match training.engine {
            Engine::Linfa => stock::solve(self, &problem)?,
            Engine::Fast if problem.l1 == 0.0 => ridge::solve(&problem)?,
            Engine::Fast => descent::solve(self, &problem)?,
        };
        let model = problem.model(weights);
        if !model.is_sound(problem.columns()) {
            return Err(ModelError::Solver("the weights overflowed; scale the features".into()));
        }
        Ok(model)
    }
}

impl Family for LassoValidParams {
    const NAME: &'static str = "lasso";
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    const COST: CostProfile = CostProfile::TYPICAL;

    fn check(&self) -> Result<(), ModelError> {
        self.as_elastic_net().check()
    }

    fn runs_on_linfa(&self, _: Task, _: bool) -> bool {
        true
    }

    fn engine(&self) -> Engine {
        self.engine
    }
}

impl LearnsNumbers<LinearScore> for LassoValidParams {
    fn train(&self, training: &NumberTraining) -> Result<LinearScore, ModelError> {
        self.as_elastic_net().train(training)
    }
}

impl Family for RidgeValidParams {
    const NAME: &'static str = "ridge";
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    const COST: CostProfile = CostProfile::TYPICAL;

    fn check(&self) -> Result<(), ModelError> {
        not_negative("alpha", self.alpha)
    }

    fn runs_on_linfa(&self, _: Task, _: bool) -> bool {
        true
    }

    fn engine(&self) -> Engine {
        self.engine
    }
}

impl LearnsNumbers<LinearScore> for RidgeValidParams {
    fn train(&self, training: &NumberTraining) -> Result<LinearScore, ModelError> {
        self.as_elastic_net(training.total_weight()).train(training)
    }
}
