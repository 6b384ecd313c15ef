//! Models on a dataset as arms, and the trained model that a search hands over.

mod arms;
mod blend;
mod decision;
mod final_fits;
mod fit;
#[cfg(test)]
pub(crate) mod fixtures;
mod guess;
mod kept;
mod member;
mod predictions;
mod protocol;
mod recipe;
mod residuals;
pub(crate) mod sizing;
mod target_scale;
#[cfg(test)]
mod tests;
mod trained;

pub(crate) use arms::{MOST_BLEND_SPLITS, ModelArms};
pub(crate) use blend::{Auditions, Blend};
pub(crate) use decision::Decision;
pub(crate) use final_fits::Tested;
pub(crate) use member::Member;
pub use predictions::Predictions;
pub(crate) use protocol::Protocol;
pub(crate) use recipe::ModelRecipe;
pub(crate) use residuals::Residuals;
pub(crate) use target_scale::{TargetScale, has_logarithm};
pub use trained::TrainedModel;
