//! What can be pulled.

pub(crate) mod model;
