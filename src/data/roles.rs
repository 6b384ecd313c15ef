//! What the user says a table's columns are for.

use super::edition::Edition;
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

#[cfg(test)]
impl Roles {
    pub(crate) fn target(name: &str) -> Self {
        Self { target: Some(name.into()), ..Self::default() }
    }
}
