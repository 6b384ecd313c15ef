//! Questions about searches: what every arm scores, how often a strategy errs, what the theory allows, and whether a
//! result has got worse.

pub(crate) mod against_random;
pub(crate) mod bound;
pub(crate) mod check;
mod columns;
pub(crate) mod compare;
pub(crate) mod record;
pub(crate) mod simulate;
#[cfg(test)]
mod tests;
pub(crate) mod trials;
