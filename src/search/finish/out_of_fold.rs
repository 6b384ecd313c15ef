//! Choosing the candidates for a blend, and getting their predictions for rows that they did not learn from.

use std::sync::Arc;

use ndarray::Array2;

use super::candidate::Candidate;
use super::tasks::{Need, Runner, Task};
use crate::arms::model::{ModelArms, OutOfFoldPredictions};
use crate::models::InferenceCost;
use crate::support::turns::in_turns;

const MOST_CANDIDATES: usize = 16;
/// Every candidate must have the splits that the first so many reached in the time.
const CORE_CANDIDATES: usize = 6;

type Predictions = Arc<Array2<f64>>;

/// The candidates that have predictions on the same splits, with the winner first, and those predictions. None if the
/// winner has none.
pub(super) fn predict<'a>(
    runner: &mut Runner<'a>,
    ranked: Vec<Candidate>,
    deadline: f64,
) -> Option<(Vec<Candidate>, OutOfFoldPredictions<'a>)> {
    let models = runner.models;
    let (candidates, splits) = (shortlist(runner, ranked), OutOfFoldPredictions::splits_wanted(models));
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
    let costs = runner.bounds.least_shares(models, &candidates);
    Some((candidates, OutOfFoldPredictions::new(models, &tests, &predictions, costs)))
}

/// The best of each kind, then of each variety, then each variety's second best: unlike arms add more to a blend than
/// good ones. Models that miss the user's bounds, or hold a table too large for a blend, are left out.
fn shortlist(runner: &Runner, mut ranked: Vec<Candidate>) -> Vec<Candidate> {
    let Runner { models, bounds, .. } = runner;
    ranked.extract_if(1.., |candidate| !candidate.meets_bounds).for_each(drop);
    let table = InferenceCost::of_weights(models.dataset.rows() * models.dataset.columns.len());
    if table.share_of(bounds.while_fitting()) > 0.5 {
        ranked.extract_if(1.., |candidate| candidate.recipe.keeps_its_rows()).for_each(drop);
    }
    let mut listed = in_turns(in_turns(ranked, 2, Candidate::variety), usize::MAX, Candidate::kind);
    listed.truncate(MOST_CANDIDATES);
    listed
}

/// Predictions that a pull of the search has left cost nothing.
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
