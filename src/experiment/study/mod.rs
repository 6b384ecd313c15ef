//! Studies of the strategies themselves: many trials on arms whose true order is known, and the theory's bounds.

pub(crate) mod bound;
pub(crate) mod compare;
pub(crate) mod simulate;
#[cfg(test)]
mod tests;
pub(crate) mod trials;
