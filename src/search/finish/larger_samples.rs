//! Successive halving over sample sizes: after a search on a small sample, the best arms meet again on larger ones.
//!
//! Each round is the final fit in small: an arm gets a share of the rows that it could afford there, and the same share
//! of the time. So the winner suits the rows and the time that it will have, rather than the search's sample.

use std::sync::Arc;

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

use super::candidate::Candidate;
use super::tasks::{Done, Need, Runner, Task};
use crate::arms::model::SampleFit;
use crate::arms::model::sizing::FitCost;
use crate::data::split::Split;
use crate::search::plan::{Plan, Step};
use crate::search::schedule::Setup;
use crate::store::result::{Certainty, Growth, GrowthFit};
use crate::support::turns::in_turns;

/// Each round's share of the final fit.
const SHARES: [f64; 3] = [0.05, 0.2, 0.5];
/// The first round has the best arm of so many kinds. Later ones have an arm for each thread, within this range.
const FIRST_ROUND_ARMS: usize = 6;
const LATER_ARMS: std::ops::RangeInclusive<usize> = 2..=4;
/// A rival that is behind with a lower probability than this cannot be told from the winner.
const CLEAR: f64 = 0.975;

/// How an arm did in a round.
pub(super) struct Entry {
    pub(super) candidate: Candidate,
    pub(super) fit: SampleFit,
    pub(super) seconds: f64,
}

pub(crate) struct Rounds {
    pub(super) test_rows: Vec<u32>,
    /// Those of each round, best first. There is at least one round.
    pub(super) entries: Vec<Vec<Entry>>,
}

impl Rounds {
    pub(super) fn finalists(&self) -> &[Entry] {
        self.entries.last().map_or(&[], Vec::as_slice)
    }

    pub(super) fn stored(&self) -> Growth {
        let stored = |Entry { candidate, fit, seconds }: &Entry| GrowthFit {
            id: candidate.arm.name.clone(),
            rows: fit.rows,
            score: fit.score,
            seconds: *seconds,
        };
        let rounds = self.entries.iter().map(|entries| entries.iter().map(stored).collect()).collect();
        Growth { test_rows: self.test_rows.len(), rounds }
    }

    /// How sure the winner is, by paired t-tests against each finalist on the parts of the test rows.
    pub(super) fn certainty(&self, setup: &Setup) -> Certainty {
        let (within, finalists) = (setup.options.within, self.finalists());
        let mut certainty =
            Certainty { probability: Some(1.0), within, indistinguishable: Vec::new(), tied: Vec::new() };
        for rival in &finalists[1..] {
            let parts = finalists[0].fit.part_scores.iter().zip(&rival.fit.part_scores);
            let leads: Vec<f64> =
                parts.map(|(ours, theirs)| setup.signed(ours - theirs)).filter(|lead| lead.is_finite()).collect();
            certainty.probability =
                certainty.probability.zip(chance_of_lead(&leads, -within)).map(|(all, this)| all * this);
            if chance_of_lead(&leads, 0.0).is_none_or(|chance| chance < CLEAR) {
                certainty.indistinguishable.push(rival.candidate.arm.name.clone());
            }
        }
        certainty
    }
}

/// `ranked` start with the search's winner. Only those that meet the user's bounds take part. None if no round was held.
pub(super) fn hold(runner: &mut Runner, ranked: &[Candidate], plan: &Plan) -> Option<Rounds> {
    let (final_seconds, deadline) = (plan.large_fit_seconds(), plan.end_of(Step::LargerSamples));
    let split = Arc::new(runner.models.sample_fit_split());
    let ranked = Vec::from_iter(ranked.iter().filter(|candidate| candidate.meets_bounds).cloned());
    let mut arms = in_turns(ranked.clone(), 1, Candidate::kind);
    if arms.len() == 1 {
        arms = ranked;
    }
    let mut rounds = Vec::new();
    for (number, share) in SHARES.into_iter().enumerate() {
        let round = Round { split: &split, share, final_seconds, threads: runner.threads };
        let leader = arms.first().filter(|_| arms.len() > 1 && !split.test.is_empty());
        let Some(leader) = leader.filter(|leader| round.likely_seconds(leader) < 1.5 * runner.seconds_until(deadline))
        else {
            break;
        };
        // A round on hardly more rows than a pull's would say nothing new.
        if 2 * round.rows(leader) < 3 * runner.models.pull_rows() {
            continue;
        }
        if number == 0 {
            arms.truncate(FIRST_ROUND_ARMS);
        } else {
            arms = in_turns(arms, usize::MAX, |candidate| candidate.arm.family.clone());
            arms.truncate(runner.threads.clamp(*LATER_ARMS.start(), *LATER_ARMS.end()));
        }
        let Some(entries) = round.hold(runner, arms, deadline) else { break };
        arms = entries.iter().map(|entry| entry.candidate.clone()).collect();
        rounds.push(entries);
    }
    (!rounds.is_empty()).then(|| Rounds { test_rows: split.test.clone(), entries: rounds })
}

