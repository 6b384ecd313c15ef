//! What an open search has found.

use std::cmp::Reverse;

use super::finals::Round;
use super::model::{Luck, importance};
use super::tuner::Tuner;
use crate::bandit::{ArmSummary, Verdict, interval};

impl Tuner {
    /// How many arms have been proposed.
    pub fn arms(&self) -> usize {
        self.tried.arms.len()
    }

    /// What all of an arm's pulls gave. The best of many means is flattered by luck, which
    /// [`fresh_score`](Self::fresh_score) is not. An arm that was left out of the final has left in phase 0.
    pub fn arm(&self, index: usize) -> ArmSummary {
        let trial = &self.tried[index];
        let pulls = trial.rewards.len() as u64;
        let scatter: f64 = trial.rewards.iter().map(|(_, reward)| (reward - trial.mean).powi(2)).sum();
        let left_in_phase = match self.settling.as_ref().and_then(|round| round.summary(index)) {
            Some(finalist) => finalist.left_in_phase,
            None => (trial.is_scored() && Some(index) != self.leader()).then_some(0),
        };
        ArmSummary {
            pulls,
            mean: (pulls > 0).then_some(trial.mean),
            ci95: (pulls > 1).then(|| interval(trial.mean, scatter / (pulls - 1) as f64, pulls)).flatten(),
            failures: trial.failures,
            failed: trial.failed,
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
        let modelled = self.explorer.surrogate.ranking.iter().copied().filter(|_| self.tried.is_noisy);
        let mut places = vec![usize::MAX; self.arms()];
        for (place, arm) in self.leader().into_iter().chain(finalists).chain(modelled).enumerate() {
            places[arm] = places[arm].min(place);
        }
        let tier = |arm: usize| (self.tried[arm].failed, Reverse(self.tried[arm].is_scored()), places[arm]);
        let mut ranking: Vec<usize> = (0..self.arms()).collect();
        ranking.sort_by(|&a, &b| tier(a).cmp(&tier(b)).then(self.tried[b].mean.total_cmp(&self.tried[a].mean)));
        ranking
    }

    /// How the leader stands against the other finalists or, if rewards do not vary, against all the arms tried. It
    /// says nothing of arms that were never proposed.
    pub fn verdict(&self) -> Verdict {
        let Some(leader) = self.leader() else {
            return Verdict::default();
        };
        if self.tried.is_exact() {
            let is_tied = |&arm: &usize| arm != leader && self.tried[arm].mean == self.tried[leader].mean;
            let tied: Vec<usize> = self.tried.scored().filter(is_tied).collect();
            return Verdict { probability: Some(1.0), indistinguishable: tied.clone(), tied };
        }
        let is_decided = |round: &&Round| {
            round.arms.len() > 1 && round.bandit.leader().map(|place| round.arms[place]) == Some(leader)
        };
        let Some(round) = self.settling.as_ref().filter(is_decided) else {
            return Verdict::default();
        };
        let Verdict { probability, indistinguishable, tied } = round.bandit.verdict();
        let arms = |places: Vec<usize>| places.into_iter().map(|place| round.arms[place]).collect();
        Verdict { probability, indistinguishable: arms(indistinguishable), tied: arms(tied) }
    }

    /// Whether every reward is taken to be its arm's only one.
    pub(crate) fn is_exact(&self) -> bool {
        self.tried.is_exact()
    }

    pub(crate) fn finalists(&self) -> usize {
        self.settling.as_ref().map_or(0, |round| round.arms.len())
    }

    /// The final's.
    pub(crate) fn phase(&self) -> Option<(usize, usize)> {
        self.settling.as_ref()?.bandit.phase()
    }

    pub(crate) fn alive_arms(&self) -> impl Iterator<Item = usize> {
        let finalists = self.settling.iter().flat_map(|round| round.bandit.alive_arms().map(|place| round.arms[place]));
        let explored = if self.settling.is_some() { 0 } else { self.arms() };
        finalists.chain((0..explored).filter(|&arm| !self.is_retired(arm)))
    }

    pub(crate) fn is_retired(&self, arm: usize) -> bool {
        self.tried[arm].failed
    }

    /// How many blocks have yet to give a reward.
    pub(crate) fn unjudged(&self) -> usize {
        let is_judged = |block: &usize| self.tried.scored().any(|arm| self.point(arm).block == *block);
        self.domain.blocks.len() - (0..self.domain.blocks.len()).filter(is_judged).count()
    }

    /// An arm's mean, or minus infinity if it cannot win.
    pub(crate) fn mean(&self, arm: usize) -> f64 {
        if self.tried[arm].is_scored() { self.tried[arm].mean } else { f64::NEG_INFINITY }
    }

    /// Each scored arm's mean with the luck of its splits taken out, so that arms on different splits compare.
    pub(crate) fn levels(&self) -> Vec<Option<f64>> {
        let luck = Luck::estimate(&self.tried, self.options.shared_splits);
        let level = |arm: usize| {
            let rewards = &self.tried[arm].rewards;
            self.tried[arm].mean
                - rewards.iter().map(|&(number, _)| luck.of(number)).sum::<f64>() / rewards.len() as f64
        };
        (0..self.arms()).map(|arm| self.tried[arm].is_scored().then(|| level(arm))).collect()
    }

    /// By block, each parameter's share in how the model's prediction varies. None for a block with too few arms.
    pub(crate) fn importance(&self) -> Vec<Option<Vec<f64>>> {
        let fit = self.explorer.surrogate.clone().refit(&self.tried);
        (0..self.domain.blocks.len()).map(|block| importance(fit.as_ref()?, &self.domain, &self.tried, block)).collect()
    }
}
