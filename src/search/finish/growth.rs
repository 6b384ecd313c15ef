//! After a search on a small sample of a table, the best arms meet again on ever larger ones, and fewer go on each time.
//!
//! Each round is the final fit in small: an arm gets a share of the rows that it could afford there, and the same share
//! of the time. So the winner suits the rows and the time that it will have, rather than the search's sample.

use std::sync::Arc;

use super::batch::{Batch, Chore, Done, Need};
use super::candidate::{Candidate, in_turns};
use crate::arms::model::sizing::FitCost;
use crate::arms::model::{ModelArms, SampleFit};
use crate::data::split::Split;

/// The table must have this many times the search's rows.
const LEAST_GROWTH: usize = 10;
/// Each round's share of the final fit.
const SHARES: [f64; 3] = [0.05, 0.2, 0.5];
/// The first round has the best arm of so many kinds. Later ones have an arm for each thread, within this range.
const FIRST_ROUND_ARMS: usize = 6;
const LATER_ARMS: std::ops::RangeInclusive<usize> = 2..=4;
/// A round with less than this many times a pull's rows would say nothing new.
const LEAST_STEP: f64 = 1.5;

pub(super) fn is_worthwhile(models: &ModelArms) -> bool {
    models.open_rows() >= LEAST_GROWTH * models.search_rows()
}

/// How an arm did in a round.
pub(super) struct Entry {
    pub(super) candidate: Candidate,
    pub(super) trial: SampleFit,
    pub(super) seconds: f64,
}

pub(super) struct Grown {
    pub(super) test_rows: Vec<u32>,
    /// At least one, each with its entries best first.
    pub(super) rounds: Vec<Vec<Entry>>,
}

impl Grown {
    pub(super) fn finalists(&self) -> &[Entry] {
        self.rounds.last().map_or(&[], Vec::as_slice)
    }
}

/// `ranked` start with the search's winner, and the final fit will have `final_seconds`. None if no round was held.
pub(super) fn run(batch: &mut Batch, ranked: &[Candidate], final_seconds: f64, deadline: f64) -> Option<Grown> {
    let split = Arc::new(batch.models.sample_fit_split());
    let mut field = in_turns(ranked.to_vec(), 1, Candidate::kind);
    if field.len() == 1 {
        field = ranked.to_vec();
    }
    let mut rounds = Vec::new();
    for (number, share) in SHARES.into_iter().enumerate() {
        let round = Round { split: &split, share, final_seconds, threads: batch.threads };
        let leader = field.first().filter(|_| field.len() > 1 && !split.test.is_empty());
        let Some(leader) = leader.filter(|leader| round.likely_seconds(leader) < 1.5 * batch.seconds_until(deadline))
        else {
            break;
        };
        if (round.rows(leader) as f64) < LEAST_STEP * batch.models.pull_rows() as f64 {
            continue;
        }
        if number == 0 {
            field.truncate(FIRST_ROUND_ARMS);
        } else {
            field = in_turns(field, usize::MAX, Candidate::family);
            field.truncate(batch.threads.clamp(*LATER_ARMS.start(), *LATER_ARMS.end()));
        }
        let Some(entries) = round.hold(batch, field, deadline) else { break };
        field = entries.iter().map(|entry| entry.candidate.clone()).collect();
        rounds.push(entries);
    }
    (!rounds.is_empty()).then(|| Grown { test_rows: split.test.clone(), rounds })
}

struct Round<'a> {
    split: &'a Arc<Split>,
    share: f64,
    final_seconds: f64,
    /// Those of the final fit. A trial has one.
    threads: usize,
}

impl Round<'_> {
    fn rows(&self, candidate: &Candidate) -> usize {
        let final_rows = candidate.cost.on(self.threads).rows_in(self.final_seconds).min(self.split.train.len());
        (self.share * final_rows as f64) as usize
    }

    fn most_seconds(&self, candidate: &Candidate) -> f64 {
        self.share * self.final_seconds * candidate.cost.speed_up(self.threads)
    }

    fn likely_seconds(&self, candidate: &Candidate) -> f64 {
        candidate.cost.likely_seconds_for(self.rows(candidate)).min(self.most_seconds(candidate))
    }

    /// Best first. None unless the leader, the first of the `field`, and another have a score to compare.
    fn hold(&self, batch: &mut Batch, field: Vec<Candidate>, deadline: f64) -> Option<Vec<Entry>> {
        let chores = field.iter().map(|candidate| self.chore(candidate)).collect();
        let outcomes = batch.run(chores, batch.threads, deadline, "comparing the best arms on more rows");
        let entries: Vec<_> =
            field.into_iter().zip(outcomes).map(|(candidate, done)| entry(candidate, done?)).collect();
        entries[0].as_ref()?;
        let mut entries: Vec<_> = entries.into_iter().flatten().collect();
        let sign = if batch.models.metric().higher_is_better() { -1.0 } else { 1.0 };
        entries.sort_by(|a, b| (sign * a.trial.score).total_cmp(&(sign * b.trial.score)));
        (entries.len() > 1).then_some(entries)
    }

    fn chore(&self, candidate: &Candidate) -> Chore<SampleFit> {
        let (recipe, split, rows) = (candidate.recipe.clone(), Arc::clone(self.split), self.rows(candidate));
        Chore {
            need: Need::Needed { most_seconds: self.most_seconds(candidate) },
            like: None,
            work: Box::new(move |models, stop| models.sample_fit(&recipe, &split, rows, stop)),
        }
    }
}

/// A trial also tells better than a pull did how many rows the final fit can afford.
fn entry(mut candidate: Candidate, Done { value: trial, seconds, .. }: Done<SampleFit>) -> Option<Entry> {
    candidate.cost = FitCost::of_large_fit(&candidate.recipe, seconds, trial.rows);
    trial.score.is_finite().then_some(Entry { candidate, trial, seconds })
}
