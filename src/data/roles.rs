//! What the user says a table's columns are for.

use super::task::Task;

/// Columns are given by name or by position from 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct Roles {
    /// Guessed if None.
    pub(crate) target: Option<String>,
    /// Judged from the target if None.
    pub(crate) task: Option<Task>,
    pub(crate) group_by: Option<String>,
    pub(crate) group_duplicates: bool,
    pub(crate) order_by: Option<String>,
    pub(crate) weight: Option<String>,
    pub(crate) edition: Edition,
}

/// The rules by which a table is read, encoded and scored. A stored run keeps its own, so that resuming or checking it
/// measures what it measured then.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Edition {
    /// That of version 0.1. Every cell of digits is a number, every spelling a level, a date one number, and the most
    /// probable class the prediction. Trees see a category ordered by all training labels. One failure retires a
    /// command, and every command is pulled again however little it varies.
    First,
    #[default]
    Second,
}

#[cfg(test)]
impl Roles {
    pub(crate) fn target(name: &str) -> Self {
        Self { target: Some(name.into()), ..Self::default() }
    }
}
