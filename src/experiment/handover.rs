//! What follows the search, inside the budget: testing the winner on unseen rows, and saving it refitted on all of them.

use std::path::PathBuf;

use super::Observer;
use super::evaluation::evaluate;
use super::problem::Problem;
use super::result::Holdout;
use super::run::Outcome;
use crate::arms::local::{LocalArms, without_panic};
use crate::arms::model::{ModelArms, ModelRecipe, Tested};
use crate::models::ModelError;
use crate::search::{Clock, GaveUp};
use crate::support::stop::Stop;

/// For writing the files of `--out`, each of which waits for the disk.
const WRITING_SECONDS: f64 = 0.04;
/// However quick a pull was, starting a thread on a busy machine can take this long.
const SHORTEST_FIT_SECONDS: f64 = 0.01;
/// A fit is told to stop after this share of its time, which leaves the rest for predicting or saving.
const FITTING_SHARE: f64 = 0.9;
/// A fit may run this far past its time, out of the slack that the promise of ending on time allows.
const GRACE_SECONDS: f64 = 0.08;

#[derive(Clone)]
pub(super) struct Handover {
    pub(super) arms: LocalArms,
    pub(super) model_file: Option<PathBuf>,
    pub(super) threads: usize,
}

impl Handover {
    pub(super) fn new(problem: &Problem, model_file: Option<PathBuf>, threads: usize) -> Self {
        Self { arms: problem.arms.clone(), model_file, threads }
    }

    /// Seconds for the test and for the refit, each None if it is not wanted.
    fn steps(&self, arm: usize, pull_seconds: f64) -> [Option<f64>; 2] {
        let Some((models, recipe)) = self.arms.model(arm) else {
            return [None; 2];
        };
        let pull_seconds = models.uncached_seconds(recipe, pull_seconds).max(SHORTEST_FIT_SECONDS);
        let cost = models.fit_cost(recipe, pull_seconds, self.threads);
        let test = match models.holdout_rows() {
            0 => self.model_file.as_ref().map(|_| 1.25 * pull_seconds),
            _ => Some(cost.seconds_for(models.open_rows()) + pull_seconds),
        };
        [test, self.model_file.as_ref().map(|_| cost.seconds_for(models.dataset.rows()))]
    }

    pub(super) fn seconds_needed(&self, arm: usize, pull_seconds: f64) -> f64 {
        self.steps(arm, pull_seconds).iter().flatten().sum::<f64>()
            + self.model_file.as_ref().map_or(0.0, |_| WRITING_SECONDS)
    }

    pub(super) fn complete(
        &self,
        arm: usize,
        pull_seconds: f64,
        budget: Option<f64>,
        clock: &Clock,
        outcome: &mut Outcome,
        observer: &mut dyn Observer,
    ) {
        let ([Some(test_seconds), refit_seconds], Some((models, recipe))) =
            (self.steps(arm, pull_seconds), self.arms.model(arm))
        else {
            return;
        };
        let cost = models.fit_cost(recipe, models.uncached_seconds(recipe, pull_seconds), self.threads);
        let rows_by = |deadline: Option<f64>| {
            deadline.map_or(usize::MAX, |deadline| cost.rows_in((deadline - clock.now()).max(GRACE_SECONDS / 2.0)))
        };
        let (threads, result) = (self.threads, &mut outcome.result);

        // The test comes first: its model stands in if the refit does not make it.
        let share = (test_seconds / (test_seconds + refit_seconds.unwrap_or(0.0))).max(0.3);
        let deadline = budget.map(|budget| clock.now() + share * (budget - clock.now()));
        let rows = rows_by(deadline);
        let tested = self
            .fit(arm, deadline, clock, observer, move |models, recipe, stop| models.test(recipe, rows, threads, stop));
        let on_holdout = models.holdout_rows() > 0;
        match &tested {
            Ok((Tested { labels, probabilities, model }, cut_short)) => {
                result.evaluation = self.model_file.as_ref().map(|_| evaluate(labels, probabilities, on_holdout));
                result.holdout = on_holdout.then(|| Holdout {
                    rows: labels.len(),
                    score: models.score(labels, probabilities),
                    guess: models.guess(true),
                });
                result.warnings.extend(
                    shortfall("the model tested on held-out rows", model.rows(), models.open_rows(), *cut_short)
                        .filter(|_| on_holdout),
                );
            }
            Err(cause) if clock.signal().is_none() => {
                result.warnings.push(format!("the winner could not be tested on unseen rows: {cause}"))
            }
            Err(_) => {}
        }

        if let Some(file) = self.model_file.clone().filter(|_| clock.signal().is_none()) {
            let deadline = budget.map(|budget| budget - WRITING_SECONDS);
            let rows = rows_by(deadline);
            let refitted = self.fit(arm, deadline, clock, observer, move |models, recipe, stop| {
                models.refit(recipe, rows, threads, stop)
            });
            let fitted = refitted
                .or_else(|cause| tested.map(|(tested, cut_short)| (tested.model, cut_short)).map_err(|_| cause));
            match fitted {
                _ if clock.signal().is_some() => {}
                Ok((model, cut_short)) => {
                    outcome.unsaved = model.save(&file).err().map(|error| {
                        format!("cannot write {}: {error}; free some space, then use --resume", file.display())
                    });
                    result.model_rows = outcome.unsaved.is_none().then(|| model.rows());
                    result.warnings.extend(shortfall(
                        "the saved model",
                        model.rows(),
                        models.dataset.rows(),
                        cut_short,
                    ));
                }
                Err(cause) => {
                    outcome.unsaved = Some(format!("the winner could not be refitted: {cause}; --resume tries again"))
                }
            }
        }
        outcome.signal = clock.signal();
    }

    /// Runs a fit until `deadline`, and says whether it had to be cut short.
    fn fit<T: Send + 'static>(
        &self,
        arm: usize,
        deadline: Option<f64>,
        clock: &Clock,
        observer: &mut dyn Observer,
        work: impl FnOnce(&ModelArms, &ModelRecipe, &Stop) -> Result<T, ModelError> + Send + 'static,
    ) -> Result<(T, bool), String> {
        let (arms, stop, start) = (self.arms.clone(), Stop::default(), clock.now());
        let handed_stop = stop.clone();
        let work = move || {
            without_panic(|| {
                arms.model(arm).map_or(Err(ModelError::Stopped), |(models, recipe)| work(models, recipe, &handed_stop))
            })
        };
        let fitted = clock.wait_for_with(deadline.map(|deadline| deadline.max(start) + GRACE_SECONDS), work, |now| {
            let share = deadline.map_or(0.0, |deadline| (now - start) / (deadline - start).max(GRACE_SECONDS / 2.0));
            observer.progress(now, share, "fitting the winner");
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

fn shortfall(subject: &str, rows: usize, all_rows: usize, cut_short: bool) -> Option<String> {
    let mut limits = Vec::from_iter((rows < all_rows).then(|| format!("learned from {rows} of the {all_rows} rows")));
    limits.extend(cut_short.then(|| "may have been stopped before its last tree or iteration".to_owned()));
    (!limits.is_empty())
        .then(|| format!("for lack of time {subject} {}; a larger --budget avoids that", limits.join(" and ")))
}
