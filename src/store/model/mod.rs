//! The model file: a line of JSON with the format and a checksum, then a body.
//!
//! | format | body |
//! |---|---|
//! | 1 | Everything in postcard's encoding (`format1`) |
//! | 2 | A line of JSON (`description`), then the fitted model in postcard's encoding (`fitted`) |
//!
//! Format 2 grows without a new number: the description by fields that have a default, the fitted model by variants at
//! the end. A release that meets one it does not know, under a checksum that matches, calls the file newer.

mod description;
mod file;
mod fitted;
mod format1;
mod nets;
#[cfg(test)]
mod tests;

pub(crate) use file::MODEL_FILE;
