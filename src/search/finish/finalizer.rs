//! The steps after the search that fit models, each in the time that the plan gives it.

use std::sync::Arc;

use super::bounds::Bounds;
use super::candidate::Candidate;
use super::findings::Findings;
use super::larger_samples::{self, Rounds};
use super::refit::Refit;
use super::tasks::Runner;
use super::{blend, importance, out_of_fold};
use crate::arms::local::LocalArms;
use crate::arms::model::{ModelArms, OutOfFoldPredictions};
use crate::search::clock::Clock;
use crate::search::plan::{Costs, Plan, Step, Work};
use crate::search::progress::Observer;
use crate::search::schedule::{Reserve, Schedule};

/// Rounds on larger samples are held if the table has this many times the search's rows.
const LARGE_TABLE_FACTOR: usize = 10;

pub(crate) struct Finalizer<'a> {
    runner: Runner<'a>,
    /// The models that have a score, with the winner first.
    ranked: Vec<Candidate>,
    work: Work,
    budget: Option<f64>,
}

impl<'a> Finalizer<'a> {
    pub(crate) fn is_table_large(models: &ModelArms) -> bool {
        models.open_rows() >= LARGE_TABLE_FACTOR * models.search_rows()
    }

    /// How a search that starts at `start` asks the plan what it must leave for these steps.
    pub(in crate::search) fn reserve(arms: LocalArms, work: Work, start: f64) -> Reserve {
        Box::new(move |budget, pick, pull_seconds| match arms.models().zip(Candidate::new(&arms, pick, pull_seconds)) {
            Some((models, winner)) => Plan::kept_back(budget, start, &work, &winner.costs(models, work.threads)),
            None => {
                let work = Work { blends: false, compares_on_more_rows: false, ..work };
                Plan::kept_back(budget, start, &work, &Costs::default())
            }
        })
    }

    /// None if the winner is no model, or the run was cancelled. An arm that the user has `chosen` is the winner.
    pub(in crate::search) fn new(
        arms: &'a LocalArms,
        schedule: &Schedule,
        chosen: Option<&str>,
        work: Work,
        budget: Option<f64>,
        clock: &'a Clock,
        observer: &'a mut dyn Observer,
    ) -> Option<Self> {
        let models = arms.models().filter(|_| !clock.is_cancelled())?;
        let ranked = Some(Candidate::ranked(arms, schedule, chosen)).filter(|ranked| !ranked.is_empty())?;
        let bounds = Bounds::new(&schedule.setup.options.goals, work.measures);
        Some(Self {
            runner: Runner { arms, models, bounds, threads: work.threads, clock, observer },
            ranked,
            work,
            budget,
        })
    }

    fn plan(&self, first: Step) -> Plan {
        let costs_of = |candidate: &Candidate| candidate.costs(self.runner.models, self.work.threads);
        let mut costs = costs_of(&self.ranked[0]);
        // Most of a blend's fits are those of its best bagged arms, which may be far slower than the winner.
        let bagged = self.ranked[1..].iter().filter(|rival| self.work.blends && rival.recipe.gains_from_bagging());
        let fits = Vec::from_iter(bagged.take(2).map(|rival| costs_of(rival).final_fit).chain([costs.final_fit]));
        costs.final_fit = fits.iter().sum::<f64>() / fits.len() as f64;
        Plan::new(self.budget, self.runner.clock.now(), first, &self.work, &costs)
    }

    /// The rounds on larger samples, if any were held. Their finalists take the place of the search's ranking.
    pub(crate) fn compare_on_more_rows(&mut self) -> Option<Rounds> {
        let plan = self.work.compares_on_more_rows.then(|| self.plan(Step::LargerSamples))?;
        let rounds = larger_samples::hold(&mut self.runner, &self.ranked, &plan);
        self.work.compares_on_more_rows = rounds.is_some();
        self.ranked = rounds.as_ref()?.finalists().iter().map(|entry| entry.candidate.clone()).collect();
        rounds
    }

    /// Makes the model, tests it, and finds the columns that matter.
    pub(crate) fn fit(mut self, rounds: Option<Rounds>) -> Findings {
        let blended = self.work.blends.then(|| self.blend(rounds));
        let (findings, evaluated) = match blended {
            _ if self.runner.clock.is_cancelled() => return Findings::default(),
            Some(Ok(findings)) => (findings, None),
            _ => {
                self.work.blends = false;
                let refit = Refit { winner: &self.ranked[0], work: self.work, plan: self.plan(Step::Test) };
                let (mut findings, evaluated) = refit.run(&mut self.runner);
                let cause = blended.and_then(Result::err);
                let warning =
                    cause.map(|cause| format!("there is no blend, so the model is the winner alone: {cause}"));
                findings.warnings.splice(..0, warning);
                (findings, evaluated)
            }
        };
        if self.runner.clock.is_cancelled() {
            return findings;
        }
        let deadline = self.plan(Step::Importance).end_of(Step::Importance);
        Findings { importance: importance::find(&mut self.runner, &self.ranked[0], evaluated, deadline), ..findings }
    }

    /// An error says why there is no blend. The last round on a larger sample has out-of-fold predictions already.
    fn blend(&mut self, rounds: Option<Rounds>) -> Result<Findings, &'static str> {
        let (candidates, predictions) = match rounds {
            Some(Rounds { test_rows, mut entries }) => {
                let finalists = entries.pop().into_iter().flatten();
                let predictions = Vec::from_iter(finalists.map(|entry| vec![Arc::new(entry.fit.predictions)]));
                let costs = self.runner.bounds.least_shares(self.runner.models, &self.ranked);
                (self.ranked.clone(), OutOfFoldPredictions::new(self.runner.models, &[test_rows], &predictions, costs))
            }
            None => {
                let deadline = self.plan(Step::OutOfFold).end_of(Step::OutOfFold);
                out_of_fold::predict(&mut self.runner, self.ranked.clone(), deadline)
                    .ok_or("there was no time to compare the arms' predictions")?
            }
        };
        let plan = self.plan(Step::Test);
        blend::make(&mut self.runner, &candidates, &predictions, self.work.wants_model, &plan)
    }
}
