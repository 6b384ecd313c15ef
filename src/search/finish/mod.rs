//! What follows the last pull. Each step returns its findings, and `summary` puts the result together from them.
//!
//! `finalizer` takes the steps that fit models, in the time that the plan gives each: `larger_samples`, then `refit` or
//! `out_of_fold` and `blend`, and last `importance`. `bounds` holds the model to its size and its time to predict.

mod bagging;
mod blend;
mod bounds;
mod candidate;
mod cutting;
mod ending;
mod finalizer;
mod findings;
mod importance;
mod larger_samples;
mod leaderboard;
mod out_of_fold;
mod refit;
mod summary;
mod survey;
mod tasks;

pub(super) use candidate::Candidate;
pub(super) use ending::{End, stop_reason};
pub(super) use finalizer::Finalizer;
pub(super) use findings::Findings;
pub(super) use summary::Summary;
