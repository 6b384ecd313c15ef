//! The columns that a model's user thinks of as its input, whether or not it learned from each.

use serde::{Deserialize, Serialize};

/// The columns of a training table other than its target, in order, with any that were left out as useless.
///
/// A model only remembers them, for programs that hand it arrays. It finds the columns that it needs by name.
// Model files store this, so its variants must stay as they are.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum InputColumns {
    /// Columns with these names.
    Named(Vec<String>),
    /// Columns that had labels other than names, such as a data frame's integers, spelled out here.
    Labelled(Vec<String>),
    /// So many columns that are known only by their position.
    Counted(usize),
}
