//! `--save-arm`: finding the arm of a finished run that the user wants in place of its winner.

use crate::data::DataError;
use crate::store::result::{ArmResult, RunResult};
use crate::support::text::quoted;

pub(super) fn refusal(cause: impl std::fmt::Display) -> DataError {
    DataError::invalid_option("--save-arm", cause)
}

/// The arm that has this id, or this row of the front.
pub(super) fn named_arm<'a>(result: &'a RunResult, name: &str) -> Result<&'a ArmResult, DataError> {
    let in_row = || result.front.get(name.parse::<usize>().ok()?.checked_sub(1)?);
    let arm = result.arm(name).or_else(in_row).ok_or_else(|| {
        let or_a_row = match result.front.len() {
            0 => String::new(),
            rows => format!(", or a row of the front from 1 to {rows}"),
        };
        refusal(format!("this run has no arm {}; give an id as --format csv lists it{or_a_row}", quoted(name)))
    })?;
    match arm {
        _ if arm.score().is_none() => Err(refusal(format!("{} has no score; choose an arm that has", quoted(&arm.id)))),
        ArmResult { meets_bounds: Some(false), .. } => {
            Err(refusal(format!("{} was not shown to meet the run's bounds; choose an arm that was", quoted(&arm.id))))
        }
        _ => Ok(arm),
    }
}