struct Round<'a> {
    split: &'a Arc<Split>,
    share: f64,
    final_seconds: f64,
    /// Those of the final fit. A fit in a round has one.
    threads: usize,
}

impl Round<'_> {
    fn rows(&self, candidate: &Candidate) -> usize {
        let final_rows = candidate.cost.on(self.threads).rows_in(self.final_seconds).min(self.split.train.len());
        (self.share * candidate.rows_of(final_rows) as f64) as usize
    }

    fn most_seconds(&self, candidate: &Candidate) -> f64 {
        self.share * self.final_seconds * candidate.cost.speed_up(self.threads)
    }

    fn likely_seconds(&self, candidate: &Candidate) -> f64 {
        candidate.cost.likely_seconds_for(self.rows(candidate)).min(self.most_seconds(candidate))
    }

    /// Best first. None unless the leader, the first of the `arms`, and another have a score to compare.
    fn hold(&self, runner: &mut Runner, arms: Vec<Candidate>, deadline: f64) -> Option<Vec<Entry>> {
        let tasks = arms.iter().map(|candidate| self.task(candidate)).collect();
        let outcomes = runner.run(tasks, runner.threads, deadline, "comparing the best arms on more rows");
        let entries: Vec<_> = arms.into_iter().zip(outcomes).map(|(candidate, done)| entry(candidate, done?)).collect();
        entries[0].as_ref()?;
        let mut entries: Vec<_> = entries.into_iter().flatten().collect();
        let loss = |entry: &Entry| runner.models.scorer().as_loss(entry.fit.score);
        entries.sort_by(|a, b| loss(a).total_cmp(&loss(b)));
        (entries.len() > 1).then_some(entries)
    }

    fn task(&self, candidate: &Candidate) -> Task<SampleFit> {
        let (recipe, split, rows) = (candidate.recipe.clone(), Arc::clone(self.split), self.rows(candidate));
        Task {
            need: Need::Needed { most_seconds: self.most_seconds(candidate) },
            like: None,
            work: Box::new(move |models, stop| models.sample_fit(&recipe, &split, rows, stop)),
        }
    }
}

/// Such a fit also tells better than a pull did how many rows the final fit can afford.
fn entry(mut candidate: Candidate, Done { value: fit, seconds, .. }: Done<SampleFit>) -> Option<Entry> {
    candidate.cost = FitCost::of_large_fit(&candidate.recipe, seconds, fit.rows);
    fit.score.is_finite().then_some(Entry { candidate, fit, seconds })
}

/// The probability that the mean lead is above `bar`, by Student's t. None if the `leads` do not vary.
fn chance_of_lead(leads: &[f64], bar: f64) -> Option<f64> {
    let count = leads.len() as f64;
    let mean = StudentsT::new(leads.mean(), leads.std_dev() / count.sqrt(), count - 1.0).ok()?;
    Some(mean.sf(bar))
}

#[cfg(test)]
mod tests {
    use super::chance_of_lead;

    #[test]
    fn the_chance_of_a_lead_is_that_of_a_one_sided_t_test() {
        // t = 2√3 with two degrees of freedom, for which the distribution is 1/2 + t / (2√(2 + t²)).
        assert!((chance_of_lead(&[1.0, 2.0, 3.0], 0.0).unwrap() - 0.962_910).abs() < 1e-6);
        assert_eq!([&[1.0, 1.0][..], &[1.0], &[]].map(|leads| chance_of_lead(leads, 0.0)), [None; 3]);
    }
}
