//! One thing that can be pulled.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::resources::Usage;
use crate::bandit::Variation;

/// Hyperparameters by name, in the order written.
pub(crate) type Params = Map<String, Value>;

/// An arm's number in its space, or in an open search. Arms are only ever added, so a journal can refer to it for good.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct ArmId(pub(crate) usize);

/// Says which arm to pull to anyone who has the space.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pick {
    /// A listed arm, or the one that stands for an open block.
    pub(crate) arm: ArmId,
    /// A point of that block; empty for the arm itself.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) values: Vec<f64>,
}

impl From<ArmId> for Pick {
    fn from(arm: ArmId) -> Self {
        Self { arm, values: Vec::new() }
    }
}

/// One model or command with one value for each hyperparameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Arm {
    /// What users call it, unique in its space: `knn(k=15)`.
    pub(crate) name: String,
    /// The model's name, or the command's `name`.
    pub(crate) family: String,
    pub(crate) params: Params,
    pub(crate) command: Option<Command>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Command {
    /// The program and its arguments, placeholders unfilled. Empty for arms that the caller pulls.
    pub(crate) words: Vec<String>,
    pub(crate) max_per_pull: Usage,
    /// Whether every pull gives the same score, if the block says.
    pub(crate) deterministic: Option<bool>,
}

impl Command {
    /// What is declared of an arm with this command. One without a command is a model, whose score varies by split.
    pub(crate) fn variation(command: Option<&Self>) -> Variation {
        match command.map(|command| command.deterministic) {
            Some(Some(true)) => Variation::Never,
            Some(None) => Variation::Unknown,
            Some(Some(false)) | None => Variation::Varies,
        }
    }
}

impl Arm {
    /// A space of this arm alone.
    pub(crate) fn to_toml(&self) -> String {
        let mut block = toml::Table::new();
        let mut set =
            |key: &str, value: Value| block.extend(toml::Value::try_from(value).map(|value| (key.to_owned(), value)));
        match &self.command {
            None => set("model", self.family.as_str().into()),
            Some(Command { words, max_per_pull, deterministic }) => {
                set("name", self.family.as_str().into());
                set("command", words.clone().into());
                if !max_per_pull.is_empty() {
                    set("max_per_pull", serde_json::json!(max_per_pull));
                }
                if let Some(deterministic) = *deterministic {
                    set("deterministic", deterministic.into());
                }
            }
        }
        for (name, value) in &self.params {
            set(name, value.clone());
        }
        toml::Table::from_iter([("arms".to_owned(), vec![block].into())]).to_string()
    }
}

/// `name`, or if that is taken, `name#2`, `name#3` and so on. It is then taken too.
pub(crate) fn unique(name: &str, taken: &mut BTreeSet<String>) -> String {
    let mut copies = std::iter::once(name.to_owned()).chain((2..).map(|copy| format!("{name}#{copy}")));
    copies.find(|name| taken.insert(name.clone())).unwrap_or_default()
}

/// A parameter as it appears in a name, an argument or an environment variable.
pub(crate) fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
