//! What follows the last pull: the result, and the winner's final fits.

mod batch;
pub(super) mod conclude;
pub(super) mod ensemble;
mod evaluation;
mod final_test;
pub(super) mod handover;
mod standings;
mod survey;
pub(super) mod timeline;
