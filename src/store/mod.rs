//! All that is written to disk, in types of its own.
//!
//! What a release stored opens in every later one. JSON grows by fields that have a default; `model` says how the model
//! file grows. `tests/fixtures` keeps a file of every format.

mod atomic;
#[cfg(feature = "search")]
pub(crate) mod charts;
#[cfg(feature = "search")]
pub(crate) mod checkout;
#[cfg(feature = "cli")]
pub(crate) mod comparison;
#[cfg(feature = "search")]
pub(crate) mod document;
#[cfg(feature = "cli")]
pub(crate) mod download;
#[cfg(feature = "search")]
pub(crate) mod folder;
#[cfg(feature = "search")]
pub(crate) mod header;
#[cfg(feature = "search")]
pub(crate) mod journal;
pub(crate) mod model;
#[cfg(feature = "search")]
pub(crate) mod options;
#[cfg(feature = "cli")]
pub(crate) mod recording;
#[cfg(feature = "search")]
pub(crate) mod result;
#[cfg(feature = "search")]
pub(crate) mod summary;
#[cfg(feature = "search")]
mod syncer;
#[cfg(feature = "search")]
pub(crate) mod validity;

pub(crate) use atomic::{copy_atomically, write_atomically};
