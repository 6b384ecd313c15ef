//! Scores of predictions, with scikit-learn's definitions.

mod kind;
mod numbers;
mod ranking;
mod score;
mod significance;
#[cfg(test)]
mod tests;
mod truth;

pub use kind::Metric;
pub(crate) use score::most_probable;
pub(crate) use truth::Truth;
