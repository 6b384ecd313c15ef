//! The models that a search has scored, as the final fits see them.

use std::collections::HashMap;

use crate::arms::local::LocalArms;
use crate::arms::model::ModelRecipe;
use crate::arms::model::sizing::FitCost;
use crate::search::schedule::Schedule;
use crate::space::{Arm, Pick};

/// However quick a pull was, starting a thread on a busy machine can take this long.
const SHORTEST_FIT_SECONDS: f64 = 0.01;

#[derive(Clone)]
pub(crate) struct Candidate {
    /// Under the name that the result gives it.
    pub(super) arm: Arm,
    pub(super) recipe: ModelRecipe,
    pub(super) pull_seconds: f64,
    /// Of a fit on one thread.
    pub(super) cost: FitCost,
}

impl Candidate {
    /// None if the arm is no model.
    pub(crate) fn new(arms: &LocalArms, pick: &Pick, pull_seconds: f64) -> Option<Self> {
        let (models, recipe) = arms.model(pick)?;
        let cost = models.fit_cost(&recipe, models.uncached_seconds(&recipe, pull_seconds).max(SHORTEST_FIT_SECONDS));
        let arm = arms.recipe().space.resolve(pick)?.into_owned();
        Some(Self { arm, recipe: recipe.into_owned(), pull_seconds, cost })
    }

    /// The winner, and then the other models that have a score, best first. Empty if the winner is no model.
    pub(crate) fn ranked(arms: &LocalArms, schedule: &Schedule) -> Vec<Self> {
        let Schedule { chooser, rules, tallies, .. } = schedule;
        let candidate = |entrant: usize| {
            let mut candidate = Self::new(arms, &rules.entrants[entrant].pick, tallies[entrant].seconds_per_pull())?;
            candidate.arm.name.clone_from(&rules.entrants[entrant].name);
            Some(candidate)
        };
        let leader = chooser.leader();
        let Some(winner) = leader.and_then(candidate) else { return Vec::new() };
        let is_rival = |&entrant: &usize| Some(entrant) != leader && chooser.mean(entrant).is_finite();
        [winner].into_iter().chain(chooser.ranking().into_iter().filter(is_rival).filter_map(candidate)).collect()
    }

    pub(super) fn family(&self) -> String {
        self.arm.family.clone()
    }

    /// What its name says before its parameters: its block's name, or else its family.
    pub(super) fn kind(&self) -> String {
        self.arm.name.split(['(', '#']).next().unwrap_or_default().to_owned()
    }

    /// Its kind, with its switches and choices. Those change a model's errors more than a number does.
    pub(super) fn variety(&self) -> String {
        let choices = self.arm.params.values().filter(|value| !value.is_number());
        choices.fold(self.kind(), |variety, choice| format!("{variety} {choice}"))
    }
}

/// The first of each group, then the second of each, and so on up to `most` of each. Otherwise the order stays.
pub(super) fn in_turns<T, K: Eq + std::hash::Hash>(items: Vec<T>, most: usize, group: impl Fn(&T) -> K) -> Vec<T> {
    let mut seen: HashMap<K, usize> = HashMap::new();
    let mut turns: Vec<Vec<T>> = Vec::new();
    for item in items {
        let ahead = seen.entry(group(&item)).or_default();
        if *ahead < most {
            turns.resize_with(turns.len().max(*ahead + 1), Vec::new);
            turns[*ahead].push(item);
        }
        *ahead += 1;
    }
    turns.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn groups_take_turns_in_the_order_of_their_items() {
        let names = vec!["a1", "a2", "a3", "b1", "c1", "b2"];
        assert_eq!(super::in_turns(names, 2, |name| name.as_bytes()[0]), ["a1", "b1", "c1", "a2", "b2"]);
    }
}
