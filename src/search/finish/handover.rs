//! What follows the search, inside the budget: rounds on larger samples, and then the winner's final fits or a
//! blend, and last the columns that matter.

use std::sync::Arc;

use super::batch::Batch;
use super::candidate::Candidate;
use super::ensemble::{self, Blending};
use super::growth::{self, Grown};
use super::winner::Refit;
use super::{audition, explain, promotion};
use crate::arms::local::LocalArms;
use crate::arms::model::{EvaluatedModel, ModelArms, OutOfFoldPredictions, TrainedModel};
use crate::search::clock::Clock;
use crate::search::progress::Observer;
use crate::store::result::RunResult;

/// For writing the files of `--out`, each of which waits for the disk.
const WRITING_SECONDS: f64 = 0.04;
/// A mean of many fits makes a larger file, and takes this share of the budget more.
const LARGE_FILE_SHARE: f64 = 0.015;
/// Where the sample grows: the shares of the budget for that, and for the final fits.
const GROWTH_SHARE: f64 = 0.25;
const FINAL_SHARE: f64 = 0.55;
/// Otherwise the most for a refit, however slow.
const MOST_REFIT_SHARE: f64 = 0.7;

/// The final fits that a run asks for.
#[derive(Clone)]
pub(crate) struct Handover {
    pub(crate) arms: LocalArms,
    /// Whether a model is wanted.
    pub(crate) refits: bool,
    /// Whether files are to be written.
    pub(crate) writes: bool,
    pub(crate) threads: usize,
    /// Whether the winner may be calibrated or averaged, rather than exactly what its arm names.
    pub(crate) may_improve: bool,
    /// Whether fits on larger samples may follow the search's.
    pub(crate) may_grow: bool,
    /// Whether the model is to be a blend.
    pub(crate) blends: bool,
    /// Whether the space may have an arm that is better as a mean of many fits.
    pub(crate) may_bag: bool,
}

impl Handover {
    /// What to keep back from the search in case the `winner` wins. It is None for an arm that is no model.
    pub(crate) fn seconds_needed(&self, winner: Option<&Candidate>, budget: Option<f64>) -> f64 {
        let Some((models, winner)) = self.arms.models().zip(winner) else {
            return self.writing_seconds(None);
        };
        let fits = match budget {
            Some(budget) if self.grows(models) => {
                budget * if self.has_fits(models) { GROWTH_SHARE + FINAL_SHARE } else { GROWTH_SHARE }
            }
            Some(budget) if self.blends => {
                ensemble::seconds_needed(models, winner.pull_seconds, self.may_bag, budget, self.threads)
            }
            Some(budget) => self.refit(models, winner, Some(budget)).seconds_needed().min(MOST_REFIT_SHARE * budget),
            None => self.refit(models, winner, None).seconds_needed(),
        };
        fits + self.explaining_seconds(models, winner, budget) + self.writing_seconds(budget)
    }

    fn has_fits(&self, models: &ModelArms) -> bool {
        self.refits || models.holdout_rows() > 0
    }

    fn explaining_seconds(&self, models: &ModelArms, winner: &Candidate, budget: Option<f64>) -> f64 {
        let is_tested = self.has_fits(models) && !self.blends;
        budget.map_or(0.0, |budget| explain::seconds_needed(models, winner, is_tested, budget))
    }

    fn grows(&self, models: &ModelArms) -> bool {
        self.may_grow && growth::is_worthwhile(models)
    }

    fn writing_seconds(&self, budget: Option<f64>) -> f64 {
        let large_file =
            budget.filter(|_| self.blends || self.may_improve).map_or(0.0, |budget| LARGE_FILE_SHARE * budget);
        if self.writes { WRITING_SECONDS + large_file.min(1.0) } else { 0.0 }
    }

    fn refit<'a>(&self, models: &'a ModelArms, winner: &'a Candidate, budget: Option<f64>) -> Refit<'a> {
        Refit { models, winner, threads: self.threads, refits: self.refits, may_improve: self.may_improve, budget }
    }

    /// Adds what it finds to `result`, and gives the model: None if none is wanted or the run was cancelled. `ranked`
    /// start with the winner.
    pub(crate) fn complete(
        &self,
        ranked: Vec<Candidate>,
        budget: Option<f64>,
        clock: &Clock,
        observer: &mut dyn Observer,
        result: &mut RunResult,
    ) -> Option<Result<TrainedModel, String>> {
        let models = self.arms.models().filter(|_| !clock.is_cancelled())?;
        let mut winner = ranked.first()?.clone();
        let mut batch = Batch { arms: &self.arms, models, threads: self.threads, clock, observer };
        let deadline = budget.map_or(f64::INFINITY, |budget| budget - self.writing_seconds(Some(budget)));

        let grown = budget.filter(|_| self.grows(models)).and_then(|budget| {
            let end = deadline.min(clock.now() + GROWTH_SHARE * budget);
            growth::run(&mut batch, &ranked, FINAL_SHARE * budget, end)
        });
        if let Some(grown) = &grown {
            promotion::record(models, grown, result);
            winner = grown.finalists()[0].candidate.clone();
        }
        let fitted_by = deadline - self.explaining_seconds(models, &winner, budget);
        let blended =
            (self.blends && !clock.is_cancelled()).then(|| self.blend(&mut batch, ranked, grown, fitted_by, result));
        let (model, evaluated) = match blended {
            _ if clock.is_cancelled() => return None,
            Some(Ok(model)) => (model.map(Ok), None),
            Some(Err(cause)) => {
                result.warnings.push(format!("there is no blend, so the model is the winner alone: {cause}"));
                self.fit_winner(&mut batch, &winner, budget, fitted_by, result)
            }
            None => self.fit_winner(&mut batch, &winner, budget, fitted_by, result),
        };
        if !clock.is_cancelled() {
            explain::run(&mut batch, &winner, evaluated, deadline, result);
        }
        model.map(|model| Ok(TrainedModel { aim: Some(models.aim()), ..model? }))
    }

    /// The model, and the fit that was tested, as far as each is wanted.
    fn fit_winner(
        &self,
        batch: &mut Batch,
        winner: &Candidate,
        budget: Option<f64>,
        deadline: f64,
        result: &mut RunResult,
    ) -> (Option<Result<TrainedModel, String>>, Option<EvaluatedModel>) {
        let refit = self.refit(batch.models, winner, budget);
        let test = refit.test(batch, deadline, result);
        (refit.model(batch, test.as_ref(), deadline, result), test.map(|(evaluated, _)| evaluated))
    }

    /// The last round on a larger sample, if there was one, serves as the audition.
    fn blend(
        &self,
        batch: &mut Batch,
        ranked: Vec<Candidate>,
        grown: Option<Grown>,
        deadline: f64,
        result: &mut RunResult,
    ) -> Result<Option<TrainedModel>, &'static str> {
        let (candidates, out_of_fold) = match grown {
            Some(Grown { test_rows, mut rounds }) => {
                let finalists = rounds.pop().into_iter().flatten();
                let (candidates, predictions): (Vec<_>, Vec<_>) =
                    finalists.map(|entry| (entry.candidate, vec![Arc::new(entry.trial.predictions)])).unzip();
                (candidates, OutOfFoldPredictions::new(batch.models, &[test_rows], &predictions))
            }
            None => {
                audition::hold(batch, ranked, deadline).ok_or("there was no time to compare the arms' predictions")?
            }
        };
        Blending { candidates, out_of_fold, refits: self.refits, deadline }.run(batch, result)
    }
}
