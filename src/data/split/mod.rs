//! Parting rows into those to learn from and those to test on.
//!
//! One [`SplitPlan`] serves the pulls, the holdout, early stopping, the decision rule and the encoding of categories.

mod groups;
mod plan;
mod rows;
mod sides;
#[cfg(test)]
mod tests;
mod times;

pub(crate) use plan::{Folds, Key, Purpose, SplitPlan, Splitter};
pub(crate) use rows::RowSplitter;
pub(crate) use sides::Split;
