//! What can be pulled.

#[cfg(feature = "search")]
pub(crate) mod cluster;
#[cfg(feature = "search")]
pub(crate) mod command;
#[cfg(feature = "search")]
pub(crate) mod local;
pub(crate) mod model;
#[cfg(feature = "search")]
pub(crate) mod outcome;
#[cfg(feature = "search")]
pub(crate) mod pull;
#[cfg(feature = "search")]
pub(crate) mod puller;
#[cfg(feature = "cli")]
pub(crate) mod recorded;
#[cfg(feature = "search")]
pub(crate) mod steps;
#[cfg(feature = "cli")]
pub(crate) mod synthetic;
#[cfg(feature = "search")]
mod timeout;
#[cfg(feature = "search")]
pub(crate) mod toml_file;
