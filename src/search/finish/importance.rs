//! Permutation importance of the winner, on as many predictions as there is time for.

use std::sync::Arc;

use super::candidate::Candidate;
use super::findings::{ImportanceFindings, TestScores};
use super::tasks::{Need, Runner, Task};
use crate::arms::model::{EvaluatedModel, LossIncrease, Shuffling};
use crate::store::result::Importance;

/// With no budget, the work is sized for about this long on one thread.
const UNTIMED_SECONDS: f64 = 2.0;
/// The predictions for each column. Fewer would say nothing, and more little further.
const PREDICTIONS: std::ops::RangeInclusive<usize> = 50..=4000;
/// A first pass is sized for this share of the time, by an estimate, and a second for this share of the rest, by what
/// the first took.
const PASS_SHARES: (f64, f64) = (0.25, 0.7);
/// A task cannot be stopped while it predicts, so it is kept to about this long.
const TASK_SECONDS: f64 = 0.02;

/// `evaluated` is the winner's test, if there was one. Otherwise the winner is fitted once more.
pub(super) fn find(
    runner: &mut Runner,
    winner: &Candidate,
    evaluated: Option<EvaluatedModel>,
    deadline: f64,
) -> ImportanceFindings {
    let models = runner.models;
    let Some(evaluated) = evaluated.or_else(|| fit(runner, winner, deadline)).map(Arc::new) else {
        return ImportanceFindings::default();
    };
    let mut findings =
        ImportanceFindings { metrics: Some(TestScores::metrics(models, &evaluated.tested)), ..Default::default() };
    let columns = models.dataset.source_columns().len() as f64;
    let worker_seconds = |runner: &Runner| runner.seconds_until(deadline) * runner.threads as f64;
    let affordable = |seconds: f64, each: f64| ((seconds / columns / each) as usize).min(*PREDICTIONS.end());

    let estimate = Shuffling::estimated_seconds(models, &evaluated);
    let first_seconds = if deadline.is_finite() { PASS_SHARES.0 * worker_seconds(runner) } else { UNTIMED_SECONDS };
    // The fewest predictions are worth a try even if they take all of the time.
    let count = affordable(first_seconds, estimate).max(*PREDICTIONS.start());
    if count > affordable(first_seconds / PASS_SHARES.0, estimate)
        || Shuffling::least_seconds(models) > runner.seconds_until(deadline)
    {
        return findings;
    }
    let Some(first) = Shuffling::new(models, &evaluated, count).map(Arc::new) else {
        return ImportanceFindings { has_too_few_rows: true, ..findings };
    };
    let Some((increases, measured)) = shuffle(runner, &evaluated, &first, estimate, deadline) else {
        return findings;
    };
    let more = Some(affordable(PASS_SHARES.1 * worker_seconds(runner), measured));
    let second = more.filter(|_| deadline.is_finite()).and_then(|count| Shuffling::new(models, &evaluated, count));
    let second = second.filter(|second| 2 * second.entries() >= 3 * first.entries()).map(Arc::new);
    let better =
        second.and_then(|second| Some((shuffle(runner, &evaluated, &second, measured, deadline)?.0, second.rows)));
    let (increases, rows) = better.unwrap_or((increases, first.rows));

    // A metric such as ROC AUC has no value on a part of the rows that lacks a class.
    findings.has_too_few_rows = !increases.iter().flat_map(|increase| increase.ci95).all(f64::is_finite);
    let named = models.dataset.source_columns().iter().zip(increases);
    let mut importance = Vec::from_iter(named.map(|(column, LossIncrease { mean, ci95 })| Importance {
        column: column.name.clone(),
        loss_increase: mean,
        ci95,
    }));
    importance.sort_by(|a, b| b.loss_increase.total_cmp(&a.loss_increase));
    ImportanceFindings { columns: (!findings.has_too_few_rows).then_some((importance, rows)), ..findings }
}

fn fit(runner: &mut Runner, winner: &Candidate, deadline: f64) -> Option<EvaluatedModel> {
    let recipe = winner.recipe.clone();
    let task = Task {
        need: Need::Optional { likely_seconds: winner.pull_seconds },
        like: None,
        work: Box::new(move |models, stop| models.fresh_pull(&recipe, 1, stop)),
    };
    Some(runner.run(vec![task], 1, deadline, "testing the winner").pop()??.value)
}

/// Shuffles every column, given the seconds that one prediction should take. Also gives those that it took. None if the
/// time ran out.
fn shuffle(
    runner: &mut Runner,
    evaluated: &Arc<EvaluatedModel>,
    shuffling: &Arc<Shuffling>,
    seconds_each: f64,
    deadline: f64,
) -> Option<(Vec<LossIncrease>, f64)> {
    let (columns, column_seconds) =
        (runner.models.dataset.source_columns().len(), shuffling.entries() as f64 * seconds_each);
    let together = ((TASK_SECONDS / column_seconds) as usize).clamp(1, columns.div_ceil(runner.threads));
    let task = |first: usize| {
        let (shuffling, evaluated, own) =
            (Arc::clone(shuffling), Arc::clone(evaluated), first..columns.min(first + together));
        Task {
            need: Need::Optional { likely_seconds: own.len() as f64 * column_seconds },
            like: None,
            work: Box::new(move |models, stop| shuffling.increases(models, &evaluated, own.clone(), stop)),
        }
    };
    let tasks = (0..columns).step_by(together).map(task).collect();
    let done: Vec<_> = runner
        .run(tasks, runner.threads, deadline, "finding the columns that matter")
        .into_iter()
        .collect::<Option<_>>()?;
    let seconds = done.iter().map(|done| done.seconds).sum::<f64>() / (columns * shuffling.entries()) as f64;
    Some((done.into_iter().flat_map(|done| done.value).collect(), seconds))
}
