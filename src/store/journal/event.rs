//! What a journal remembers.

use crate::arms::pull::Pulled;
use crate::space::ArmId;
use crate::store::options::Allowance;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Event {
    /// A worker asked for a pull.
    Ask { at: f64 },
    /// A pull finished.
    Pull { at: f64, arm: ArmId, split: u64, pulled: Pulled },
    /// Another process took over, and the pulls under way were lost.
    Resume { at: f64 },
    /// The budget or a limit was raised.
    Extend { at: f64, allowance: Allowance },
    /// An open search proposed arms. The digest is of all so far, which a replay must propose again.
    Proposed { at: f64, digest: u32 },
}

impl Event {
    /// Seconds of the budget spent when it happened.
    pub(crate) fn at(&self) -> f64 {
        match self {
            Self::Ask { at }
            | Self::Pull { at, .. }
            | Self::Resume { at }
            | Self::Extend { at, .. }
            | Self::Proposed { at, .. } => *at,
        }
    }
}
