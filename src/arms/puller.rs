//! Who makes the pulls.

use super::pull::{Halt, Pulled};
use super::steps::StoppingRule;
use crate::space::Pick;
use crate::support::stop::Stop;

/// The arms of a space, here or on a cluster.
pub(crate) trait Arms: Send + Sync {
    /// Blocks until the pull ends, or until soon after `stop` is requested. A command with a `rule` reports steps.
    fn pull(&self, pick: &Pick, seed: u64, rule: Option<StoppingRule>, stop: &Stop) -> Result<Pulled, Halt>;

    /// How many pulls should be under way to keep `workers` workers busy.
    fn slots(&self, workers: usize) -> usize {
        workers
    }

    /// Something that the user should be told, such as that a cluster has no workers. Each is given once.
    fn news(&self) -> Option<String> {
        None
    }

    /// Ends every process that pulls have started.
    fn shut_down(&self) {}
}
