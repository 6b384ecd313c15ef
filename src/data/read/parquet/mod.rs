//! Parquet files, as typed columns.

mod chunks;
mod file;
mod folder;
mod join;
mod pandas;
mod parts;
mod types;

pub(super) use parts::Parts;
