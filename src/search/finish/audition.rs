//! Which arms try out for a blend, and getting their predictions for rows that they did not learn from.

use std::sync::Arc;

use ndarray::Array2;

use super::bagging::MOST_INFERENCE_COST;
use super::batch::{Batch, Chore, Need};
use super::candidate::{Candidate, in_turns};
use crate::arms::model::{ModelArms, OutOfFoldPredictions};
use crate::models::InferenceCost;

const MOST_CANDIDATES: usize = 16;
const MOST_OF_A_VARIETY: usize = 2;
/// More splits are worth more than candidates beyond so many.
const CORE_CANDIDATES: usize = 6;
/// Where there is time to spare, it goes to so many times the splits that are enough.
const SPARE_SPLITS: usize = 4;
/// The members are left the time of so many typical fits if any is bagged, and at most this share of what there is.
const BAGGED_FITS: f64 = 30.0;
const MOST_MEMBER_SHARE: f64 = 0.6;
/// A blend most often has about so many members.
const TYPICAL_MEMBERS: usize = 3;

type Predictions = Arc<Array2<f64>>;

/// The candidates that have predictions on the same splits, with the winner first, and those predictions. None if the
/// winner has none. The members must be fitted by the `deadline` too.
pub(super) fn hold<'a>(
    batch: &mut Batch<'a>,
    ranked: Vec<Candidate>,
    deadline: f64,
) -> Option<(Vec<Candidate>, OutOfFoldPredictions<'a>)> {
    let (models, threads) = (batch.models, batch.threads as f64);
    let listed = shortlist(models, ranked);
    let member_share = member_seconds(models, &listed) / threads / batch.seconds_until(deadline);
    let deadline = batch.after(1.0 - member_share.min(MOST_MEMBER_SHARE), deadline);
    let cast = Cast::affordable(models, listed, batch.seconds_until(deadline) * threads);
    let predictions = cast.predict(batch, deadline);

    predictions[0].first()?;
    // Those who fell short of the splits that the first candidates reached leave.
    let splits = predictions.iter().take(CORE_CANDIDATES).map(Vec::len).filter(|&splits| splits > 0).min()?;
    let (candidates, predictions): (Vec<_>, Vec<_>) =
        cast.candidates.into_iter().zip(predictions).filter(|(_, own)| own.len() >= splits).unzip();
    let tests: Vec<_> = (0..splits).map(|split| models.test_rows(split)).collect();
    Some((candidates, OutOfFoldPredictions::new(models, &tests, &predictions)))
}

/// The best of each kind, then of each variety, then the second best: unlike arms add more to a blend than good ones.
fn shortlist(models: &ModelArms, ranked: Vec<Candidate>) -> Vec<Candidate> {
    let table = InferenceCost::of_weights(models.dataset.rows() * models.dataset.columns.len());
    let is_table_heavy = table.share_of(MOST_INFERENCE_COST) > 0.5;
    let is_light =
        |(place, candidate): &(usize, Candidate)| *place == 0 || !(is_table_heavy && candidate.recipe.keeps_its_rows());
    let light = ranked.into_iter().enumerate().filter(is_light).map(|(_, candidate)| candidate).collect();
    let mut listed = in_turns(in_turns(light, MOST_OF_A_VARIETY, Candidate::variety), usize::MAX, Candidate::kind);
    listed.truncate(MOST_CANDIDATES);
    listed
}

/// About what one thread will need to fit the members on all rows.
fn member_seconds(models: &ModelArms, listed: &[Candidate]) -> f64 {
    let seconds = |candidate: &Candidate| candidate.cost.likely_seconds_for(models.dataset.rows());
    let mut bagged_rivals = listed[1..].iter().filter(|rival| rival.recipe.gains_from_bagging()).peekable();
    if bagged_rivals.peek().is_none() && !listed[0].recipe.gains_from_bagging() {
        return listed.iter().take(TYPICAL_MEMBERS).map(seconds).sum();
    }
    let typical: Vec<f64> = [&listed[0]].into_iter().chain(bagged_rivals).take(TYPICAL_MEMBERS).map(seconds).collect();
    BAGGED_FITS * typical.iter().sum::<f64>() / typical.len() as f64
}

/// Who is to predict the test rows of how many splits.
struct Cast {
    candidates: Vec<Candidate>,
    splits: usize,
}

impl Cast {
    /// The time goes first to enough splits for the first candidates, then to the others, and last to spare splits.
    fn affordable(models: &ModelArms, mut listed: Vec<Candidate>, worker_seconds: f64) -> Self {
        let others = listed.split_off(CORE_CANDIDATES.min(listed.len()));
        let enough = OutOfFoldPredictions::splits_wanted(models);
        let mut cast = Self { candidates: listed, splits: enough };
        while cast.splits > 1 && cast.seconds(models) > worker_seconds {
            cast.splits -= 1;
        }

        let mut seconds_left = worker_seconds - cast.seconds(models);
        for candidate in others {
            let needed = seconds_to_predict(models, &candidate, cast.splits);
            if needed <= seconds_left.max(0.0) {
                seconds_left -= needed;
                cast.candidates.push(candidate);
            }
        }

        if cast.splits == enough && seconds_left.is_finite() {
            let split_seconds: f64 = cast.candidates.iter().map(|candidate| candidate.pull_seconds).sum();
            cast.splits = enough.saturating_add((seconds_left / split_seconds) as usize).min(SPARE_SPLITS * enough);
        }
        cast
    }

    fn seconds(&self, models: &ModelArms) -> f64 {
        self.candidates.iter().map(|candidate| seconds_to_predict(models, candidate, self.splits)).sum()
    }

    /// Each candidate's predictions, split by split, up to the first that failed or had no time.
    fn predict(&self, batch: &mut Batch, deadline: f64) -> Vec<Vec<Predictions>> {
        let places = 0..self.candidates.len();
        let turns = Vec::from_iter((0..self.splits).flat_map(|split| places.clone().map(move |place| (place, split))));
        let chores = turns.iter().map(|&(place, split)| chore(batch.models, &self.candidates[place], place, split));
        let outcomes = batch.run(chores.collect(), batch.threads, deadline, "comparing predictions");

        let mut by_candidate = vec![Vec::new(); self.candidates.len()];
        for ((place, split), done) in turns.into_iter().zip(outcomes) {
            let has_no_gap = by_candidate[place].len() == split;
            if let Some(done) = done.filter(|done| has_no_gap && done.value.sum().is_finite()) {
                by_candidate[place].push(done.value);
            }
        }
        by_candidate
    }
}

/// Predictions that the search's pulls have left cost nothing.
fn seconds_to_predict(models: &ModelArms, candidate: &Candidate, splits: usize) -> f64 {
    let missing = (0..splits).filter(|&split| models.kept_predictions(&candidate.recipe, split).is_none());
    missing.count() as f64 * candidate.pull_seconds
}

fn chore(models: &ModelArms, candidate: &Candidate, place: usize, split: usize) -> Chore<Predictions> {
    let recipe = candidate.recipe.clone();
    match models.kept_predictions(&recipe, split) {
        Some(kept) => Chore { need: Need::AT_ANY_COST, like: None, work: Box::new(move |_, _| Ok(Arc::clone(&kept))) },
        None => Chore {
            need: Need::Optional { likely_seconds: candidate.pull_seconds },
            like: Some(place),
            work: Box::new(move |models, stop| models.predictions(&recipe, split, stop).map(Arc::new)),
        },
    }
}
