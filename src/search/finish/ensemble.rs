//! `--ensemble`: choosing a blend of the candidates, and fitting its members, inside the budget.

use super::bagging::{Bagged, Bagging};
use super::batch::Batch;
use super::candidate::Candidate;
use super::final_test::{report_test, residuals, shortfall};
use crate::arms::model::{Blend, ModelArms, OutOfFoldPredictions, TrainedModel, sizing};
use crate::store::result::{Ensemble, EnsembleMember, RunResult};

/// The blend is given the time of so many pulls, within these shares of the budget. It needs far fewer if no arm of the
/// space is bagged.
const PULLS: f64 = 150.0;
const PULLS_WITHOUT_BAGGING: f64 = 8.0;
const BUDGET_SHARE: std::ops::RangeInclusive<f64> = 0.1..=0.6;
/// Fits beyond each member's first: the most that spare time goes to, and those of a run with no budget.
const MOST_FURTHER_FITS: f64 = 48.0;
const UNTIMED_FURTHER_FITS: f64 = 12.0;

/// The seconds to keep back from a search whose leader takes `pull_seconds`.
pub(super) fn seconds_needed(models: &ModelArms, pull_seconds: f64, may_bag: bool, budget: f64, threads: usize) -> f64 {
    let typical = sizing::seconds_per_row(&models.dataset) * models.dataset.rows() as f64;
    let wanted = if may_bag { PULLS * typical.max(pull_seconds) } else { PULLS_WITHOUT_BAGGING * pull_seconds };
    (wanted / threads as f64).clamp(BUDGET_SHARE.start() * budget, BUDGET_SHARE.end() * budget)
}

pub(super) struct Blending<'a> {
    /// The winner first.
    pub(super) candidates: Vec<Candidate>,
    pub(super) out_of_fold: OutOfFoldPredictions<'a>,
    /// Whether a model is wanted.
    pub(super) refits: bool,
    pub(super) deadline: f64,
}

impl Blending<'_> {
    /// Adds the blend to `result`, and gives its model if one is wanted. An error says why there is no blend.
    pub(super) fn run(&self, batch: &mut Batch, result: &mut RunResult) -> Result<Option<TrainedModel>, &'static str> {
        let (models, out_of_fold) = (batch.models, &self.out_of_fold);
        let has_holdout = models.holdout_rows() > 0;
        let rounds_of_fits = f64::from(self.refits) + f64::from(has_holdout);
        let (allowed, blend) = self.affordable_blend(batch, rounds_of_fits);
        let (score, predictions) = out_of_fold.cross_fitted(&allowed);
        let (winner_score, _) = out_of_fold.cross_fitted(&[0]);

        let tested = if has_holdout {
            let deadline = batch.after(1.0 / rounds_of_fits, self.deadline);
            let Bagged { fits, rows, .. } = self.fit(batch, &blend, false, deadline)?;
            models.tested(&out_of_fold.model(&blend, fits, rows), models.held_out())
        } else {
            out_of_fold.tested(&blend, predictions)
        };
        let mut fit_counts = vec![0; self.candidates.len()];
        let mut model = None;
        if self.refits {
            let Bagged { fits, rows, was_cut_short } = self.fit(batch, &blend, true, self.deadline)?;
            fit_counts = fits.iter().map(Vec::len).collect();
            result.warnings.extend(shortfall("a member of the blend", rows, models.dataset.rows(), was_cut_short));
            model =
                Some(TrainedModel { residuals: residuals(models, &tested), ..out_of_fold.model(&blend, fits, rows) });
        }
        report_test(models, &tested, false, self.refits, result);
        let members = self.members(&blend, &fit_counts, result);
        result.ensemble = Some(Ensemble { members, score, winner_score, splits: out_of_fold.splits() });
        Ok(model)
    }

    /// The best blend whose members there is time to fit so many times, and the candidates that it was chosen from.
    fn affordable_blend(&self, batch: &Batch, rounds_of_fits: f64) -> (Vec<usize>, Blend) {
        let rows = batch.models.dataset.rows();
        let at_once = batch.threads.min(sizing::fits_at_once(&batch.models.dataset));
        let seconds = |candidate: usize| self.candidates[candidate].cost.likely_seconds_for(rows);
        let mut allowed = Vec::from_iter(0..self.candidates.len());
        loop {
            let blend = self.out_of_fold.blend(&allowed);
            let members = Vec::from_iter(allowed.iter().copied().filter(|&candidate| blend.weights[candidate] > 0.0));
            let needed = rounds_of_fits * members.iter().copied().map(seconds).sum::<f64>() / at_once as f64;
            if members.len() <= at_once || needed <= batch.seconds_until(self.deadline) {
                return (allowed, blend);
            }
            let worth = |member: &usize| blend.weights[*member] / seconds(*member);
            let least_worth = members.iter().copied().min_by(|a, b| worth(a).total_cmp(&worth(b)));
            allowed = members.into_iter().filter(|&member| Some(member) != least_worth).collect();
        }
    }

    fn fit(&self, batch: &mut Batch, blend: &Blend, is_final: bool, deadline: f64) -> Result<Bagged, &'static str> {
        let further_fits = match (is_final, deadline.is_finite()) {
            (false, _) => 0.0,
            (true, true) => MOST_FURTHER_FITS,
            (true, false) => UNTIMED_FURTHER_FITS,
        };
        let bagging =
            Bagging { candidates: &self.candidates, weights: &blend.weights, further_fits, sees_holdout: is_final };
        bagging.run(batch, deadline, "fitting the blend").ok_or("none of its members could be fitted in time")
    }

    /// Heaviest first. Those that should have been fitted and were not are left out, with a warning.
    fn members(&self, blend: &Blend, fit_counts: &[usize], result: &mut RunResult) -> Vec<EnsembleMember> {
        let mut members = Vec::new();
        for (candidate, &weight) in blend.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            let (id, fits) = (self.candidates[candidate].arm.name.clone(), fit_counts[candidate]);
            if self.refits && fits == 0 {
                result
                    .warnings
                    .push(format!("the blend lacks {id}, which its score counts on; a larger --budget avoids that"));
            } else {
                members.push(EnsembleMember { id, weight, fits });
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
