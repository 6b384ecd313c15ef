//! The two kinds of target.

use serde::{Deserialize, Serialize};

/// The kind of target that is learned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Task {
    /// The target is one of some classes
    Classification,
    /// The target is a number, such as a price
    Regression,
}

impl Task {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Classification => "classification",
            Self::Regression => "regression",
        }
    }
}
