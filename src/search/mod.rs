//! The one loop that runs a strategy against real arms: workers, clock, budget and journal.

mod clock;
pub(crate) mod journal;
mod plan;
mod pool;
mod resumable;
mod rules;
mod schedule;
mod spending;
#[cfg(test)]
mod tests;
mod time_limit;
mod turns;

pub(crate) use clock::{Clock, GaveUp};
pub(crate) use plan::{Job, Next, Plan, Seeds};
pub(crate) use pool::{Ending, Pool};
pub(crate) use resumable::Resumable;
pub(crate) use rules::{Entrant, Rules, SearchOptions};
pub(crate) use schedule::{Conclusion, Schedule, Snapshot};
pub(crate) use time_limit::STRAGGLER_SHARE;
