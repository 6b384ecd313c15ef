//! What can be pulled.

pub(crate) mod model;
#[cfg(feature = "cli")]
pub(crate) mod recorded;
#[cfg(feature = "cli")]
pub(crate) mod synthetic;
