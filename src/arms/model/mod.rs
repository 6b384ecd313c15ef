//! Models on a dataset as arms, and the trained model that a search hands over.

mod arms;
mod decision;
mod fit;
#[cfg(test)]
pub(crate) mod fixtures;
mod recipe;
pub(crate) mod sizing;
#[cfg(test)]
mod tests;
mod trained;

pub(crate) use arms::{ModelArms, Protocol, Tested};
pub(crate) use decision::Decision;
pub(crate) use recipe::ModelRecipe;
pub use trained::{Predictions, TrainedModel};
