//! What an open search has found.

use std::cmp::Reverse;

use super::finals::Round;
use super::split_effects::SplitEffects;
use super::tuner::Tuner;
use crate::bandit::{ArmSummary, Verdict, interval};

impl Tuner {
    /// How many arms have been proposed.
    pub fn arms(&self) -> usize {
        self.history.arms.len()
    }

    /// What all of an arm's pulls gave. The best of many means is optimistic, which
    /// [`fresh_score`](Self::fresh_score) is not. An arm that was left out of the final has left in phase 0.
    pub fn arm(&self, index: usize) -> ArmSummary {
        let own = &self.history[index];
        let pulls = own.rewards.len() as u64;
        let scatter: f64 = own.rewards.iter().map(|(_, reward)| (reward - own.mean).powi(2)).sum();
        let left_in_phase = match self.settling.as_ref().and_then(|round| round.summary(index)) {
            Some(finalist) => finalist.left_in_phase,
            None => (own.is_scored() && Some(index) != self.leader()).then_some(0),
        };
        ArmSummary {
            pulls,
            mean: (pulls > 0).then_some(own.mean),
            ci95: (pulls > 1).then(|| interval(own.mean, scatter / (pulls - 1) as f64, pulls)).flatten(),
            failures: own.failures,
            failed: own.is_retired,
            left_in_phase,
        }
    }

    /// The leader on the pulls made after it was named, or failing those, on its pulls in the final. None if there are
    /// neither, as when rewards do not vary.
    pub fn fresh_score(&self) -> Option<ArmSummary> {
        let leader = self.leader()?;
        let rounds = self.measuring.iter().chain(&self.settling);
        rounds.filter_map(|round| round.summary(leader)).find(|summary| summary.pulls > 0)
    }

    /// Every arm: the leader, the other finalists, the model's best, the rest by mean, the unscored, the failed.
    pub fn ranking(&self) -> Vec<usize> {
        let finalists = self.settling.iter().flat_map(|round| round.ranking());
        let modelled = self.explorer.surrogate.ranking.iter().copied().filter(|_| self.history.repeats.are_noisy());
        let mut places = vec![usize::MAX; self.arms()];
        for (place, arm) in self.leader().into_iter().chain(finalists).chain(modelled).enumerate() {
            places[arm] = places[arm].min(place);
        }
        let tier = |arm: usize| {
            let own = &self.history[arm];
            (own.is_retired, Reverse(own.is_scored()), Reverse(own.is_feasible()), places[arm])
        };
        // Stopped arms go by how far they got.
        let score =
            |arm: usize| if self.history[arm].is_stopped() { self.history[arm].work } else { self.history[arm].mean };
        let mut ranking: Vec<usize> = (0..self.arms()).collect();
        ranking.sort_by(|&a, &b| tier(a).cmp(&tier(b)).then(score(b).total_cmp(&score(a))));
        ranking
    }

    /// How the leader stands against the other finalists or, if rewards do not vary, against all the arms tried. It
    /// says nothing of arms that were never proposed.
    pub fn verdict(&self) -> Verdict {
        let Some(leader) = self.leader() else {
            return Verdict::default();
        };
        if self.history.repeats.seem_exact() {
            let is_tied = |&arm: &usize| arm != leader && self.history[arm].mean == self.history[leader].mean;
            let tied = Vec::from_iter(self.history.scored().filter(is_tied).filter(|&arm| self.meets_bounds(arm)));
            return Verdict { probability: Some(1.0), indistinguishable: tied.clone(), tied };
        }
        let is_decided = |round: &&Round| {
            round.arms.len() > 1 && round.bandit.leader().map(|place| round.arms[place]) == Some(leader)
        };
        let Some(round) = self.settling.as_ref().filter(is_decided) else {
            return Verdict::default();
        };
        // A finalist that turned out to break a bound is no rival, however well it scored.
        let takes_part =
            |&place: &usize| round.arms[place] == leader || self.history[round.arms[place]].seems_feasible();
        let Verdict { probability, indistinguishable, tied } = round.bandit.verdict_among(takes_part);
        let arms = |places: Vec<usize>| places.into_iter().map(|place| round.arms[place]).collect();
        Verdict { probability, indistinguishable: arms(indistinguishable), tied: arms(tied) }
    }

    pub(crate) fn finalists(&self) -> usize {
        self.settling.as_ref().map_or(0, |round| round.arms.len())
    }

    /// Each scored arm's mean less the effects of its splits, so that arms on different splits compare.
    pub(crate) fn adjusted_means(&self) -> Vec<Option<f64>> {
        let effects = SplitEffects::estimate(&self.history, self.options.shared_splits);
        let adjusted = |arm: usize| {
            let rewards = &self.history[arm].rewards;
            self.history[arm].mean
                - rewards.iter().map(|&(number, _)| effects.of(number)).sum::<f64>() / rewards.len() as f64
        };
        (0..self.arms()).map(|arm| self.history[arm].is_scored().then(|| adjusted(arm))).collect()
    }

    /// By block, each parameter's share in how the model's prediction varies. None for a block with too few arms.
    pub(crate) fn importance(&self) -> Vec<Option<Vec<f64>>> {
        let fit = self.explorer.surrogate.clone().refit(&self.history);
        (0..self.domain.blocks.len())
            .map(|block| fit.as_ref()?.importance(&self.domain, &self.history, block))
            .collect()
    }
}
