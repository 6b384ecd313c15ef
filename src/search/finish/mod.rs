//! What follows the last pull: the result, and the final fits.

mod audition;
mod bagging;
mod batch;
pub(super) mod candidate;
pub(super) mod conclude;
mod ensemble;
mod evaluation;
mod explain;
mod final_test;
pub(super) mod gaps;
mod growth;
pub(super) mod handover;
mod promotion;
mod standings;
mod survey;
pub(super) mod timeline;
mod winner;
