//! Scores of predictions, with scikit-learn's definitions.

mod classes;
mod custom;
mod kind;
mod numbers;
mod ranking;
mod running;
mod significance;
mod spilled_ranking;
mod table;
#[cfg(test)]
mod tests;
mod truth;

pub(crate) use classes::most_probable;
pub use custom::{Better, CustomMetric, ScoredRows};
pub use kind::Metric;
pub(crate) use numbers::RowLoss;
pub(crate) use running::RunningScores;
pub(crate) use significance::NOISE_RISK;
pub(crate) use table::Needs;
pub(crate) use truth::Truth;
