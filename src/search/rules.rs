//! What a search is asked to do.

use serde::{Deserialize, Serialize};

use crate::arms::pull::{PULLS, Usage};
use crate::bandit::StrategyKind;

/// The user's choices about the search itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SearchOptions {
    pub(crate) strategy: StrategyKind,
    /// Wall-clock seconds for the whole process.
    pub(crate) budget: Option<f64>,
    pub(crate) limits: Usage,
    pub(crate) confidence: Option<f64>,
    pub(crate) within: f64,
    /// The workers that the search plans for. A resumed or repeated run keeps the number, whatever it runs on.
    pub(crate) jobs: usize,
}

impl SearchOptions {
    /// With no limit but a count, nothing that is measured can steer the search.
    pub(crate) fn is_repeatable(&self) -> bool {
        self.budget.is_none() && self.limits.keys().all(|resource| resource == PULLS)
    }
}

/// An arm that takes part.
#[derive(Clone, Debug)]
pub(crate) struct Entrant {
    /// Its place in the space.
    pub(crate) arm: usize,
    pub(crate) id: String,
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
