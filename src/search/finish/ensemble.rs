//! `--ensemble`: choosing a blend of arms after the search, and fitting its members, inside the budget.

use std::sync::Arc;

use ndarray::Array2;

use super::batch::{Batch, Chore};
use super::final_test::{report_test, residuals, shortfall};
use crate::arms::local::LocalArms;
use crate::arms::model::{Auditions, Blend, MOST_BLEND_SPLITS, Member, ModelArms, ModelRecipe, TrainedModel, sizing};
use crate::space::Pick;
use crate::store::result::{Ensemble, EnsembleMember, RunResult};

/// The blend is given the time of so many typical fits, within these shares of the budget.
const TYPICAL_FITS: f64 = 150.0;
const BUDGET_SHARE: std::ops::RangeInclusive<f64> = 0.1..=0.5;
/// Of that time, the most for predictions that no pull has left.
const AUDITION_SHARE: f64 = 0.3;
const MOST_CANDIDATES: usize = 14;
const MOST_OF_A_KIND: usize = 3;
/// Fits beyond each member's first are shared out by weight.
const FURTHER_FITS: f64 = 12.0;
/// For scoring the blend and writing a large file.
const CLOSING_SHARE: f64 = 0.02;

/// The seconds to keep back from a search.
pub(crate) fn seconds_needed(models: &ModelArms, budget: f64, threads: usize) -> f64 {
    let typical_fit = sizing::seconds_per_row(&models.dataset) * models.dataset.rows() as f64;
    (TYPICAL_FITS * typical_fit / threads as f64).clamp(BUDGET_SHARE.start() * budget, BUDGET_SHARE.end() * budget)
}

/// An arm that may join the blend.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub(crate) name: String,
    pub(crate) arm: Pick,
    pub(crate) pull_seconds: f64,
}

/// The best of each kind, then the second best, and so on: unlike arms add more to a blend than good ones.
/// A kind is what an arm's name says before its parameters.
fn shortlist(ranked: Vec<Candidate>) -> Vec<Candidate> {
    let kind = |candidate: &Candidate| candidate.name.split(['(', '#']).next().unwrap_or_default().to_owned();
    let mut chosen: Vec<(usize, Candidate)> = Vec::new();
    for candidate in ranked {
        let ahead = chosen.iter().filter(|(_, other)| kind(other) == kind(&candidate)).count();
        chosen.extend((ahead < MOST_OF_A_KIND).then_some((ahead, candidate)));
    }
    chosen.sort_by_key(|(ahead, _)| *ahead);
    chosen.into_iter().take(MOST_CANDIDATES).map(|(_, candidate)| candidate).collect()
}

pub(crate) struct Blending<'a> {
    arms: &'a LocalArms,
    models: &'a ModelArms,
    batch: Batch<'a>,
    deadline: Option<f64>,
    /// The winner first.
    candidates: Vec<Candidate>,
}

impl<'a> Blending<'a> {
    /// `ranked` are the models that have a score, with the winner first.
    pub(super) fn new(
        arms: &'a LocalArms,
        ranked: Vec<Candidate>,
        batch: Batch<'a>,
        budget: Option<f64>,
    ) -> Option<Self> {
        let deadline = budget.map(|budget| budget * (1.0 - CLOSING_SHARE));
        Some(Self { arms, models: arms.models()?, batch, deadline, candidates: shortlist(ranked) })
    }

    /// Adds the blend to `result`, and gives its model if one is wanted. An error says why there is no blend.
    pub(super) fn run(mut self, refits: bool, result: &mut RunResult) -> Result<Option<TrainedModel>, &'static str> {
        let (auditions, splits) = self.audition().ok_or("there was no time to compare the arms' predictions")?;
        let has_holdout = self.models.holdout_rows() > 0;
        let rounds_of_fits = usize::from(refits) + usize::from(has_holdout);
        let (allowed, blend) = self.affordable_blend(&auditions, rounds_of_fits);
        let (score, predictions) = auditions.cross_fitted(&allowed);
        let (winner_score, _) = auditions.cross_fitted(&[0]);

