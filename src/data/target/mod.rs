//! The column to predict.

mod classes;
mod name;
mod numbers;
mod outliers;
mod read;

pub(super) use classes::MOST_CLASSES;
pub(super) use name::guess;
pub(super) use numbers::{MOST_NUMBERED_CLASSES, bands};
pub(super) use outliers::outlier_warning;
pub(super) use read::{Target, missing_warning, read, read_numbers};
