//! The arms to choose among, as TOML lists them. Nothing here reads a file or knows a model.

mod arm;
mod arms;
mod expand;
pub(crate) mod placeholders;
pub(crate) mod resources;
#[cfg(test)]
mod tests;

pub(crate) use arm::{Arm, ArmId, Command, MOST_ARMS, Params, plain};
pub(crate) use arms::Space;
pub(crate) use expand::Vocabulary;
