//! The first line of a journal: all that must be the same for the run to be carried on.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::journal::{Contents, Event};
use super::options::RunOptions;
use super::summary::{DatasetSummary, data_changes};
use crate::space::resources::Usage;
use crate::space::{Arm, Command, Params, Space};

/// Data, target and space are compared by content rather than by how they were named, and the workers may change.
const FREE_TO_CHANGE: [&str; 6] = ["dataset", "target", "space", "space_blocks", "directory", "jobs"];

pub(crate) type Fingerprints = BTreeMap<String, String>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    pub(crate) format: u32,
    /// Of the `tune` that wrote it.
    #[serde(default)]
    pub(crate) version: String,
    pub(crate) options: RunOptions,
    pub(crate) command: String,
    pub(crate) dataset: Option<DatasetSummary>,
    pub(crate) space: StoredSpace,
    pub(crate) search_rows: Option<usize>,
    /// Whether the search proposes its arms. Formats 1 and 2 do not say.
    #[serde(default)]
    pub(crate) is_open: Option<bool>,
    /// A digest of each thing of the caller's that the scores depend on, by name.
    #[serde(default, skip_serializing_if = "Fingerprints::is_empty")]
    pub(crate) fingerprints: Fingerprints,
    /// Seconds of the budget spent before the first pull.
    pub(crate) start: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StoredSpace {
    /// The TOML that it was read from. Formats 1 and 2 do not have it.
    #[serde(default)]
    pub(crate) text: Option<String>,
    arms: Vec<StoredArm>,
    /// The keys of the open blocks.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    open: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct StoredArm {
    id: String,
    family: String,
    params: Params,
    command: Option<StoredCommand>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct StoredCommand {
    words: Vec<String>,
    max_per_pull: Usage,
    #[serde(default)]
    deterministic: Option<bool>,
}

impl From<&Space> for StoredSpace {
    fn from(space: &Space) -> Self {
        let stored = |Arm { name, family, params, command }| {
            let command = command.map(|Command { words, max_per_pull, deterministic }| StoredCommand {
                words,
                max_per_pull,
                deterministic,
            });
            StoredArm { id: name, family, params, command }
        };
        Self {
            text: Some(space.text.clone()),
            arms: space.arms().iter().cloned().map(stored).collect(),
            open: space.open_keys(),
        }
    }
}

impl Contents<Header> {
    /// The header, with the budget and limits as they were last raised.
    pub(crate) fn latest_header(&self) -> Header {
        let mut header = self.header.clone();
        for event in &self.events {
            if let Event::Extend { allowance, .. } = event {
                header.options.search.allow(allowance.clone());
            }
        }
        header
    }

    /// What keeps the `new` run from being this one carried on, a line each. It may be allowed more.
    pub(crate) fn differences(&self, new: &Header) -> Vec<String> {
        let (mut earlier, allowance) = (self.latest_header(), new.options.search.allowance());
        if allowance.exceeds(&earlier.options.search.allowance()) {
            earlier.options.search.allow(allowance);
        }
        earlier.differences(new)
    }
}

impl Header {
    fn differences(&self, new: &Self) -> Vec<String> {
        let (before, after) = (serde_json::json!(self.options), serde_json::json!(new.options));
        let changed = before
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(key, value)| !FREE_TO_CHANGE.contains(&key.as_str()) && after[*key] != **value)
            // Version 0.1 stored no task.
            .filter(|(key, value)| *key != "task" || !value.is_null());
        let mut differences: Vec<_> =
            changed.map(|(key, value)| format!("{}: was {value}, now {}", key.replace('_', "-"), after[key])).collect();
        differences.extend(data_changes(self.dataset.as_ref(), new.dataset.as_ref()));
        let names = BTreeSet::from_iter(self.fingerprints.keys().chain(new.fingerprints.keys()));
        let changed = names.into_iter().filter(|&name| self.fingerprints.get(name) != new.fingerprints.get(name));
        differences.extend(changed.map(|name| format!("{name} has changed")));
        let (old_arms, new_arms) = (&self.space.arms, &new.space.arms);
        differences.extend(match old_arms.iter().zip(new_arms).find(|(old, new)| old != new) {
            Some((old, new)) if old.id == new.id => Some(format!("the space: the command of {} has changed", old.id)),
            Some((old, new)) => Some(format!("the space: {} is now {}", old.id, new.id)),
            None => (old_arms.len() != new_arms.len())
                .then(|| format!("the space: had {} arms, now {}", old_arms.len(), new_arms.len())),
        });
        let changed = self.space.open.iter().zip(&new.space.open).find(|(old, new)| old != new);
        differences.extend(changed.map(|(old, new)| format!("the space: {old} is now {new}")));
        if differences.is_empty() && self.space.open != new.space.open {
            differences.push("the space: its open blocks have changed".into());
        }
        differences
    }
}
