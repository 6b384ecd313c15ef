//! What follows the last pull: the result, and the winner's final fits.

pub(super) mod conclude;
mod evaluation;
pub(super) mod handover;
mod standings;
mod survey;
pub(super) mod timeline;
