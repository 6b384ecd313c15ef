//! Reading files as people save them.
//!
//! Bytes become text (`source`, `encoding`), text becomes records (`records`, `layout`, `arff`), records become columns (`rows`),
//! and columns get their types: guessed for a table to learn from (`typing`, `plan`), and as in training for new rows
//! (`like`). Columns that come with types of their own join at that last step (`memory`).
//!
//! A Parquet file has such columns. A sheet of a workbook has titles and totals as a text file does, and so becomes text.
//! New rows are read in batches (`new_file`), from a file that stays on disk (`input`, `windows`).

mod arff;
mod beside;
mod cells;
mod columns;
mod content;
mod date_orders;
mod dates;
mod encoding;
mod input;
mod layout;
mod like;
mod marks;
mod memory;
#[cfg(test)]
mod memory_tests;
mod new_file;
#[cfg(test)]
mod new_file_tests;
#[cfg(feature = "parquet")]
mod parquet;
mod periods;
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
mod units;
mod windows;
#[cfg(feature = "workbooks")]
mod workbook;

pub(crate) use beside::Sought;
pub(crate) use input::Input;
pub(super) use memory::typed;
#[cfg(test)]
pub(crate) use new_file::read_like;
pub(crate) use new_file::{NewBatch, NewFile};
pub(crate) use plain::Plain;
pub(crate) use source::{Source, read_text};
pub(crate) use typing::read_table;
