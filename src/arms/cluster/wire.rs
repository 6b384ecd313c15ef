//! The JSON lines that pass between `tune`, the bridge and `tune worker`.

use serde::{Deserialize, Serialize};

use crate::arms::pull::{Halt, Pulled};
use crate::space::ArmId;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) id: u64,
    pub(super) arm: ArmId,
    pub(super) seed: u64,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Answer {
    /// The cluster is set up and has this many threads.
    Ready(usize),
    /// How many pulls to keep under way.
    Capacity(usize),
    /// Requests by id, and their outcomes.
    Done(Vec<(u64, Pulled)>),
    Halt(Halt),
}
