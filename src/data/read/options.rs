//! The user's word against every guess that reading makes.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Decimal {
    #[cfg_attr(feature = "cli", value(alias = "."))]
    Point,
    #[cfg_attr(feature = "cli", value(alias = ","))]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub(crate) enum DateOrder {
    Dmy,
    Mdy,
}

/// Columns are given by name or by position from 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ReadOptions {
    pub(crate) target: Option<String>,
    /// A space stands for any run of blanks.
    pub(crate) delimiter: Option<char>,
    pub(crate) header: Option<bool>,
    pub(crate) skip_lines: Option<usize>,
    pub(crate) encoding: Option<String>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) missing: Vec<String>,
    pub(crate) not_missing: Vec<String>,
    pub(crate) keep: Vec<String>,
    pub(crate) drop: Vec<String>,
    pub(crate) categorical: Vec<String>,
    pub(crate) numeric: Vec<String>,
}
