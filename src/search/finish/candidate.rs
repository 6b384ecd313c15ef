//! The models that a search has scored, as the final fits see them.

use super::cutting::Part;
use crate::arms::local::LocalArms;
use crate::arms::model::sizing::{self, FitCost};
use crate::arms::model::{Member, ModelArms, ModelRecipe};
use crate::search::plan::Costs;
use crate::search::schedule::Schedule;
use crate::space::resources::Usage;
use crate::space::{Arm, Pick};

/// However quick a pull was, starting a thread on a busy machine can take this long.
const SHORTEST_FIT_SECONDS: f64 = 0.01;

#[derive(Clone)]
pub(crate) struct Candidate {
    /// It has the name that the result gives it.
    pub(super) arm: Arm,
    pub(crate) recipe: ModelRecipe,
    pub(crate) pull_seconds: f64,
    /// The cost of a fit on one thread.
    pub(crate) cost: FitCost,
    /// The mean of each number that its pulls reported, and whether those meet the user's bounds.
    pub(super) reported: Usage,
    pub(super) meets_bounds: bool,
}

impl Candidate {
    /// None if the arm is no model.
    pub(crate) fn new(arms: &LocalArms, pick: &Pick, pull_seconds: f64) -> Option<Self> {
        let (models, recipe) = arms.model(pick)?;
        let cost = models.fit_cost(&recipe, models.uncached_seconds(&recipe, pull_seconds).max(SHORTEST_FIT_SECONDS));
        let arm = arms.recipe().space.resolve(pick)?.into_owned();
        Some(Self { arm, recipe: recipe.into_owned(), pull_seconds, cost, reported: Usage::new(), meets_bounds: true })
    }

    /// The winner, and then the other models that have a score, best first. Empty if the winner is no model. An arm that
    /// the user has `chosen` takes its place.
    pub(crate) fn ranked(arms: &LocalArms, schedule: &Schedule, chosen: Option<&str>) -> Vec<Self> {
        let chooser = &schedule.chooser;
        let candidate = |place: usize| {
            let own = &schedule.arms[place];
            let mut candidate = Self::new(arms, &own.pick, own.seconds_per_pull())?;
            candidate.arm.name.clone_from(&own.name);
            candidate.reported = own.reported.iter().map(|(name, &(mean, _))| (name.clone(), mean)).collect();
            candidate.meets_bounds = schedule.meets_bounds(place);
            Some(candidate)
        };
        let leader = schedule.arms.iter().position(|arm| Some(arm.name.as_str()) == chosen).or(chooser.leader());
        let Some(winner) = leader.and_then(candidate) else { return Vec::new() };
        let is_rival = |&place: &usize| Some(place) != leader && chooser.mean(place).is_finite();
        [winner].into_iter().chain(chooser.ranking().into_iter().filter(is_rival).filter_map(candidate)).collect()
    }

    /// As many of these rows as its model can take.
    pub(super) fn rows_of(&self, rows: usize) -> usize {
        rows.min(self.recipe.most_rows())
    }

    /// The cost of a fit on so many threads. They are not counted on for an arm that is bagged, which they hurry only
    /// on a large table.
    pub(super) fn cost_on(&self, threads: usize) -> FitCost {
        self.cost.on(if self.recipe.gains_from_bagging() { 1 } else { threads })
    }

    /// What the plan needs to know of it.
    pub(super) fn costs(&self, models: &ModelArms, threads: usize) -> Costs {
        let fit = |rows| self.cost_on(threads).seconds_for(self.rows_of(rows));
        let split_fit = self.cost.seconds_for(models.pull_rows());
        Costs {
            pull: self.pull_seconds,
            typical_pull: sizing::seconds_per_row(&models.dataset) * models.dataset.rows() as f64,
            split_fit,
            test: split_fit + models.test_training_rows().map_or(0.0, fit),
            final_fit: fit(models.dataset.rows()),
            gains_from_bagging: self.recipe.gains_from_bagging(),
            columns: models.dataset.source_columns().len(),
        }
    }

    /// Its `fits`, as the part of a model that has this `weight`.
    pub(super) fn part(&self, weight: f64, fits: Vec<Member>) -> Part {
        Part::new(&self.arm.name, self.recipe.is_forest(), weight, fits)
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
