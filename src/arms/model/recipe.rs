//! A model together with the way its columns and target are encoded.

use serde_json::{Map, Value};
use xxhash_rust::xxh3::xxh3_64;

use crate::data::Task;
use crate::data::encode::Style;
use crate::models::{Bagging, FeatureEncoding, ModelError, ModelSpec};

#[derive(Clone, Debug)]
pub(crate) struct ModelRecipe {
    pub(super) spec: ModelSpec,
    pub(super) style: Style,
    /// Whether the model learns the logarithm of the target.
    pub(super) log_target: bool,
    /// The family's row limit.
    pub(super) most_rows: usize,
    /// A hash of the model's name and parameters, which identifies the recipe.
    pub(super) digest: u64,
}

impl ModelRecipe {
    pub(crate) fn new(model: &str, params: &Map<String, Value>) -> Result<Self, ModelError> {
        let digest = xxh3_64(serde_json::json!([model, params]).to_string().as_bytes());
        let mut params = params.clone();
        let scale = take_switch(model, &mut params, "scale")?;
        let pairs = take_switch(model, &mut params, "pairs")?;
        let log_target = take_switch(model, &mut params, "log_target")?;
        let spec = ModelSpec::from_params(model, &params)?;
        let for_trees = spec.encoding() == FeatureEncoding::Order;
        Ok(Self { style: Style { scale, for_trees, pairs }, most_rows: spec.most_rows(), spec, log_target, digest })
    }

    /// The most rows that its family can learn from, or `usize::MAX` if it has no limit.
    pub(crate) fn most_rows(&self) -> usize {
        self.most_rows
    }

    pub(crate) fn gains_from_bagging(&self) -> bool {
        self.spec.cost().bagging != Bagging::Useless
    }

    pub(crate) fn is_forest(&self) -> bool {
        self.spec.cost().is_forest
    }

    pub(crate) fn can_thin(&self) -> bool {
        self.spec.cost().can_thin
    }

    /// Whether its model is the training rows themselves.
    pub(crate) fn keeps_its_rows(&self) -> bool {
        self.spec.cost().caches_neighbours
    }

    /// Whether it is a recipe for this kind of target.
    pub(crate) fn supports(&self, task: Task) -> Result<(), ModelError> {
        if self.log_target && task != Task::Regression {
            return Err(ModelError::Parameter("log_target is for regression; remove it".into()));
        }
        self.spec.supports(task)
    }
}

/// Removes a parameter that is ours rather than the model's. It is false by default.
fn take_switch(model: &str, params: &mut Map<String, Value>, name: &str) -> Result<bool, ModelError> {
    match params.shift_remove(name) {
        None => Ok(false),
        Some(Value::Bool(is_on)) => Ok(is_on),
        Some(other) => {
            Err(ModelError::Parameter(format!("{model} cannot take {name} = {other}: expected true or false")))
        }
    }
}
