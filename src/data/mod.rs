//! Tables: reading, column types, encoding, splits and the built-in datasets.

mod atomic;
mod builtin;
mod dataset;
#[cfg(feature = "cli")]
pub(crate) mod download;
pub(crate) mod encode;
mod error;
mod read;
pub(crate) mod split;

pub(crate) use atomic::write_atomically;
pub(crate) use builtin::Builtin;
pub(crate) use dataset::{Column, Dataset, Values};
pub use error::DataError;
pub(crate) use read::{DateOrder, Decimal, Plain, ReadOptions, Schema, Source, read_dataset, read_text};
