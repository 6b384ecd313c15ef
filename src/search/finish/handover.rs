//! What follows the search, inside the budget: testing the winner on unseen rows, and refitting it on all of them.

use super::evaluation::evaluate;
use crate::arms::local::LocalArms;
use crate::arms::model::{ModelArms, ModelRecipe, Residuals, Tested, TrainedModel};
use crate::data::Task;
use crate::models::ModelError;
use crate::search::clock::{Clock, GaveUp};
use crate::search::progress::Observer;
use crate::space::Pick;
use crate::store::result::{Holdout, RunResult};
use crate::support::panics::without_panic;
use crate::support::stop::Stop;

/// For writing the files of `--out`, each of which waits for the disk.
const WRITING_SECONDS: f64 = 0.04;
/// However quick a pull was, starting a thread on a busy machine can take this long.
const SHORTEST_FIT_SECONDS: f64 = 0.01;
/// A fit is told to stop after this share of its time, which leaves the rest for predicting or saving.
const FITTING_SHARE: f64 = 0.9;
/// A fit may run this far past its time, out of the slack that the promise of ending on time allows.
const GRACE_SECONDS: f64 = 0.08;

/// The final fits that a run asks for.
#[derive(Clone)]
pub(crate) struct Handover {
    pub(crate) arms: LocalArms,
    /// Whether a model is wanted.
    pub(crate) refits: bool,
    /// Whether files are to be written.
    pub(crate) writes: bool,
    pub(crate) threads: usize,
}

/// The arm to hand over, and what one of its pulls took.
#[derive(Clone, Copy)]
pub(crate) struct Winner<'a> {
    pub(crate) arm: &'a Pick,
    pub(crate) pull_seconds: f64,
}

/// A fit's outcome, and whether it had to be cut short.
type Fitted<T> = Result<(T, bool), String>;

impl Handover {
    /// Seconds for the test and for the refit, each None if it is not wanted.
    fn steps(&self, winner: Winner) -> [Option<f64>; 2] {
        let Some((models, recipe)) = self.arms.model(winner.arm) else {
            return [None; 2];
        };
        let pull_seconds = models.uncached_seconds(&recipe, winner.pull_seconds).max(SHORTEST_FIT_SECONDS);
        let cost = models.fit_cost(&recipe, pull_seconds, self.threads);
        let test =
            models.test_training_rows().map_or(1.25 * pull_seconds, |rows| cost.seconds_for(rows) + pull_seconds);
        let test = (self.refits || models.holdout_rows() > 0).then_some(test);
        [test, self.refits.then(|| cost.seconds_for(models.dataset.rows()))]
    }

    fn writing_seconds(&self) -> f64 {
        if self.writes { WRITING_SECONDS } else { 0.0 }
    }

    pub(crate) fn seconds_needed(&self, winner: Winner) -> f64 {
        self.steps(winner).iter().flatten().sum::<f64>() + self.writing_seconds()
    }

    /// Adds the test to `result` and gives the model: None if none is wanted or the run was cancelled.
    pub(crate) fn complete(
        &self,
        winner: Winner,
        budget: Option<f64>,
        clock: &Clock,
        result: &mut RunResult,
        observer: &mut dyn Observer,
    ) -> Option<Result<TrainedModel, String>> {
        let [test_seconds, refit_seconds] = self.steps(winner);
        let (models, _) = self.arms.model(winner.arm)?;

        // The test comes first: its model stands in if the refit does not make it.
        let share = (test_seconds? / (test_seconds? + refit_seconds.unwrap_or(0.0))).max(0.3);
        let deadline = budget.map(|budget| clock.now() + share * (budget - clock.now()));
        let tested = self.fit(winner, deadline, clock, observer, ModelArms::test);
        match &tested {
            Ok((tested, cut_short)) => self.report_test(models, tested, *cut_short, result),
            Err(_) if clock.is_cancelled() => {}
            Err(cause) => result.warnings.push(format!("the winner could not be tested on unseen rows: {cause}")),
        }
        if !self.refits || clock.is_cancelled() {
            return None;
        }

        let residuals = tested.as_ref().ok().and_then(|(tested, _)| residuals(models, tested));
        let deadline = budget.map(|budget| budget - self.writing_seconds());
        let refitted = self.fit(winner, deadline, clock, observer, ModelArms::refit);
        let (model, cut_short) = match (refitted, tested) {
            _ if clock.is_cancelled() => return None,
            (Ok(refitted), _) => refitted,
            (Err(_), Ok((tested, cut_short))) => (tested.model, cut_short),
            (Err(cause), Err(_)) => return Some(Err(cause)),
        };
        result.warnings.extend(shortfall("the saved model", model.rows, models.dataset.rows(), cut_short));
        Some(Ok(TrainedModel { residuals, ..model }))
    }

