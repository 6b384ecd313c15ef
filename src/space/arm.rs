//! One thing that can be pulled.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::resources::Usage;

/// More arms than any budget could tell apart.
pub(crate) const MOST_ARMS: usize = 10_000;

/// Hyperparameters by name, in the order written.
pub(crate) type Params = Map<String, Value>;

/// An arm's number in its space. Arms are only ever added, so journals and workers can refer to it for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct ArmId(pub(crate) usize);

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
    /// The program and its arguments, placeholders unfilled.
    pub(crate) words: Vec<String>,
    pub(crate) max_per_pull: Usage,
    /// Whether every pull gives the same score, if the block says.
    pub(crate) deterministic: Option<bool>,
}

/// A parameter as it appears in a name, an argument or an environment variable.
pub(crate) fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
