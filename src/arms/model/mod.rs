//! Models on a dataset as arms, and the trained model that a search hands over.

mod aim;
mod arms;
mod blend;
#[cfg(feature = "search")]
mod cost;
mod custom_guess;
mod decision;
mod final_fits;
mod fit;
#[cfg(test)]
pub(crate) mod fixtures;
mod guess;
mod importance;
mod kept;
mod member;
mod out_of_fold;
mod predictions;
mod protocol;
mod recipe;
mod residuals;
mod sample_fit;
mod scorer;
mod scoring;
pub(crate) mod sizing;
mod target_scale;
#[cfg(test)]
mod tests;
mod trained;
mod unpredicted;

pub(crate) use aim::Aim;
pub(crate) use arms::ModelArms;
pub(crate) use blend::Blend;
pub(crate) use decision::Decision;
pub(crate) use final_fits::{Bag, EvaluatedModel, Tested};
pub(crate) use importance::{LossIncrease, Shuffling};
pub(crate) use member::Member;
pub(crate) use out_of_fold::OutOfFoldPredictions;
pub use predictions::Predictions;
pub(crate) use protocol::Protocol;
pub(crate) use recipe::ModelRecipe;
pub(crate) use residuals::Residuals;
pub(crate) use sample_fit::SampleFit;
pub(crate) use scorer::Scorer;
pub(crate) use scoring::{Metrics, Scored};
pub(crate) use target_scale::{Logarithm, TargetScale, has_logarithm};
pub use trained::TrainedModel;
pub(crate) use unpredicted::UnpredictedClasses;
