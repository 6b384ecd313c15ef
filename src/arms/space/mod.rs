//! The arms to choose among, as a TOML file lists them.

mod expand;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use toml::Spanned;

use super::pull::Usage;
use super::toml_file::TomlFile;
use crate::data::DataError;

/// More arms than any budget could tell apart.
pub(crate) const MOST_ARMS: usize = 10_000;

const BUILT_IN: [(&str, &str); 2] = [
    (Space::PAPER, include_str!("../../../configs/paper.toml")),
    (Space::DEFAULT, include_str!("../../../configs/default.toml")),
];

/// Hyperparameters by name, in the order written.
pub(crate) type Params = Map<String, Value>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Space {
    pub(crate) arms: Vec<Arm>,
}

/// One model or command with one value for each hyperparameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Arm {
    /// Unique in its space: `knn(k=15)`.
    pub(crate) id: String,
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
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(default)]
    arms: Vec<Spanned<expand::Block>>,
    #[serde(rename = "format")]
    _format: Option<u32>,
}

impl Space {
    pub(crate) const PAPER: &str = "paper";
    pub(crate) const DEFAULT: &str = "default";

    pub(crate) fn is_built_in(name: &str) -> bool {
        BUILT_IN.iter().any(|(built_in, _)| *built_in == name)
    }

    /// A built-in space by name, or else the file of that name.
    pub(crate) fn load(name: &str) -> Result<Self, DataError> {
        Self::parse(&TomlFile::open(name, &BUILT_IN, "--space")?)
    }

    fn parse(file: &TomlFile) -> Result<Self, DataError> {
        let document: Document = file.parse("a space is TOML with one [[arms]] block per model or command")?;
        let mut arms = Vec::new();
        let mut ids = HashSet::new();
        for block in &document.arms {
            let at = block.span().start;
            let expanded = expand::arms(block.get_ref(), MOST_ARMS - arms.len())
                .map_err(|fault| file.fault(fault.offset.unwrap_or(at), fault.cause))?;
            for mut arm in expanded {
                let plain_id = arm.id.clone();
                // Unnamed commands with equal parameters are different arms; so is a model listed twice, harmlessly.
                for copy in 2.. {
                    if ids.insert(arm.id.clone()) {
                        break;
                    }
                    arm.id = format!("{plain_id}#{copy}");
                }
                arms.push(arm);
            }
        }
        if arms.is_empty() {
            return Err(file.fault(0, "no arms; add a block such as [[arms]] with model = \"knn\" and k = [5, 15]"));
        }
        Ok(Self { arms })
    }

    pub(crate) fn has_models(&self) -> bool {
        self.arms.iter().any(|arm| arm.command.is_none())
    }

    pub(crate) fn has_commands(&self) -> bool {
        self.arms.iter().any(|arm| arm.command.is_some())
    }

    /// Every arm's index, taking one from each family in turn, so that a short budget still sees every family.
    pub(crate) fn interleaved(&self) -> Vec<usize> {
        let mut seen = std::collections::HashMap::new();
        let mut turn = |family| *seen.entry(family).and_modify(|count| *count += 1).or_insert(0);
        let mut order: Vec<_> = self.arms.iter().enumerate().map(|(index, arm)| (turn(&arm.family), index)).collect();
        order.sort_unstable();
        order.into_iter().map(|(_, index)| index).collect()
    }
}

/// A parameter as it appears in an id, an argument or an environment variable.
pub(crate) fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
