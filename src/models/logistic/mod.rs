//! Logistic regression, binary and multinomial, with scikit-learn's objective.

mod design;
mod family;
mod lbfgs;
mod line_search;
mod long_rows;
mod model;
mod objective;
mod params;
mod short_rows;
mod softmax;
mod solve;
mod span;
mod stock;
#[cfg(test)]
mod tests;

pub(crate) use model::Logistic;
pub use params::{LogisticParams, LogisticValidParams, Penalty};
