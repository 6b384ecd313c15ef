//! An append-only record of a search, from which it can be carried on.
//!
//! The first line is a header, in JSON, with the whole space. Each later line is a fact: an arm that was proposed, a
//! pull's outcome, or a decision that bounds later ones. Any release can read those and go on by its own rules.

mod event;
mod line;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use event::Event;
pub(crate) use line::FORMAT;
pub(crate) use read::{Contents, JournalError, read};
pub(crate) use write::Journal;
