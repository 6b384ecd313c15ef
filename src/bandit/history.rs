//! Every arm's rewards so far.

use std::collections::BTreeMap;

use super::split_effects;

#[derive(Clone, Debug, Default)]
pub(super) struct ArmHistory {
    /// Pulls asked for, finished or not.
    pub(super) started: u64,
    pub(super) in_flight: u64,
    /// Pulls that gave a reward.
    pub(super) count: u64,
    pub(super) failures: u64,
    /// Retired for failing.
    pub(super) failed: bool,
    sum: f64,
    /// Kept beside the sum so that constant rewards have exactly that mean, and equal sums equal means.
    pub(super) mean: f64,
    /// The sum of squared deviations from the mean.
    pub(super) scatter: f64,
    /// On shared splits: the rewards of splits 0, 1, 2 ... up to the first still in flight, with their running sums.
    /// A pull that failed is NaN.
    in_order: Vec<(f64, f64)>,
    out_of_order: BTreeMap<u64, f64>,
}

impl ArmHistory {
    /// Whether it has a mean that can win.
    pub(super) fn is_scored(&self) -> bool {
        self.count > 0 && !self.failed
    }

    pub(super) fn variance(&self) -> Option<f64> {
        (self.count > 1).then(|| self.scatter / (self.count - 1) as f64)
    }

    /// How many splits in a row, from the first, it has finished.
    pub(super) fn splits(&self) -> usize {
        self.in_order.len()
    }

    pub(super) fn reward_on(&self, split: usize) -> f64 {
        self.in_order[split].0
    }

    fn add_split(&mut self, number: u64, reward: f64) {
        if number > self.in_order.len() as u64 {
            self.out_of_order.insert(number, reward);
            return;
        }
        let mut next = Some(reward);
        while let Some(reward) = next {
            self.in_order.push((reward, reward + self.in_order.last().map_or(0.0, |last| last.1)));
            next = self.out_of_order.remove(&(self.in_order.len() as u64));
        }
    }

    fn mean_of_first(&self, splits: usize) -> f64 {
        self.in_order[splits - 1].1 / splits as f64
    }
}

#[derive(Debug)]
pub(super) struct History {
    pub(super) arms: Vec<ArmHistory>,
    pub(super) shared_splits: bool,
    pub(super) started: u64,
    pub(super) finished: u64,
    /// How many arms can win, and how many are retired.
    pub(super) scored: usize,
    pub(super) retired: usize,
    /// Each arm's mean, or minus infinity if it cannot win: side by side, for the strategies that scan them all.
    pub(super) means: Vec<f64>,
    lowest: f64,
    highest: f64,
    pooled_scatter: f64,
    pooled_freedom: f64,
}

impl History {
    pub(super) fn new(arms: usize, shared_splits: bool) -> Self {
        Self {
            arms: vec![ArmHistory::default(); arms],
            shared_splits,
            started: 0,
            finished: 0,
            scored: 0,
            retired: 0,
            means: vec![f64::NEG_INFINITY; arms],
            lowest: f64::INFINITY,
            highest: f64::NEG_INFINITY,
            pooled_scatter: 0.0,
            pooled_freedom: 0.0,
        }
    }

    /// Notes a new pull of `arm` and gives its number.
    pub(super) fn start(&mut self, arm: usize) -> u64 {
        let arm = &mut self.arms[arm];
        self.started += 1;
        arm.in_flight += 1;
        arm.started += 1;
        arm.started - 1
    }

    pub(super) fn finish(&mut self, index: usize, number: u64, reward: Option<f64>) {
        let arm = &mut self.arms[index];
        assert!(arm.in_flight > 0, "tell was given a pull that is not in flight");
        self.finished += 1;
        arm.in_flight -= 1;
        if arm.failed {
            return;
        }
        if self.shared_splits {
            arm.add_split(number, reward.unwrap_or(f64::NAN));
        }
        let Some(reward) = reward else {
            arm.failures += 1;
            return;
        };
        self.scored += usize::from(arm.count == 0);
        let old_mean = if arm.count == 0 { reward } else { arm.mean };
        arm.count += 1;
        arm.sum += reward;
        arm.mean = if arm.scatter == 0.0 && reward == old_mean { reward } else { arm.sum / arm.count as f64 };
        let scatter = ((reward - old_mean) * (reward - arm.mean)).max(0.0);
        arm.scatter += scatter;
        self.means[index] = arm.mean;
        self.pooled_scatter += scatter;
        self.pooled_freedom += f64::from(arm.count > 1);
        (self.lowest, self.highest) = (self.lowest.min(reward), self.highest.max(reward));
    }

    pub(super) fn retire(&mut self, index: usize) {
        let arm = &mut self.arms[index];
        self.scored -= usize::from(arm.is_scored());
        self.retired += usize::from(!arm.failed);
        arm.failed = true;
        self.means[index] = f64::NEG_INFINITY;
    }

    /// The variance of one pull about its arm's mean, over all arms.
    pub(super) fn pooled_variance(&self) -> Option<f64> {
        (self.pooled_freedom > 0.0).then(|| self.pooled_scatter / self.pooled_freedom)
    }

    pub(super) fn width_seen(&self) -> f64 {
        (self.highest - self.lowest).max(0.0)
    }

    pub(super) fn best_mean(&self) -> Option<usize> {
        first_maximum(self.means.iter().copied())
    }

    /// Numbers by which the scored arms `among` can be ranked against each other.
    ///
    /// On shared splits these are means over the splits that all have finished. An arm far behind the rest does not hold
    /// them back: it is placed by its distance from them on the splits it has.
    pub(super) fn paired_means(&self, among: &[usize]) -> Vec<f64> {
        let splits = |arm: usize| self.arms[arm].splits();
        let mut counts: Vec<usize> = among.iter().map(|&arm| splits(arm)).collect();
        let median = if counts.is_empty() { 0 } else { *counts.select_nth_unstable(among.len() / 2).1 };
        let Some(shared) = counts.into_iter().filter(|&count| count > 0 && 2 * count >= median).min() else {
            return among.iter().map(|&arm| self.means[arm]).collect();
        };
        if among.iter().any(|&arm| self.arms[arm].failures > 0) {
            let rewards =
                |&arm: &usize| (0..splits(arm).min(shared)).map(|split| self.arms[arm].reward_on(split)).collect();
            let levels = split_effects::adjusted_means(&among.iter().map(rewards).collect::<Vec<_>>());
            return levels.into_iter().zip(among).map(|(level, &arm)| level.unwrap_or(self.means[arm])).collect();
        }
        let field: Vec<_> = among.iter().map(|&arm| &self.arms[arm]).filter(|arm| arm.splits() >= shared).collect();
        let field_mean = |splits| field.iter().map(|arm| arm.mean_of_first(splits)).sum::<f64>() / field.len() as f64;
        let paired_mean = |&arm: &usize| match splits(arm) {
            0 => self.means[arm],
            own if own < shared => self.arms[arm].mean_of_first(own) - field_mean(own) + field_mean(shared),
            _ => self.arms[arm].mean_of_first(shared),
        };
        among.iter().map(paired_mean).collect()
    }
}

/// The place of the first largest value above minus infinity.
pub(super) fn first_maximum(values: impl Iterator<Item = f64>) -> Option<usize> {
    let mut best = (None, f64::NEG_INFINITY);
    for (index, value) in values.enumerate() {
        if value > best.1 {
            // New maxima are rare, and a predicted branch is faster here than a chain of conditional moves.
            std::hint::cold_path();
            best = (Some(index), value);
        }
    }
    best.0
}
