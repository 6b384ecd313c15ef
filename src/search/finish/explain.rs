//! Finding which columns matter to the winner, in the time that is left for that.

use std::sync::Arc;

use super::batch::{Batch, Chore, Need};
use super::candidate::Candidate;
use super::final_test::report_metrics;
use crate::arms::model::{EvaluatedModel, LossIncrease, ModelArms, Shuffling};
use crate::store::result::{Importance, RunResult};

/// The most of a budget that is kept back for shuffling columns, and for a fit that nothing else needs.
const SHUFFLING_SHARE: f64 = 0.025;
const FITTING_SHARE: f64 = 0.06;
/// With no budget, shuffling is sized for about this long on one thread.
const UNTIMED_SECONDS: f64 = 2.0;
/// The predictions for each column. Fewer would say nothing, and more little further.
const ENTRIES: std::ops::RangeInclusive<usize> = 50..=4000;
/// The share of the time that a first pass is sized for, by estimate, and a second, by what the first took.
const FIRST_PASS_SHARE: f64 = 0.25;
const SECOND_PASS_SHARE: f64 = 0.7;
/// A chore cannot be stopped while it predicts, so it is kept to about this long.
const CHORE_SECONDS: f64 = 0.02;
/// Beyond predicting an entry: to copy each of its values, and to score each of its outputs.
const SECONDS_PER_VALUE: f64 = 4e-9;
const SECONDS_PER_OUTPUT: f64 = 2e-7;

/// The seconds to keep back. Unless the winner `is_tested` anyway, it needs a fit of its own.
pub(super) fn seconds_needed(models: &ModelArms, winner: &Candidate, is_tested: bool, budget: f64) -> f64 {
    let columns = models.dataset.source_columns().len() as f64;
    let fitting = winner.cost.seconds_for(models.pull_rows());
    // Predicting a pull's test rows takes no longer than the whole pull.
    let shuffling = (columns * fitting).min(SHUFFLING_SHARE * budget);
    if is_tested {
        shuffling
    } else if fitting <= FITTING_SHARE * budget {
        shuffling + fitting
    } else {
        0.0
    }
}

/// Adds what it finds to `result`. `evaluated` is the winner, if it has been tested.
pub(super) fn run(
    batch: &mut Batch,
    winner: &Candidate,
    evaluated: Option<EvaluatedModel>,
    deadline: f64,
    result: &mut RunResult,
) {
    let Some(evaluated) = evaluated.or_else(|| fit(batch, winner, deadline)) else { return };
    if result.metrics.is_none() {
        report_metrics(&evaluated.tested, result);
    }
    let evaluated = Arc::new(evaluated);
    let models = batch.models;
    let worker_seconds = |batch: &Batch| batch.seconds_until(deadline) * batch.threads as f64;
    let first_seconds = if deadline.is_finite() { FIRST_PASS_SHARE * worker_seconds(batch) } else { UNTIMED_SECONDS };
    let mut pass = Pass { evaluated: &evaluated, entry_seconds: estimated_entry_seconds(models, &evaluated), deadline };
    // The fewest entries are worth a try even if they take all of the time.
    let entries = pass.entries_in(models, first_seconds).max(*ENTRIES.start());
    if entries > pass.entries_in(models, first_seconds / FIRST_PASS_SHARE) {
        return;
    }
    let Some(entry_seconds) = pass.run(batch, entries, result) else { return };

    pass.entry_seconds = entry_seconds;
    let more_entries = pass.entries_in(models, SECOND_PASS_SHARE * worker_seconds(batch));
    if deadline.is_finite() && more_entries >= 3 * entries / 2 {
        pass.run(batch, more_entries, result);
    }
}

fn fit(batch: &mut Batch, winner: &Candidate, deadline: f64) -> Option<EvaluatedModel> {
    let recipe = winner.recipe.clone();
    let chore = Chore {
        need: Need::Optional { likely_seconds: winner.pull_seconds },
        like: None,
        work: Box::new(move |models, stop| models.fresh_pull(&recipe, 1, stop)),
    };
    Some(batch.run(vec![chore], 1, deadline, "testing the winner").pop()??.value)
}

/// Counted rather than timed, so that a run with no budget is repeatable.
fn estimated_entry_seconds(models: &ModelArms, evaluated: &EvaluatedModel) -> f64 {
    let values = SECONDS_PER_VALUE * models.dataset.columns.len() as f64;
    let outputs = SECONDS_PER_OUTPUT * evaluated.tested.predictions.ncols() as f64;
    1e-9 * evaluated.model.inference_cost().nanoseconds + values + outputs
}

/// One shuffle of every column.
struct Pass<'a> {
    evaluated: &'a Arc<EvaluatedModel>,
    /// For one column.
    entry_seconds: f64,
    deadline: f64,
}

impl Pass<'_> {
    fn entries_in(&self, models: &ModelArms, worker_seconds: f64) -> usize {
        let columns = models.dataset.source_columns().len() as f64;
        ((worker_seconds / columns / self.entry_seconds) as usize).min(*ENTRIES.end())
    }

    /// If every column is done in time, puts them in `result` and gives the seconds that an entry really took.
    fn run(&self, batch: &mut Batch, entries: usize, result: &mut RunResult) -> Option<f64> {
        let shuffling = Arc::new(Shuffling::new(batch.models, self.evaluated, entries)?);
        let columns = batch.models.dataset.source_columns();
        let column_seconds = shuffling.entries() as f64 * self.entry_seconds;
        let together = ((CHORE_SECONDS / column_seconds) as usize).clamp(1, columns.len().div_ceil(batch.threads));
        let chore = |first: usize| {
            let (shuffling, evaluated) = (Arc::clone(&shuffling), Arc::clone(self.evaluated));
            let own = first..columns.len().min(first + together);
            Chore {
                need: Need::Optional { likely_seconds: own.len() as f64 * column_seconds },
                like: None,
                work: Box::new(move |models, stop| shuffling.increases(models, &evaluated, own.clone(), stop)),
            }
        };
        let chores = (0..columns.len()).step_by(together).map(chore).collect();
        let outcomes = batch.run(chores, batch.threads, self.deadline, "finding the columns that matter");
        let outcomes: Vec<_> = outcomes.into_iter().collect::<Option<_>>()?;

        let seconds: f64 = outcomes.iter().map(|done| done.seconds).sum();
        let increases = outcomes.into_iter().flat_map(|done| done.value);
        let named = columns.iter().zip(increases).map(|(column, LossIncrease { mean, ci95 })| {
            ci95.iter().all(|end| end.is_finite()).then(|| Importance {
                column: column.name.clone(),
                loss_increase: mean,
                ci95,
            })
        });
        let mut importance: Vec<_> = named.collect::<Option<_>>()?;
        importance.sort_by(|a, b| b.loss_increase.total_cmp(&a.loss_increase));
        result.importance = Some(importance);
        result.importance_rows = Some(shuffling.rows);
        Some(seconds / (columns.len() * shuffling.entries()) as f64)
    }
}
