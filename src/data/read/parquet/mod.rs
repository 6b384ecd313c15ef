//! Parquet files, as typed columns.

mod arrow;
mod chunks;
mod exact;
mod file;
mod folder;
mod join;
mod like;
mod pandas;
mod parts;
mod types;

pub(super) use like::for_each_batch_like;
pub(super) use parts::Parts;
