//! Testing the winner on unseen rows, and refitting it on all of them.

use super::bagging::Bagging;
use super::batch::{Batch, Chore, Need};
use super::candidate::Candidate;
use super::final_test::{report_test, residuals, shortfall};
use crate::arms::model::{EvaluatedModel, Member, ModelArms, ModelRecipe, Tested, TrainedModel};
use crate::models::ModelError;
use crate::models::ensemble::best_inverse_temperature;
use crate::store::result::RunResult;
use crate::support::panics::without_panic;
use crate::support::stop::Stop;

/// A fit is told to stop after this share of its time, which leaves the rest for predicting or saving.
const FITTING_SHARE: f64 = 0.9;
/// A fit may run this far past its time, out of the slack that the promise of ending on time allows.
const GRACE_SECONDS: f64 = 0.08;
/// Time is kept for so many fits of a winner that is averaged, up to this share of the budget.
const PLANNED_FITS: f64 = 8.0;
const MOST_AVERAGING_SHARE: f64 = 0.4;
/// Time that turns out to be left goes to more.
const MOST_FURTHER_FITS: f64 = 23.0;

/// A fit's outcome, and whether it had to be cut short.
type Fitted<T> = Result<(T, bool), String>;

/// The final fits of one arm.
pub(super) struct Refit<'a> {
    pub(super) models: &'a ModelArms,
    pub(super) winner: &'a Candidate,
    pub(super) threads: usize,
    /// Whether a model is wanted.
    pub(super) refits: bool,
    /// Whether that may be calibrated or averaged, rather than exactly what the arm names.
    pub(super) may_improve: bool,
    pub(super) budget: Option<f64>,
}

