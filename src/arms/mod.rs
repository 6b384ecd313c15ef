//! What can be pulled.

#[cfg(feature = "cli")]
pub(crate) mod cluster;
#[cfg(feature = "cli")]
pub(crate) mod command;
#[cfg(feature = "cli")]
pub(crate) mod local;
pub(crate) mod model;
#[cfg(feature = "cli")]
pub(crate) mod pull;
#[cfg(feature = "cli")]
pub(crate) mod recorded;
#[cfg(feature = "cli")]
pub(crate) mod space;
#[cfg(feature = "cli")]
pub(crate) mod synthetic;
#[cfg(feature = "cli")]
mod timeout;
#[cfg(feature = "cli")]
pub(crate) mod toml_file;
