//! A block of arms that the caller pulls.

use serde_json::Value;

use super::arm::Command;
use super::arms::Space;
use super::axis::Axis;
use super::block::Block;
use super::expand::{Vocabulary, check_max_per_pull};
use super::resources::Usage;

/// Arms of your own: one for each combination of the parameters' values, as in a block of a space's TOML file.
#[derive(Clone, Debug)]
#[must_use]
pub struct OwnArms {
    name: String,
    parameters: Vec<(String, Value)>,
    max_per_pull: Usage,
    deterministic: Option<bool>,
}

impl OwnArms {
    /// The arms' ids start with `name`, as in `name(rate=0.1)`.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), parameters: Vec::new(), max_per_pull: Usage::new(), deterministic: None }
    }

    /// Adds a parameter: a value, a list, or a range such as `json!({"from": 1e-4, "to": 0.1, "log": true})`.
    ///
    /// With a condition, as in `json!({"values": [true, false], "when": {"optimizer": "sgd"}})`, it is absent from the arms
    /// in which that fails.
    pub fn parameter(mut self, name: impl Into<String>, values: impl Into<Value>) -> Self {
        self.parameters.push((name.into(), values.into()));
        self
    }

    /// The most that one pull can use of a resource. A pull starts only if that fits within the limit.
    pub fn max_per_pull(mut self, resource: impl Into<String>, most: f64) -> Self {
        self.max_per_pull.insert(resource.into(), most);
        self
    }

    /// Whether every pull of an arm gives the same score. If this is not said, repeats find it out.
    pub fn deterministic(mut self, deterministic: bool) -> Self {
        self.deterministic = Some(deterministic);
        self
    }

    /// The search treats them as it does a command's arms. They only lack a program.
    fn block(&self) -> Result<Block, String> {
        check_max_per_pull(&self.max_per_pull)?;
        let mut axes: Vec<Axis> = Vec::new();
        for (name, values) in &self.parameters {
            if axes.iter().any(|axis| axis.name == *name) {
                return Err(format!("{name} is given twice; keep one"));
            }
            let values = toml::Value::try_from(values)
                .map_err(|_| format!("{name} holds {values}; a value is a finite number, text, true or false"))?;
            axes.push(Axis::parse(name, &values).map_err(|cause| format!("{name} {cause}"))?);
        }
        let command =
            Command { words: Vec::new(), max_per_pull: self.max_per_pull.clone(), deterministic: self.deterministic };
        Block::new(Some(self.name.clone()), self.name.clone(), Some(command), axes).map_err(|(_, cause)| cause)
    }
}

impl Space {
    pub(crate) fn own(arms: &[OwnArms]) -> Result<Self, String> {
        if arms.is_empty() {
            return Err("it has no arms; give it at least one block of parameters".into());
        }
        let blocks = arms.iter().map(OwnArms::block).collect::<Result<_, _>>()?;
        let without_models = Vocabulary { check_model: |_, _| Ok(()), has_deterministic: true };
        Self::of_blocks(blocks, without_models, |_, cause| cause)
    }
}