impl Refit<'_> {
    /// With no budget there is no spare time to use.
    fn is_averaged(&self) -> bool {
        self.may_improve && self.budget.is_some() && self.winner.recipe.gains_from_bagging()
    }

    /// None if no test is wanted.
    fn test_seconds(&self) -> Option<f64> {
        let (models, cost) = (self.models, self.winner.cost);
        let pull_seconds = cost.likely_seconds_for(models.pull_rows());
        let seconds = match models.test_training_rows() {
            Some(rows) => cost.on(self.threads_counted_on()).seconds_for(rows) + pull_seconds,
            None => cost.seconds_for(models.pull_rows()),
        };
        (self.refits || models.holdout_rows() > 0).then_some(seconds)
    }

    fn refit_seconds(&self) -> f64 {
        let one_fit = self.winner.cost.on(self.threads_counted_on()).seconds_for(self.models.dataset.rows());
        match self.budget {
            _ if !self.refits => 0.0,
            Some(budget) if self.is_averaged() => {
                let fits = (PLANNED_FITS / self.threads as f64).ceil() * one_fit;
                fits.min(MOST_AVERAGING_SHARE * budget).max(one_fit)
            }
            _ => one_fit,
        }
    }

    /// Threads hurry a boosted fit only if it is large.
    fn threads_counted_on(&self) -> usize {
        if self.winner.recipe.gains_from_bagging() { 1 } else { self.threads }
    }

    pub(super) fn seconds_needed(&self) -> f64 {
        self.test_seconds().unwrap_or(0.0) + self.refit_seconds()
    }

    /// Tests the winner on unseen rows, if that is wanted, and adds that to `result`. Also says if it was cut short.
    pub(super) fn test(
        &self,
        batch: &mut Batch,
        deadline: f64,
        result: &mut RunResult,
    ) -> Option<(EvaluatedModel, bool)> {
        let share = (self.test_seconds()? / self.seconds_needed()).max(0.3);
        let tested = self.fit(batch, batch.after(share, deadline), ModelArms::test);
        match &tested {
            Ok((evaluated, cut_short)) => report_test(self.models, &evaluated.tested, *cut_short, self.refits, result),
            Err(_) if batch.clock.is_cancelled() => {}
            Err(cause) => result.warnings.push(format!("the winner could not be tested on unseen rows: {cause}")),
        }
        tested.ok()
    }

    /// None if no model is wanted or the run was cancelled. The `test`'s model stands in if the refit does not make it.
    pub(super) fn model(
        &self,
        batch: &mut Batch,
        test: Option<&(EvaluatedModel, bool)>,
        deadline: f64,
        result: &mut RunResult,
    ) -> Option<Result<TrainedModel, String>> {
        if !self.refits || batch.clock.is_cancelled() {
            return None;
        }
        let refitted = match test {
            Some((evaluated, _)) if self.is_averaged() => self.averaged(batch, &evaluated.tested, deadline),
            Some((evaluated, false)) => self
                .fit(batch, deadline, ModelArms::refit)
                .map(|(model, cut_short)| (self.calibrated(model, &evaluated.tested), cut_short)),
            _ => self.fit(batch, deadline, ModelArms::refit),
        };
        let (model, cut_short) = match (refitted, test) {
            _ if batch.clock.is_cancelled() => return None,
            (Ok(refitted), _) => refitted,
            (Err(_), Some((evaluated, cut_short))) => (evaluated.model.clone(), *cut_short),
            (Err(cause), None) => return Some(Err(cause)),
        };
        result.warnings.extend(shortfall("the saved model", model.rows, self.models.dataset.rows(), cut_short));
        let residuals = test.and_then(|(evaluated, _)| residuals(self.models, &evaluated.tested));
        Some(Ok(TrainedModel { residuals, ..model }))
    }

    fn calibrated(&self, model: TrainedModel, Tested { truth, predictions, .. }: &Tested) -> TrainedModel {
        // A rule for classes was tuned on the probabilities as they are.
        if !self.may_improve || truth.labels.is_empty() || self.models.metric().usual_prior_correction().is_some() {
            return model;
        }
        TrainedModel { inverse_temperature: best_inverse_temperature(truth, predictions, truth.len() as f64), ..model }
    }

    /// The mean of as many fits as there is time for, with the tested model's rule for classes.
    fn averaged(&self, batch: &mut Batch, test: &Tested, deadline: f64) -> Fitted<TrainedModel> {
        let candidates = std::slice::from_ref(self.winner);
        let bagging = Bagging { candidates, weights: &[1.0], further_fits: MOST_FURTHER_FITS, sees_holdout: true };
        let bagged = bagging.run(batch, deadline, "fitting the winner").ok_or("the time ran out")?;
        let weight = 1.0 / bagged.fits[0].len() as f64;
        let members = bagged.fits.into_iter().flatten().map(|fit| Member { weight, ..fit }).collect();
        Ok((self.models.mean_of(members, bagged.rows, test.decision.clone()), bagged.was_cut_short))
    }

    /// Runs `fit` until `deadline`, giving it the most rows that the time allows and the threads.
    fn fit<T: Send + 'static>(
        &self,
        batch: &mut Batch,
        deadline: f64,
        fit: fn(&ModelArms, &ModelRecipe, usize, usize, &Stop) -> Result<T, ModelError>,
    ) -> Fitted<T> {
        let seconds = batch.seconds_until(deadline).max(GRACE_SECONDS / 2.0);
        let rows = self.winner.cost.on(self.threads_counted_on()).rows_in(seconds);
        let (recipe, threads) = (self.winner.recipe.clone(), self.threads);
        let chore = Chore {
            need: Need::Needed { most_seconds: FITTING_SHARE * seconds },
            like: None,
            // A failure is this chore's value, so that its cause can be told.
            work: Box::new(move |models, stop| Ok(without_panic(|| fit(models, &recipe, rows, threads, stop)))),
        };
        let latest = deadline.max(batch.clock.now()) + GRACE_SECONDS;
        let done = batch.run(vec![chore], 1, latest, "fitting the winner").pop().flatten().ok_or("the time ran out")?;
        Ok((done.value?, done.was_cut_short))
    }
}
