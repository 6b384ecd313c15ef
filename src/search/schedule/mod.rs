//! Which pull comes next, under the budget and limits. It is told the time and never reads a clock.

mod resumable;
mod rules;
mod spending;
mod state;
#[cfg(test)]
mod tests;
mod time_limit;
mod turns;

pub(super) use resumable::Resumable;
pub(super) use rules::{Entrant, Rules};
pub(super) use state::{Conclusion, Schedule};
pub(super) use time_limit::STRAGGLER_SHARE;
