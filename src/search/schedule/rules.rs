//! What a search is asked to do.

use crate::bandit::{Failures, Options, Resource};
use crate::space::ArmId;
use crate::space::resources::{PULLS, Usage};
use crate::store::options::SearchOptions;

/// An arm that takes part.
#[derive(Clone, Debug)]
pub(crate) struct Entrant {
    pub(crate) arm: ArmId,
    pub(crate) name: String,
    pub(crate) max_per_pull: Usage,
    /// A command may fail for a passing reason. A model that fails would do so again.
    pub(crate) is_command: bool,
    pub(crate) variation: Variation,
}

/// Whether an arm's score changes from pull to pull.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variation {
    Varies,
    Unknown,
    Never,
}

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub(crate) options: SearchOptions,
    /// In the order of their first pulls.
    pub(crate) entrants: Vec<Entrant>,
    pub(crate) seed: u64,
    pub(crate) shared_splits: bool,
    pub(crate) higher_is_better: bool,
    /// How far apart scores can be expected to lie, if known.
    pub(crate) reward_width: Option<f64>,
    /// What a command's failure means.
    pub(crate) failures: Failures,
    /// Whether no pull may ever start beside those that hold the workers.
    pub(crate) caps_jobs: bool,
}

impl Rules {
    pub(super) fn bandit_options(&self) -> Options {
        let Self { seed, shared_splits, reward_width, failures, .. } = *self;
        let SearchOptions { strategy, confidence, within, .. } = self.options;
        Options { strategy, seed, shared_splits, confidence, within, reward_width, failures }
    }

    /// A limited resource, with the most that each entrant says it uses.
    pub(super) fn resource(&self, name: &str, limit: f64) -> Resource {
        let mut resource = Resource::new(limit);
        for (index, entrant) in self.entrants.iter().enumerate() {
            if let Some(&most) = entrant.max_per_pull.get(name) {
                resource = resource.at_most_for_arm(index, most);
            }
        }
        if name == PULLS { resource.at_most_per_pull(1.0) } else { resource }
    }

    pub(super) fn tolerates_failures_of(&self, entrant: usize) -> bool {
        self.failures != Failures::Retire && self.entrants[entrant].is_command
    }

    /// A score as a reward, of which more is better; and a reward as a score.
    pub(crate) fn signed(&self, value: f64) -> f64 {
        // Subtracting from zero never gives the -0 that negation would print.
        if self.higher_is_better { value } else { 0.0 - value }
    }
}