    fn report_test(&self, models: &ModelArms, tested: &Tested, cut_short: bool, result: &mut RunResult) {
        let Tested { truth, model, .. } = tested;
        let on_holdout = models.holdout_rows() > 0;
        result.evaluation = self.refits.then(|| evaluate(tested, on_holdout));
        if on_holdout {
            let score = models.score(tested);
            result.holdout = Some(Holdout { rows: truth.len(), score, guess: models.holdout_guess() });
            let subject = "the model tested on held-out rows";
            result.warnings.extend(shortfall(subject, model.rows, models.open_rows(), cut_short));
        }
    }

    /// Runs `fit` until `deadline`, giving it the most rows that the time allows and the threads.
    fn fit<T: Send + 'static>(
        &self,
        winner: Winner,
        deadline: Option<f64>,
        clock: &Clock,
        observer: &mut dyn Observer,
        fit: fn(&ModelArms, &ModelRecipe, usize, usize, &Stop) -> Result<T, ModelError>,
    ) -> Fitted<T> {
        let (start, stop) = (clock.now(), Stop::default());
        let seconds = deadline.map(|deadline| (deadline - start).max(GRACE_SECONDS / 2.0));
        let (Self { arms, threads, .. }, handed_stop) = (self.clone(), stop.clone());
        let (pick, pull_seconds) = (winner.arm.clone(), winner.pull_seconds);
        let work = move || {
            let (models, recipe) = arms.model(&pick).ok_or("the winner is no model")?;
            let cost = models.fit_cost(&recipe, models.uncached_seconds(&recipe, pull_seconds), threads);
            let rows = seconds.map_or(usize::MAX, |seconds| cost.rows_in(seconds));
            without_panic(|| fit(models, &recipe, rows, threads, &handed_stop))
        };
        let fitted = clock.wait_for_with(deadline.map(|deadline| deadline.max(start) + GRACE_SECONDS), work, |now| {
            let share = seconds.map_or(0.0, |seconds| (now - start) / seconds);
            observer.working(now, share, "fitting the winner");
            if share >= FITTING_SHARE {
                stop.request();
            }
        });
        let cut_short = stop.requested();
        stop.request();
        let out_of_time = |why| if why == GaveUp::Crashed { "the fit crashed" } else { "the time ran out" }.to_owned();
        Ok((fitted.map_err(out_of_time)??, cut_short))
    }
}

fn residuals(models: &ModelArms, tested: &Tested) -> Option<Residuals> {
    let [lowest, _] = models.dataset.range();
    let is_usable =
        tested.model.task() == Task::Regression && tested.truth.len() > 0 && tested.predictions.sum().is_finite();
    is_usable.then(|| Residuals::new(&tested.truth.numbers, tested.predictions.iter().copied(), lowest >= 0.0))
}

fn shortfall(subject: &str, rows: usize, all_rows: usize, cut_short: bool) -> Option<String> {
    let mut limits = Vec::from_iter((rows < all_rows).then(|| format!("learned from {rows} of the {all_rows} rows")));
    limits.extend(cut_short.then(|| "may have been stopped before its last tree or iteration".to_owned()));
    (!limits.is_empty())
        .then(|| format!("for lack of time {subject} {}; a larger --budget avoids that", limits.join(" and ")))
}
