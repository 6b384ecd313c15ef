//! Testing the winner on unseen rows, and refitting it on all of them.

use super::bagging::Bagging;
use super::bounds::Bounded;
use super::candidate::Candidate;
use super::findings::{Findings, Shortfall, TestScores, for_saving};
use super::tasks::{Need, Runner, Task};
use crate::arms::model::{EvaluatedModel, ModelArms, ModelRecipe, Tested, TrainedModel};
use crate::models::ModelError;
use crate::models::ensemble::best_inverse_temperature;
use crate::search::plan::{Plan, Step, Work};
use crate::support::panics::without_panic;
use crate::support::stop::Stop;

/// A fit that has been told to stop is waited for this much longer, which the promise of ending on time allows.
const GRACE_SECONDS: f64 = 0.08;
/// The most fits in the mean of a winner that is averaged.
const MOST_FITS: f64 = 24.0;

/// A fit's outcome, and whether it had to be cut short.
type Fitted<T> = Result<(T, bool), String>;

pub(super) struct Refit<'a> {
    pub(super) winner: &'a Candidate,
    pub(super) work: Work,
    pub(super) plan: Plan,
}

impl Refit<'_> {
    /// Does as much as is wanted, and also gives the model that was tested. That stands in if the refit fails.
    pub(super) fn run(&self, runner: &mut Runner) -> (Findings, Option<EvaluatedModel>) {
        let (models, Work { wants_model, has_holdout, .. }) = (runner.models, self.work);
        let shortfall = |rows, was_cut_short| Shortfall { rows, was_cut_short, limit: self.winner.recipe.most_rows() };
        let mut findings = Findings::default();
        let test = match (wants_model || has_holdout).then(|| self.fit(runner, Step::Test, ModelArms::test)) {
            Some(Err(cause)) if !runner.clock.is_cancelled() => {
                findings.warnings.push(format!("the winner could not be tested on unseen rows: {cause}"));
                None
            }
            test => test.and_then(Result::ok),
        };
        if let Some((EvaluatedModel { tested, .. }, was_cut_short)) = &test {
            findings.test = Some(TestScores::new(models, tested, wants_model));
            findings.warnings.extend(shortfall(tested.training_rows, *was_cut_short).of_the_test(models));
        }
        if wants_model && !runner.clock.is_cancelled() {
            let stand_in =
                |cause| test.as_ref().map(|(tested, cut_short)| (tested.model.clone(), *cut_short)).ok_or(cause);
            let refitted = self.refit(runner, test.as_ref()).or_else(stand_in).map(|(model, was_cut_short)| {
                findings
                    .warnings
                    .extend(shortfall(model.rows, was_cut_short).of("the saved model", models.dataset.rows()));
                let Bounded { model, cost, warnings, .. } =
                    self.within_bounds(runner, model, test.as_ref().map(|it| &it.0));
                findings.warnings.extend(warnings);
                findings.cost = cost;
                model
            });
            findings.model = (!runner.clock.is_cancelled()).then_some(refitted);
        }
        (findings, test.map(|(evaluated, _)| evaluated))
    }

    /// Cuts the `model` to the bounds. If it cannot be, the `evaluated` one may meet them, since that had fewer rows.
    fn within_bounds(&self, runner: &Runner, model: TrainedModel, evaluated: Option<&EvaluatedModel>) -> Bounded {
        let Runner { models, bounds, .. } = runner;
        let impose = |mut model: TrainedModel| {
            let part = self.winner.part(1.0, std::mem::take(&mut model.members));
            let model = for_saving(models, model, evaluated.map(|evaluated| &evaluated.tested));
            bounds.impose(models, &model, vec![part], self.plan.seconds_of(Step::Measuring))
        };
        let refitted = impose(model);
        let smaller = evaluated.filter(|it| bounds.are_missed_by(refitted.cost) && it.model.rows < refitted.model.rows);
        match smaller.map(|smaller| impose(smaller.model.clone())) {
            Some(mut smaller) if !bounds.are_missed_by(smaller.cost) => {
                let (rows, all) = (smaller.model.rows, models.dataset.rows());
                smaller
                    .warnings
                    .push(format!("to meet its bounds the saved model learned from {rows} of the {all} rows"));
                smaller
            }
            _ => refitted,
        }
    }

    /// The weights of its members are left to [`Self::within_bounds`].
    fn refit(&self, runner: &mut Runner, test: Option<&(EvaluatedModel, bool)>) -> Fitted<TrainedModel> {
        let (models, deadline) = (runner.models, self.plan.end_of(Step::FinalFits));
        let test = test.filter(|_| self.work.may_improve).map(|(evaluated, cut_short)| (&evaluated.tested, *cut_short));
        // With no budget there is no spare time to use for further fits.
        let may_average = deadline.is_finite() && !self.work.keeps_one_fit;
        if let Some((tested, _)) = test.filter(|_| may_average && self.winner.recipe.gains_from_bagging()) {
            let candidates = std::slice::from_ref(self.winner);
            let bagging = Bagging { candidates, weights: &[1.0], further_fits: MOST_FITS - 1.0, sees_holdout: true };
            let bagged = bagging.run(runner, deadline, "fitting the winner").ok_or("the time ran out")?;
            let Shortfall { rows, was_cut_short, .. } = bagged.shortfall;
            let members = bagged.fits.into_iter().flatten().collect();
            return Ok((TrainedModel { members, ..models.empty_model(rows, tested.decision.clone()) }, was_cut_short));
        }
        let (mut model, was_cut_short) = self.fit(runner, Step::FinalFits, ModelArms::refit)?;
        // Temperature scaling would upset a decision rule that was tuned on the probabilities as they are.
        if let Some((Tested { truth, predictions, .. }, false)) = test
            && !truth.labels.is_empty()
            && !models.scorer().needs_rule()
        {
            model.inverse_temperature = best_inverse_temperature(truth, predictions, truth.len() as f64);
        }
        Ok((model, was_cut_short))
    }

    /// Runs `fit` until the end of the `step`, giving it the most rows that the time allows and the threads.
    fn fit<T: Send + 'static>(
        &self,
        runner: &mut Runner,
        step: Step,
        fit: fn(&ModelArms, &ModelRecipe, usize, usize, &Stop) -> Result<T, ModelError>,
    ) -> Fitted<T> {
        let (threads, seconds) = (self.work.threads, runner.seconds_until(self.plan.end_of(step)));
        let (recipe, rows) = (self.winner.recipe.clone(), self.winner.cost_on(threads).rows_in(seconds));
        // A failure is this task's value, so that its cause can be told.
        let work = move |models: &_, stop: &_| Ok(without_panic(|| fit(models, &recipe, rows, threads, stop)));
        // The last tenth of the time is for predicting or saving.
        let task = Task {
            need: Need::Needed { most_seconds: 0.9 * seconds.max(GRACE_SECONDS) },
            like: None,
            work: Box::new(work),
        };
        let latest = runner.clock.now() + seconds + GRACE_SECONDS;
        let done = runner.run(vec![task], 1, latest, "fitting the winner").pop().flatten().ok_or("the time ran out")?;
        Ok((done.value?, done.was_cut_short))
    }
}
