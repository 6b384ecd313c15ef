//! Models on a dataset as arms, and the trained model that a search hands over.

pub(crate) mod public {}
