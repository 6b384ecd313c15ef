//! Which pull comes next, under the budget and limits. It is told the time and never reads a clock.
//!
//! `state` hears outcomes, `asking` hands out pulls, and `resume` rebuilds a schedule from a journal.

mod asking;
#[cfg(test)]
mod command_tests;
#[cfg(test)]
mod fixtures;
#[cfg(test)]
mod goal_tests;
mod history;
#[cfg(test)]
mod open_tests;
mod resume;
mod setup;
mod spending;
mod state;
#[cfg(test)]
mod step_tests;
mod steps;
#[cfg(test)]
mod tests;
mod timing;

pub(super) use setup::{ArmState, Setup};
pub(super) use state::{Conclusion, Log, Schedule};
pub(super) use steps::Stepping;
pub(super) use timing::{Reserve, STRAGGLER_SHARE};
