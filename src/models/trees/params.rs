//! Hyperparameters and checks that the tree families share.

use std::fmt;

use serde::de::{Error, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

use crate::models::ModelError;
use crate::models::checks::{require, share};

/// The most trees or rounds in one model.
pub(super) const MAX_TREES: usize = 100_000;

/// How many of the columns to draw at random. It is rounded down, to no fewer than one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum MaxFeatures {
    /// The square root of their number
    Sqrt,
    /// The binary logarithm of their number
    Log2,
    /// Every column
    All,
    /// This share of them: above 0, and at most 1
    Fraction(f64),
}

impl MaxFeatures {
    pub(super) fn of(self, columns: usize) -> usize {
        let count = match self {
            Self::Sqrt => columns.isqrt(),
            Self::Log2 => columns.max(1).ilog2() as usize,
            Self::All => columns,
            Self::Fraction(share) => (share * columns as f64) as usize,
        };
        count.max(1).min(columns)
    }

    pub(super) fn check(self) -> Result<(), ModelError> {
        match self {
            Self::Fraction(fraction) => share("max_features", fraction),
            _ => Ok(()),
        }
    }
}

impl<'de> Deserialize<'de> for MaxFeatures {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NameOrFraction)
    }
}

struct NameOrFraction;

impl Visitor<'_> for NameOrFraction {
    type Value = MaxFeatures;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(r#""sqrt", "log2", "all" or a fraction such as 0.5 or 1.0"#)
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<MaxFeatures, E> {
        match name {
            "sqrt" => Ok(MaxFeatures::Sqrt),
            "log2" => Ok(MaxFeatures::Log2),
            "all" => Ok(MaxFeatures::All),
            _ => Err(E::invalid_value(Unexpected::Str(name), &self)),
        }
    }

    // Whole numbers are refused: to scikit-learn, 1 is one column and 1.0 is all of them.
    fn visit_f64<E: Error>(self, fraction: f64) -> Result<MaxFeatures, E> {
        Ok(MaxFeatures::Fraction(fraction))
    }
}

pub(super) fn check_learning_rate(rate: f64) -> Result<(), ModelError> {
    require(rate > 0.0 && rate <= 100.0, "learning_rate", rate, "above 0 and at most 100")
}

pub(super) fn check_tree_size(max_depth: Option<usize>, min_samples_leaf: usize) -> Result<(), ModelError> {
    require(max_depth != Some(0), "max_depth", 0, "at least 1, or absent for no limit")?;
    require(min_samples_leaf > 0, "min_samples_leaf", 0, "at least 1")
}
