//! Reading tables as people save them.
//!
//! Bytes become text (`source`), text becomes records (`records`, `layout`, `arff`), records become columns (`table`),
//! and columns get their types (`columns`, `target`). Training, prediction and recorded tables all come this way.

mod arff;
mod cells;
mod columns;
mod dates;
mod layout;
mod leaks;
mod options;
mod plain;
mod records;
mod schema;
mod source;
mod table;
mod target;
#[cfg(test)]
mod tests;
mod training;

pub(crate) use options::{DateOrder, Decimal, ReadOptions};
pub(crate) use plain::Plain;
pub(crate) use schema::Schema;
pub(crate) use source::{Source, read_text};
pub(crate) use training::read_dataset;
