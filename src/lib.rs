//! Best-arm identification under a resource budget, and the model tuner `tune` built on it.
//!
//! | feature | adds |
//! |---|---|
//! | none | [`bandit`]: SH-RR and five other strategies, for arms of your own |
//! | `models` | `models`: classifiers with probabilities, as linfa estimators; and `TrainedModel`, which opens what `tune --out` saved |
//! | `cli` (the default) | The `tune` command |

#![deny(missing_docs)]
#![forbid(unsafe_code)]
// Parts of the lower layers serve only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "models")]
mod arms;
pub mod bandit;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "models")]
mod data;
#[cfg(feature = "cli")]
mod experiment;
#[cfg(feature = "models")]
pub mod models;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "cli")]
mod search;
mod support;

#[cfg(feature = "models")]
pub use arms::model::{Predictions, TrainedModel};
#[cfg(feature = "models")]
pub use data::DataError;
