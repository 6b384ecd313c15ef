//! What a search is asked of the numbers that pulls report beside their scores: bounds, and a trade-off.

use std::collections::BTreeSet;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::resources::Usage;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Goals {
    /// Bounds on an arm's mean of each number.
    #[serde(serialize_with = "null_if_empty", deserialize_with = "empty_if_null")]
    pub(crate) at_most: Usage,
    #[serde(serialize_with = "null_if_empty", deserialize_with = "empty_if_null")]
    pub(crate) at_least: Usage,
    /// The number that is traded against the score. Less of it is better.
    pub(crate) trade_off: Option<String>,
}

impl Goals {
    pub(crate) fn is_empty(&self) -> bool {
        !self.has_bounds() && self.trade_off.is_none()
    }

    pub(crate) fn has_bounds(&self) -> bool {
        !self.at_most.is_empty() || !self.at_least.is_empty()
    }

    /// Every number that a goal reads.
    pub(crate) fn names(&self) -> BTreeSet<&str> {
        self.at_most.keys().chain(self.at_least.keys()).chain(&self.trade_off).map(String::as_str).collect()
    }

    /// The least and the most that a number may be. An end that has no bound is infinite.
    pub(crate) fn range(&self, name: &str) -> [f64; 2] {
        let end = |bounds: &Usage, none: f64| bounds.get(name).copied().unwrap_or(none);
        [end(&self.at_least, f64::NEG_INFINITY), end(&self.at_most, f64::INFINITY)]
    }

    /// A flag that names this number, for a message.
    pub(crate) fn flag(&self, name: &str) -> &'static str {
        match (self.at_most.contains_key(name), self.at_least.contains_key(name)) {
            (true, _) => "--at-most",
            (_, true) => "--at-least",
            _ => "--trade-off",
        }
    }
}

/// Earlier releases refuse a result that has an option which they do not know, unless it is null.
fn null_if_empty<S: Serializer>(bounds: &Usage, serializer: S) -> Result<S::Ok, S::Error> {
    (!bounds.is_empty()).then_some(bounds).serialize(serializer)
}

fn empty_if_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Usage, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}
