//! An append-only record of a search, from which it can be carried on.
//!
//! The first line is a header, in JSON. Each later one is a call that the workers made on the schedule. The schedule is
//! a pure function of those calls, so making them again restores it exactly.

mod event;
mod line;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use event::Event;
pub(crate) use line::{FORMAT, as_stored, time_as_stored};
pub(crate) use read::{Contents, JournalError, read};
pub(crate) use write::Journal;
