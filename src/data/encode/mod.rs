//! From typed columns to finite numbers, by rules learned from training rows alone.

mod categories;
mod encoder;
mod numbers;
mod rule;
mod target_encoding;
#[cfg(test)]
mod tests;

pub(crate) use encoder::Encoder;
pub(super) use numbers::single_precision_merges;
pub(crate) use rule::{Rule, Style};
