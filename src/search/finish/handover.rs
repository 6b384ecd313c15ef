//! What follows the search, inside the budget: testing the winner on unseen rows, and refitting it on all of them.

use super::batch::Batch;
use super::ensemble::{self, Blending, Candidate};
use super::final_test::{report_test, residuals, shortfall};
use crate::arms::local::LocalArms;
use crate::arms::model::{ModelArms, ModelRecipe, TrainedModel};
use crate::models::ModelError;
use crate::models::ensemble::best_sharpness;
use crate::search::clock::{Clock, GaveUp};
use crate::search::progress::Observer;
use crate::space::Pick;
use crate::store::result::RunResult;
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
    /// Whether the winner's probabilities may be calibrated.
    pub(crate) calibrates: bool,
    /// Whether the model is to be a blend.
    pub(crate) blends: bool,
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

    pub(crate) fn seconds_needed(&self, winner: Winner, budget: Option<f64>) -> f64 {
        let fits = match self.arms.models().zip(budget).filter(|_| self.blends) {
            Some((models, budget)) => ensemble::seconds_needed(models, budget, self.threads),
            None => self.steps(winner).iter().flatten().sum(),
        };
        fits + self.writing_seconds()
    }

    /// As [`Self::complete`], for a blend of the `ranked` arms. An error says why there is none.
    pub(crate) fn blend(
        &self,
        ranked: Vec<Candidate>,
        budget: Option<f64>,
        clock: &Clock,
        result: &mut RunResult,
        observer: &mut dyn Observer,
    ) -> Result<Option<TrainedModel>, &'static str> {
        let batch = Batch { threads: self.threads, clock, observer };
        let blending = Blending::new(&self.arms, ranked, batch, budget.map(|budget| budget - self.writing_seconds()));
        blending.ok_or("there are no models")?.run(self.refits, result)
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
            Ok((tested, cut_short)) => report_test(models, tested, *cut_short, self.refits, result),
            Err(_) if clock.is_cancelled() => {}
            Err(cause) => result.warnings.push(format!("the winner could not be tested on unseen rows: {cause}")),
        }
        if !self.refits || clock.is_cancelled() {
            return None;
        }

        let calibration = tested
            .as_ref()
            .ok()
            .filter(|(tested, cut_short)| self.calibrates && !cut_short && !tested.truth.labels.is_empty());
        let sharpness = calibration
            .map_or(1.0, |(tested, _)| best_sharpness(&tested.truth, &tested.predictions, tested.truth.len() as f64));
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
        Some(Ok(TrainedModel { residuals, sharpness, ..model }))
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
