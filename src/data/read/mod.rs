//! Reading files as people save them.
//!
//! Bytes become text (`source`), text becomes records (`records`, `layout`, `arff`), records become columns (`rows`),
//! and columns get their types: guessed for a table to learn from (`typing`, `plan`), and as in training for new rows
//! (`like`). Columns that come with types of their own join at that last step (`memory`).
//!
//! A Parquet file has such columns. A sheet of a workbook has titles and totals as a text file does, and so becomes text.

mod arff;
mod beside;
mod cells;
mod columns;
mod content;
mod dates;
mod layout;
mod like;
mod marks;
mod memory;
#[cfg(test)]
mod memory_tests;
#[cfg(feature = "parquet")]
mod parquet;
mod plain;
mod plan;
mod records;
mod rows;
mod size;
mod source;
mod stacked;
#[cfg(test)]
mod tests;
mod totals;
#[cfg(test)]
mod totals_tests;
mod typing;
#[cfg(feature = "workbooks")]
mod workbook;

pub(crate) use beside::{NewRows, Sought};
pub(crate) use like::read_like;
pub(super) use memory::typed;
pub(crate) use plain::Plain;
pub(crate) use source::{Source, read_text};
pub(crate) use typing::read_table;
