//! What a search is asked to do.

use crate::bandit::{Failures, Options, Resource};
use crate::space::resources::{PULLS, Usage};
use crate::space::{Arm, ArmId, Pick, SpaceMap};
use crate::store::options::SearchOptions;

/// An arm that takes part.
#[derive(Clone, Debug)]
pub(crate) struct Entrant {
    /// What jobs call it.
    pub(crate) arm: ArmId,
    pub(crate) pick: Pick,
    pub(crate) name: String,
    pub(crate) max_per_pull: Usage,
    /// A command may fail for a passing reason. A model that fails would do so again.
    pub(crate) is_command: bool,
    pub(crate) variation: Variation,
}

impl Entrant {
    pub(crate) fn new(id: ArmId, pick: Pick, arm: &Arm) -> Self {
        Self {
            arm: id,
            pick,
            name: arm.name.clone(),
            max_per_pull: arm.command.as_ref().map(|command| command.max_per_pull.clone()).unwrap_or_default(),
            is_command: arm.command.is_some(),
            variation: match arm.command.as_ref().map(|command| command.deterministic) {
                Some(Some(true)) => Variation::Never,
                Some(None) => Variation::Unknown,
                _ => Variation::Varies,
            },
        }
    }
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
    /// In the order of their first pulls. An open search starts with none.
    pub(crate) entrants: Vec<Entrant>,
    /// Where an open search proposes them from.
    pub(crate) map: Option<SpaceMap>,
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

    /// A limited resource, with the most that each entrant, or each block of an open search, says it uses.
    pub(super) fn resource(&self, name: &str, limit: f64) -> Resource {
        let mut resource = Resource::new(limit);
        let declared: Vec<Option<&f64>> = match &self.map {
            Some(map) => map.samples().map(|arm| arm.command.as_ref()?.max_per_pull.get(name)).collect(),
            None => self.entrants.iter().map(|entrant| entrant.max_per_pull.get(name)).collect(),
        };
        for (index, most) in declared.into_iter().enumerate() {
            if let Some(&most) = most {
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
