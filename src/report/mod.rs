//! Results as people and programs read them.

pub(crate) mod check;
pub(crate) mod html;
pub(crate) mod machine;
pub(crate) mod progress;
pub(crate) mod study;
pub(crate) mod text;
mod words;
