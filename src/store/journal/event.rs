//! What a journal remembers. These names are stored, so they stay, and a new field needs `#[serde(default)]`.

use serde::{Deserialize, Serialize};

use crate::arms::pull::Pulled;
use crate::bandit::Decision;
use crate::space::resources::Usage;
use crate::space::{ArmId, Params};
use crate::store::options::Allowance;

/// `at` is the seconds of the budget that had been spent. An `arm` is a listed arm's place in the space, or in an open
/// search the number that its `Arm` event gave it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub(crate) enum Event {
    /// An open search proposed the listed arm `of`, or with `params` an arm of the open block that `of` stands for.
    Arm {
        arm: ArmId,
        of: ArmId,
        params: Option<Params>,
    },
    /// A pull began whose arm declares the most that it can use. It is charged that if it never finishes.
    Start {
        arm: ArmId,
        split: u64,
    },
    /// A pull finished.
    Pull {
        at: f64,
        arm: ArmId,
        split: u64,
        #[serde(flatten)]
        pulled: Pulled,
    },
    Decision(Decision),
    /// Another process took over.
    Resume {
        at: f64,
    },
    /// The budget or a limit was raised.
    Extend {
        at: f64,
        allowance: Allowance,
    },
    /// Pulls of an older journal whose arms could not be recovered had used this much.
    Lost {
        used: Usage,
    },
    /// Only in formats 1 and 2: a worker asked for a pull.
    Ask {
        at: f64,
    },
    /// Only in format 2: an open search proposed arms. The digest is of all so far.
    Proposed {
        at: f64,
        digest: u32,
    },
}

impl Event {
    pub(crate) fn at(&self) -> Option<f64> {
        match *self {
            Self::Pull { at, .. }
            | Self::Resume { at }
            | Self::Extend { at, .. }
            | Self::Ask { at }
            | Self::Proposed { at, .. } => Some(at),
            Self::Arm { .. } | Self::Start { .. } | Self::Decision(_) | Self::Lost { .. } => None,
        }
    }
}
