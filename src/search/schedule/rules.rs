//! What a search is asked to do.

use crate::space::ArmId;
use crate::space::resources::Usage;
use crate::store::options::SearchOptions;

/// An arm that takes part.
#[derive(Clone, Debug)]
pub(crate) struct Entrant {
    pub(crate) arm: ArmId,
    pub(crate) name: String,
    pub(crate) max_per_pull: Usage,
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
}

impl Rules {
    /// A score as a reward, of which more is better; and a reward as a score.
    pub(crate) fn signed(&self, value: f64) -> f64 {
        // Subtracting from zero never gives the -0 that negation would print.
        if self.higher_is_better { value } else { 0.0 - value }
    }
}
