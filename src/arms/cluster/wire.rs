//! The JSON lines that pass between `tune`, the bridge and `tune worker`.

use serde::{Deserialize, Serialize};

use crate::arms::pull::{Halt, Pulled};
use crate::arms::steps::StoppingRule;
use crate::space::Pick;

/// Of all the sources, by `build.rs`. Builds that share it agree on every type that is sent. It opens a problem's bytes.
pub(crate) const SOURCE_DIGEST: &str = env!("TUNE_SOURCE_DIGEST");

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) id: u64,
    #[serde(flatten)]
    pub(super) pick: Pick,
    pub(super) seed: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) rule: Option<StoppingRule>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Answer {
    /// The cluster has this many threads, and awaits the problem.
    Ready(usize),
    /// For the user.
    Note(String),
    /// How many pulls to keep under way.
    Capacity(usize),
    /// Requests by id, and their outcomes.
    Done(Vec<(u64, Pulled)>),
    Halt(Halt),
}
