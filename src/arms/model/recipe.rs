//! A model together with the way its columns are encoded.

use serde_json::{Map, Value};

use crate::data::encode::Style;
use crate::models::{FeatureEncoding, ModelError, ModelSpec};

const SCALE: &str = "scale";

#[derive(Clone, Debug)]
pub(crate) struct ModelRecipe {
    pub(super) spec: ModelSpec,
    pub(super) style: Style,
}

impl ModelRecipe {
    pub(crate) fn new(model: &str, params: &Map<String, Value>) -> Result<Self, ModelError> {
        let mut params = params.clone();
        let scale = match params.shift_remove(SCALE) {
            None => false,
            Some(Value::Bool(scale)) => scale,
            Some(other) => {
                return Err(ModelError::Parameter(format!(
                    "{model} cannot take {SCALE} = {other}: expected true or false"
                )));
            }
        };
        let spec = ModelSpec::from_params(model, &params)?;
        let for_trees = spec.encoding() == FeatureEncoding::Order;
        Ok(Self { style: Style { scale, for_trees }, spec })
    }
}
