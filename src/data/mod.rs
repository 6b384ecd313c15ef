//! From a file to what a model learns from.
//!
//! A reader gives a typed [`Table`]. Naming its target makes it a [`Dataset`], which is split into training and test
//! rows and encoded as numbers. The dataset's [`Schema`] finds the same features in new rows.

mod account;
mod builtin;
mod calendar;
mod codes;
mod column;
mod constructors;
mod dataset;
mod dependence;
mod drift;
mod edition;
pub(crate) mod encode;
mod error;
mod feature;
mod free_text;
mod inputs;
mod inventory;
mod labelled;
mod leaks;
mod levels;
mod named_option;
mod names;
mod pairs;
mod place;
mod prepare;
mod read;
mod read_options;
mod roles;
pub(crate) mod schema;
mod special;
pub(crate) mod split;
mod table;
mod tallies;
mod target;
mod task;
#[cfg(test)]
mod tests;
mod useless;
mod values;
mod words;

pub(crate) use builtin::{Archive, Builtin, Supply};
pub(crate) use calendar::DatePart;
pub(crate) use codes::Cut;
pub use column::Column;
pub(crate) use column::{Kind, Unit};
pub(crate) use dataset::Dataset;
pub(crate) use drift::Seen;
pub(crate) use edition::Edition;
pub use error::{DataError, DataErrorKind};
pub(crate) use feature::Feature;
pub use inputs::InputColumns;
pub(crate) use inventory::ColumnUse;
pub(crate) use labelled::{LabelReader, Labels};
pub use named_option::NamedOption;
pub(crate) use pairs::Pair;
pub(crate) use place::Place;
pub(crate) use read::{Input, NewBatch, NewFile, Plain, Sought, Source, read_table, read_text};
pub(crate) use read_options::can_delimit;
pub use read_options::{DateOrder, Decimal, ReadOptions};
pub(crate) use roles::Roles;
pub(crate) use schema::Schema;
pub(crate) use table::Origin;
pub use table::Table;
pub use task::Task;
pub(crate) use values::Values;
