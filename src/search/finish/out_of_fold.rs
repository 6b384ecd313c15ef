//! Choosing the candidates for a blend, and getting their predictions for rows that they did not learn from.

use std::sync::Arc;

use ndarray::Array2;

use super::bagging::MOST_INFERENCE_COST;
use super::candidate::{Candidate, in_turns};
use super::tasks::{Need, Runner, Task};
use crate::arms::model::{ModelArms, OutOfFoldPredictions};
use crate::models::InferenceCost;

const MOST_CANDIDATES: usize = 16;
/// More splits are worth more than candidates beyond the first so many.
const CORE_CANDIDATES: usize = 6;
/// Where there is time to spare, it goes to so many times the splits that are enough.
const SPARE_SPLITS: usize = 4;

type Predictions = Arc<Array2<f64>>;

/// The candidates that have predictions on the same splits, with the winner first, and those predictions. None if the
/// winner has none.
pub(super) fn predict<'a>(
    runner: &mut Runner<'a>,
    ranked: Vec<Candidate>,
    deadline: f64,
) -> Option<(Vec<Candidate>, OutOfFoldPredictions<'a>)> {
    let (models, worker_seconds) = (runner.models, runner.seconds_until(deadline) * runner.threads as f64);
    let (candidates, splits) = affordable(models, shortlist(models, ranked), worker_seconds);
    let turns = Vec::from_iter((0..splits).flat_map(|split| (0..candidates.len()).map(move |place| (place, split))));
    let tasks = turns.iter().map(|&(place, split)| task(models, &candidates[place], place, split)).collect();
    // Each candidate keeps its splits up to the first that failed or had no time.
    let mut predictions = vec![Vec::new(); candidates.len()];
    for ((place, split), done) in
        turns.into_iter().zip(runner.run(tasks, runner.threads, deadline, "comparing predictions"))
    {
        let is_next = predictions[place].len() == split;
        predictions[place].extend(done.map(|done| done.value).filter(|own| is_next && own.sum().is_finite()));
    }

    predictions[0].first()?;
    let splits = predictions.iter().take(CORE_CANDIDATES).map(Vec::len).filter(|&splits| splits > 0).min()?;
    let (candidates, predictions): (Vec<_>, Vec<_>) =
        candidates.into_iter().zip(predictions).filter(|(_, own)| own.len() >= splits).unzip();
    let tests: Vec<_> = (0..splits).map(|split| models.test_rows(split)).collect();
    Some((candidates, OutOfFoldPredictions::new(models, &tests, &predictions)))
}

/// The best of each kind, then of each variety, then each variety's second best: unlike arms add more to a blend than
/// good ones. Models that hold a table too large for a blend are left out.
fn shortlist(models: &ModelArms, mut ranked: Vec<Candidate>) -> Vec<Candidate> {
    let table = InferenceCost::of_weights(models.dataset.rows() * models.dataset.columns.len());
    if table.share_of(MOST_INFERENCE_COST) > 0.5 {
        ranked.extract_if(1.., |candidate| candidate.recipe.keeps_its_rows()).for_each(drop);
    }
    let mut listed = in_turns(in_turns(ranked, 2, Candidate::variety), usize::MAX, Candidate::kind);
    listed.truncate(MOST_CANDIDATES);
    listed
}

/// The candidates and the number of splits that there is time for. It goes first to enough splits for the first
/// candidates, then to the others, and last to spare splits.
fn affordable(models: &ModelArms, mut chosen: Vec<Candidate>, mut seconds_left: f64) -> (Vec<Candidate>, usize) {
    // Predictions that the search's pulls have left cost nothing.
    let seconds = |candidate: &Candidate, splits: usize| {
        let missing = (0..splits).filter(|&split| models.kept_predictions(&candidate.recipe, split).is_none());
        missing.count() as f64 * candidate.pull_seconds
    };
    let others = chosen.split_off(CORE_CANDIDATES.min(chosen.len()));
    let total = |splits| chosen.iter().map(|candidate| seconds(candidate, splits)).sum::<f64>();
    let enough = OutOfFoldPredictions::splits_wanted(models);
    let mut splits = (2..=enough).rev().find(|&splits| total(splits) <= seconds_left).unwrap_or(1);
    seconds_left -= total(splits);
    for candidate in others {
        if seconds(&candidate, splits) <= seconds_left.max(0.0) {
            seconds_left -= seconds(&candidate, splits);
            chosen.push(candidate);
        }
    }
    if splits == enough && seconds_left.is_finite() {
        let split_seconds: f64 = chosen.iter().map(|candidate| candidate.pull_seconds).sum();
        splits = enough.saturating_add((seconds_left / split_seconds) as usize).min(SPARE_SPLITS * enough);
    }
    (chosen, splits)
}

fn task(models: &ModelArms, candidate: &Candidate, place: usize, split: usize) -> Task<Predictions> {
    let recipe = candidate.recipe.clone();
    match models.kept_predictions(&recipe, split) {
        Some(kept) => Task { need: Need::AT_ANY_COST, like: None, work: Box::new(move |_, _| Ok(Arc::clone(&kept))) },
        None => Task {
            need: Need::Optional { likely_seconds: candidate.pull_seconds },
            like: Some(place),
            work: Box::new(move |models, stop| models.predictions(&recipe, split, stop).map(Arc::new)),
        },
    }
}
