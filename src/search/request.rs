//! All that one run is asked to do.

use std::path::PathBuf;

use crate::data::Table;
use crate::store::options::RunOptions;

pub(super) struct Request {
    pub(super) options: RunOptions,
    /// None if `options` name a table that is yet to be read, or there is none.
    pub(super) table: Option<Table>,
    /// Threads on this machine. A repeated run plans for its baseline's number, which may be another.
    pub(super) workers: usize,
    pub(super) cluster: Option<String>,
    pub(super) out: Option<PathBuf>,
    pub(super) resume: bool,
    pub(super) force: bool,
    pub(super) refit: bool,
    /// A shell command that makes this run again, if it came from one.
    pub(super) command: String,
}
