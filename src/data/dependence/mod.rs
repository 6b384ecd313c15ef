//! Noticing rows that are not independent, which a random split would let a model recognise.
//!
//! Each check pairs rows that have something in common, and asks whether the pairs share their label beyond chance.

mod agreement;
mod copies;
mod entities;
mod order;
mod survey;
#[cfg(test)]
mod tests;

pub(super) use agreement::Suspect;
pub(super) use survey::warnings;
