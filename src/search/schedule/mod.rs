//! Which pull comes next, under the budget and limits. It is told the time and never reads a clock.

mod asking;
mod backoff;
mod chooser;
#[cfg(test)]
mod command_tests;
#[cfg(test)]
mod fixtures;
#[cfg(test)]
mod open_tests;
mod proposals;
mod repeats;
mod resumable;
mod rules;
mod settling;
mod spending;
mod state;
mod steering;
mod tally;
#[cfg(test)]
mod tests;
mod time_limit;
mod turns;

pub(super) use resumable::Resumable;
pub(super) use rules::{Entrant, Rules, Variation};
pub(super) use state::{Conclusion, Schedule};
pub(super) use tally::Tally;
pub(super) use time_limit::STRAGGLER_SHARE;
