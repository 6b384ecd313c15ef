//! Parquet files, as typed columns.

mod chunks;
mod file;
mod pandas;
mod types;

pub(super) use file::read;
