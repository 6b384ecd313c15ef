//! Results as people and programs read them.

pub(crate) mod check;
mod goals;
pub(crate) mod html;
mod leaderboard;
pub(crate) mod machine;
mod markdown;
pub(crate) mod predictions;
pub(crate) mod progress;
pub(crate) mod run;
pub(crate) mod score;
pub(crate) mod study;
pub(crate) mod text;
mod verdict;
mod words;
