//! Models on a dataset as arms, and the trained model that a search hands over.

mod arms;
mod decision;
mod fit;
#[cfg(test)]
pub(crate) mod fixtures;
mod predictions;
mod recipe;
mod residuals;
pub(crate) mod sizing;
mod target_scale;
#[cfg(test)]
mod tests;
mod trained;

pub(crate) use arms::{ModelArms, Protocol, Tested, has_logarithm};
pub(crate) use decision::Decision;
pub use predictions::Predictions;
pub(crate) use recipe::ModelRecipe;
pub(crate) use residuals::Residuals;
pub(crate) use target_scale::TargetScale;
pub use trained::TrainedModel;
