//! Which arms try out for a blend, and getting their predictions for rows that they did not learn from.

use std::sync::Arc;

use ndarray::Array2;

use super::bagging::MOST_BURDEN;
use super::batch::{Batch, Chore, Need};
use super::candidate::{Candidate, in_turns};
use crate::arms::model::{Auditions, ModelArms};
use crate::models::Burden;

const MOST_CANDIDATES: usize = 16;
const MOST_OF_A_VARIETY: usize = 2;
/// More splits are worth more than candidates beyond so many.
const CORE_CANDIDATES: usize = 6;
/// Where there is time to spare, it goes to so many times the splits that are enough.
const SPARE_SPLITS: usize = 4;
/// The members are left the time of so many typical fits, but at most this share of what there is.
const MEMBER_FITS: f64 = 30.0;
const MOST_MEMBER_SHARE: f64 = 0.6;

type Predictions = Arc<Array2<f64>>;

/// The candidates that have predictions on the same splits, with the winner first, and those predictions. None if the
/// winner has none. The members must be fitted by the `deadline` too.
pub(super) fn hold<'a>(
    batch: &mut Batch<'a>,
    ranked: Vec<Candidate>,
    deadline: f64,
) -> Option<(Vec<Candidate>, Auditions<'a>)> {
    let models = batch.models;
    let listed = shortlist(models, ranked);
    let member_share =
        MEMBER_FITS * typical_fit(models, &listed) / batch.threads as f64 / batch.seconds_until(deadline);
    let deadline = batch.after(1.0 - member_share.min(MOST_MEMBER_SHARE), deadline);
    let (candidates, splits) = affordable(models, listed, batch.seconds_until(deadline) * batch.threads as f64);
    let round =
        |split| candidates.iter().enumerate().map(move |(place, candidate)| chore(models, candidate, place, split));
    let outcomes = batch.run((0..splits).flat_map(round).collect(), batch.threads, deadline, "comparing predictions");

    let mut by_candidate = vec![Vec::new(); candidates.len()];
    for (index, done) in outcomes.into_iter().enumerate() {
        let (split, own) = (index / candidates.len(), &mut by_candidate[index % candidates.len()]);
        let predictions = done.map(|done| done.value).filter(|predictions| predictions.sum().is_finite());
        // Those after a gap are of no use.
        own.extend(predictions.filter(|_| own.len() == split));
    }
    by_candidate[0].first()?;
    let splits = by_candidate.iter().take(CORE_CANDIDATES).map(Vec::len).filter(|&splits| splits > 0).min()?;
    let (candidates, by_candidate): (Vec<_>, Vec<_>) =
        candidates.into_iter().zip(by_candidate).filter(|(_, own)| own.len() >= splits).unzip();
    let tests: Vec<_> = (0..splits).map(|split| models.test_rows(split)).collect();
    Some((candidates, Auditions::new(models, &tests, &by_candidate)))
}

/// The best of each kind, then of each variety, then the second best: unlike arms add more to a blend than good ones.
fn shortlist(models: &ModelArms, ranked: Vec<Candidate>) -> Vec<Candidate> {
    let table = Burden::of_weights(models.dataset.rows() * models.dataset.columns.len());
    let is_table_heavy = table.share_of(MOST_BURDEN) > 0.5;
    let is_light =
        |(place, candidate): &(usize, Candidate)| *place == 0 || !(is_table_heavy && candidate.recipe.keeps_its_rows());
    let light = ranked.into_iter().enumerate().filter(is_light).map(|(_, candidate)| candidate).collect();
    let mut listed = in_turns(in_turns(light, MOST_OF_A_VARIETY, Candidate::variety), usize::MAX, Candidate::kind);
    listed.truncate(MOST_CANDIDATES);
    listed
}

/// The mean seconds of a fit on all rows, among the first candidates that would be fitted many times.
fn typical_fit(models: &ModelArms, listed: &[Candidate]) -> f64 {
    let bagged =
        listed.iter().enumerate().filter(|(place, candidate)| *place == 0 || candidate.recipe.gains_from_bagging());
    let seconds: Vec<f64> =
        bagged.take(3).map(|(_, candidate)| candidate.cost.likely_seconds_for(models.dataset.rows())).collect();
    seconds.iter().sum::<f64>() / seconds.len() as f64
}

/// As many splits as the first candidates can afford, whichever of the others then can too, and then spare splits.
fn affordable(models: &ModelArms, mut candidates: Vec<Candidate>, worker_seconds: f64) -> (Vec<Candidate>, usize) {
    let seconds = |candidate: &Candidate, splits: usize| {
        let missing = (0..splits).filter(|&split| models.kept_predictions(&candidate.recipe, split).is_none());
        missing.count() as f64 * candidate.pull_seconds
    };
    let others = candidates.split_off(CORE_CANDIDATES.min(candidates.len()));
    let of_core = |splits| candidates.iter().map(|candidate| seconds(candidate, splits)).sum::<f64>();
    let enough = Auditions::splits_wanted(models);
    let mut splits = (1..=enough).rfind(|&splits| of_core(splits) <= worker_seconds).unwrap_or(1);
    let mut left = worker_seconds - of_core(splits);
    for candidate in others {
        let needed = seconds(&candidate, splits);
        if needed <= left.max(0.0) {
            left -= needed;
            candidates.push(candidate);
        }
    }
    if splits == enough && left.is_finite() {
        let further = left / candidates.iter().map(|candidate| candidate.pull_seconds).sum::<f64>();
        splits += (further as usize).min((SPARE_SPLITS - 1) * enough);
    }
    (candidates, splits)
}

fn chore(models: &ModelArms, candidate: &Candidate, place: usize, split: usize) -> Chore<Predictions> {
    let recipe = candidate.recipe.clone();
    match models.kept_predictions(&recipe, split) {
        // Its time says nothing of a fit's.
        Some(kept) => {
            Chore { need: Need::AT_ANY_COST, like: usize::MAX, work: Box::new(move |_, _| Ok(Arc::clone(&kept))) }
        }
        None => Chore {
            need: Need::Optional { likely_seconds: candidate.pull_seconds },
            like: place,
            work: Box::new(move |models, stop| models.predictions(&recipe, split, stop).map(Arc::new)),
        },
    }
}
