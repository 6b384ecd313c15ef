//! The model file: a line of JSON with the format and a checksum, then a body.
//!
//! | format | body |
//! |---|---|
//! | 1 | Everything in postcard's encoding (`format1`) |
//! | 2 | A line of JSON (`description`), then each member's fitted model and encoding in postcard's (`parts`) |
//!
//! Format 2 grows without a new number: the description by fields that have a default, the parts by variants at
//! the end. A release that meets one it does not know, under a checksum that matches, calls the file newer.

mod description;
mod file;
mod fitted;
mod format1;
mod parts;
mod smooth;
#[cfg(test)]
mod tests;

pub(crate) use file::MODEL_FILE;