        let mut tested = None;
        if has_holdout {
            let (fits, rows) = self.fit(&blend, false, self.after(1.0 / rounds_of_fits as f64))?;
            tested = Some(self.models.tested(auditions.model(&blend, fits, rows), self.models.held_out()));
        }
        let mut fit_counts = vec![0; self.candidates.len()];
        let mut model = None;
        if refits {
            let (fits, rows) = self.fit(&blend, true, self.deadline)?;
            fit_counts = fits.iter().map(Vec::len).collect();
            result.warnings.extend(shortfall("a member of the blend", rows, self.models.dataset.rows(), false));
            let fitted = auditions.model(&blend, fits, rows);
            // This only lends its rule for classes to the report; the members need not be copied.
            let stand_in =
                TrainedModel { decision: fitted.decision.clone(), ..auditions.model(&blend, Vec::new(), rows) };
            let tested = tested.get_or_insert_with(|| auditions.tested(stand_in, predictions));
            model = Some(TrainedModel { residuals: residuals(self.models, tested), ..fitted });
        }
        if let Some(tested) = &tested {
            report_test(self.models, tested, false, refits, result);
        }
        let members = self.members(&blend, &fit_counts, refits, result);
        result.ensemble = Some(Ensemble { members, score, winner_score, splits });
        Ok(model)
    }

    /// The time by which this share of what is left has gone.
    fn after(&self, share: f64) -> Option<f64> {
        let now = self.batch.clock.now();
        self.deadline.map(|deadline| now + share * (deadline - now))
    }

    fn recipe(&self, candidate: usize) -> ModelRecipe {
        self.arms.model(&self.candidates[candidate].arm).expect("candidates are models").1.into_owned()
    }

    fn cost(&self, candidate: usize) -> sizing::FitCost {
        let (recipe, seconds) = (self.recipe(candidate), self.candidates[candidate].pull_seconds);
        self.models.fit_cost(&recipe, self.models.uncached_seconds(&recipe, seconds), 1)
    }

    /// Every candidate's predictions on as many splits as there is time for, and their number. A candidate that has none
    /// is dropped.
    fn audition(&mut self) -> Option<(Auditions<'a>, usize)> {
        let deadline = self.after(AUDITION_SHARE);
        let mut worker_seconds =
            deadline.map_or(f64::INFINITY, |deadline| (deadline - self.batch.clock.now()) * self.batch.threads as f64);
        let mut chores = Vec::new();
        for split in 0..Auditions::splits_wanted(self.models).min(MOST_BLEND_SPLITS) {
            let round: Vec<_> =
                (0..self.candidates.len()).map(|candidate| self.prediction_chore(candidate, split)).collect();
            worker_seconds -= round.iter().filter_map(|chore| chore.seconds).sum::<f64>();
            if worker_seconds < 0.0 && split > 0 {
                break;
            }
            chores.extend(round);
        }
        let outcomes = self.batch.run(chores, deadline, "comparing predictions");
        let usable = |candidate: usize| -> Vec<_> {
            let own = outcomes.iter().skip(candidate).step_by(self.candidates.len());
            own.map_while(|predictions| predictions.clone().filter(|predictions| predictions.sum().is_finite()))
                .collect()
        };
        let mut by_candidate: Vec<_> = (0..self.candidates.len()).map(usable).collect();
        let mut has_any = by_candidate.iter().map(|splits| !splits.is_empty());
        self.candidates.retain(|_| has_any.next().unwrap_or(false));
        by_candidate.first().filter(|winner| !winner.is_empty())?;
        by_candidate.retain(|splits| !splits.is_empty());
        let splits = by_candidate.iter().map(Vec::len).min()?;
        for own in &mut by_candidate {
            own.truncate(splits);
        }
        Some((Auditions::new(self.models, &by_candidate), splits))
    }

    fn prediction_chore(&self, candidate: usize, split: usize) -> Chore<Arc<Array2<f64>>> {
        let (arms, recipe) = (self.arms.clone(), self.recipe(candidate));
        match self.models.kept_predictions(&recipe, split) {
            Some(kept) => Chore { seconds: None, work: Box::new(move |_| Ok(Arc::clone(&kept))) },
            None => Chore {
                seconds: Some(self.candidates[candidate].pull_seconds),
                work: Box::new(move |stop| models_of(&arms).predictions(&recipe, split, stop).map(Arc::new)),
            },
        }
    }

    /// The best blend whose members there is time to fit so many times, and the candidates that it was chosen from.
    fn affordable_blend(&self, auditions: &Auditions, rounds_of_fits: usize) -> (Vec<usize>, Blend) {
        let seconds = |candidate: usize| {
            rounds_of_fits as f64 * self.cost(candidate).likely_seconds_for(self.models.dataset.rows())
        };
        let mut allowed = Vec::from_iter(0..self.candidates.len());
        loop {
            let blend = auditions.blend(&allowed);
            let members = Vec::from_iter(allowed.iter().copied().filter(|&candidate| blend.weights[candidate] > 0.0));
            let needed = members.iter().map(|&member| seconds(member)).sum::<f64>() / self.batch.threads as f64;
            if members.len() <= self.batch.threads
                || self.deadline.is_none_or(|deadline| self.batch.clock.now() + needed < deadline)
            {
                return (allowed, blend);
            }
            let worth = |member: &usize| blend.weights[*member] / seconds(*member);
            let least_worth = members.iter().copied().min_by(|a, b| worth(a).total_cmp(&worth(b)));
            allowed = members.into_iter().filter(|&member| Some(member) != least_worth).collect();
        }
    }

    /// Each candidate's fits, and the fewest rows that a first fit had.
    fn fit(
        &mut self,
        blend: &Blend,
        is_final: bool,
        deadline: Option<f64>,
    ) -> Result<(Vec<Vec<Member>>, usize), &'static str> {
        let rows = self.models.dataset.rows();
        let seconds_left = deadline.map(|deadline| deadline - self.batch.clock.now());
        // First fits come first, the slowest ahead so that threads end together. Then each goes where it is worth most.
        let mut plan = Vec::new();
        for (candidate, &weight) in blend.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            let further = if is_final && self.recipe(candidate).gains_from_bagging() {
                (FURTHER_FITS * weight).round() as u64
            } else {
                0
            };
            let urgency =
                |bag| if bag == 0 { 1.0 + self.cost(candidate).seconds_for(rows) } else { weight / (bag + 1) as f64 };
            plan.extend((0..=further).map(|bag| (urgency(bag), candidate, bag)));
        }
        plan.sort_by(|a, b| b.0.total_cmp(&a.0));
        let chore = |&(_, candidate, bag): &(f64, usize, u64)| {
            let (arms, recipe, cost) = (self.arms.clone(), self.recipe(candidate), self.cost(candidate));
            let most_rows = seconds_left.map_or(usize::MAX, |seconds| cost.rows_in(seconds));
            Chore {
                seconds: (bag > 0).then(|| cost.likely_seconds_for(rows)),
                work: Box::new(move |stop| models_of(&arms).member(&recipe, bag, is_final, most_rows, stop)),
            }
        };
        let outcomes = self.batch.run(plan.iter().map(chore).collect(), deadline, "fitting the blend");

        let mut fits = vec![Vec::new(); self.candidates.len()];
        let mut fewest_rows = None;
        for ((_, candidate, bag), (member, rows)) in
            plan.into_iter().zip(outcomes).filter_map(|(entry, fit)| Some((entry, fit?)))
        {
            fits[candidate].push(member);
            if bag == 0 {
                fewest_rows = Some(rows.min(fewest_rows.unwrap_or(usize::MAX)));
            }
        }
        Ok((fits, fewest_rows.ok_or("none of its members could be fitted in time")?))
    }

    /// Heaviest first. Those that should have been fitted and were not are left out, with a warning.
    fn members(
        &self,
        blend: &Blend,
        fit_counts: &[usize],
        refits: bool,
        result: &mut RunResult,
    ) -> Vec<EnsembleMember> {
        let mut members = Vec::new();
        for ((candidate, &weight), &fits) in self.candidates.iter().zip(&blend.weights).zip(fit_counts) {
            match weight > 0.0 {
                true if refits && fits == 0 => result.warnings.push(format!(
                    "the blend lacks {}, which its score counts on; a larger --budget avoids that",
                    candidate.name
                )),
                true => members.push(EnsembleMember { id: candidate.name.clone(), weight, fits }),
                false => {}
            }
        }
        let total: f64 = members.iter().map(|member| member.weight).sum();
        for member in &mut members {
            member.weight /= total;
        }
        members.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        members
    }
}

fn models_of(arms: &LocalArms) -> &ModelArms {
    arms.models().expect("a blend is of models")
}
