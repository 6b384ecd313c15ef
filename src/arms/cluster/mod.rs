//! Pulls on a Dask cluster: `client` here, the Python program `bridge.py` between, and a `worker` on each thread there.

mod client;
mod wire;
#[cfg(feature = "cli")]
pub(crate) mod worker;

pub(crate) use client::{Cluster, SHUT_DOWN};
#[cfg(feature = "cli")]
pub(crate) use wire::SOURCE_DIGEST;
