//! The arms to choose among, as TOML lists them, and which to try next. Nothing here reads a file or knows a model.

#[cfg(feature = "search")]
mod arm;
#[cfg(feature = "search")]
mod arms;
#[cfg(feature = "search")]
mod axis;
#[cfg(feature = "search")]
mod block;
#[cfg(all(test, feature = "search"))]
mod condition_tests;
#[cfg(feature = "search")]
mod expand;
#[cfg(feature = "search")]
mod first_guess;
#[cfg(feature = "search")]
mod goals;
#[cfg(feature = "search")]
mod map;
pub mod open;
#[cfg(feature = "search")]
mod own;
#[cfg(feature = "search")]
pub(crate) mod placeholders;
#[cfg(feature = "search")]
pub(crate) mod resources;
#[cfg(feature = "search")]
mod sample;
#[cfg(feature = "search")]
mod shape;
#[cfg(all(test, feature = "search"))]
mod tests;

#[cfg(feature = "search")]
pub use own::OwnArms;
#[cfg(feature = "search")]
pub(crate) use {
    arm::{Arm, ArmId, Command, Params, Pick, plain, unique},
    arms::{OPEN_ROUND, Space},
    axis::Axis,
    expand::Vocabulary,
    first_guess::FirstGuess,
    goals::Goals,
    map::SpaceMap,
    open::MOST_ARMS,
    shape::TableShape,
};
