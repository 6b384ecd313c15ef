use std::fmt::Display;

use crate::support::text::printable;

/// A table or a saved model that cannot be used. The text names the file, the line if there is one, the cause and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct DataError(String);

impl DataError {
    pub(crate) fn new(file: impl Display, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", printable(&file.to_string())))
    }

    pub(crate) fn at(file: impl Display, line: usize, cause: impl Display) -> Self {
        Self::new(format_args!("{file}, line {line}"), cause)
    }

    pub(super) fn with_remark(self, remark: &str) -> Self {
        Self(format!("{self} ({remark})"))
    }
}
