//! Checks of hyperparameters, with errors that say what is allowed.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::error::ModelError;

pub(super) fn require(holds: bool, name: &str, value: impl Display, rule: &str) -> Result<(), ModelError> {
    if holds { Ok(()) } else { Err(ModelError::Parameter(format!("{name} must be {rule}, not {value}"))) }
}

pub(super) fn within(name: &str, value: usize, range: RangeInclusive<usize>) -> Result<(), ModelError> {
    require(range.contains(&value), name, value, &format!("from {} to {}", range.start(), range.end()))
}

pub(super) fn share(name: &str, value: f64) -> Result<(), ModelError> {
    require(value > 0.0 && value <= 1.0, name, value, "above 0 and at most 1")
}

pub(super) fn not_negative(name: &str, value: f64) -> Result<(), ModelError> {
    require(value.is_finite() && value >= 0.0, name, value, "finite and at least 0")
}
