//! The arms proposed so far, and what their pulls gave.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::ops::Index;

use super::domain::{Domain, Point, Position};
use super::goal::{Feasibility, Goal, Moments};
use crate::bandit::{Pull, Repeats, Reward};

/// The cost of some amounts: the largest share that they take of any limit.
pub(super) fn share_of(amounts: &[f64], limits: &[f64]) -> f64 {
    amounts.iter().zip(limits).map(|(amount, limit)| (amount / limit).min(1e100)).fold(0.0, f64::max)
}

#[derive(Debug, Default)]
pub(super) struct ProposedArm {
    pub(super) point: Point,
    pub(super) position: Position,
    /// Each reward with its pull's number, in order of number.
    pub(super) rewards: Vec<(u64, f64)>,
    pub(super) mean: f64,
    pub(super) failures: u64,
    pub(super) is_retired: bool,
    /// Whether the surrogate takes it for the worst arm, so that the search keeps away from its parameters.
    pub(super) counts_as_worst: bool,
    pub(super) in_flight: usize,
    pub(super) finished: usize,
    /// How many pulls of all arms had finished when its latest one did.
    pub(super) heard_at: usize,
    /// The numbers of its first pull and of its next.
    pub(super) first_number: u64,
    pub(super) next_number: u64,
    /// How much of each resource its finished pulls have used.
    pub(super) used: Vec<f64>,
    /// Its finished pulls, of which a stopped one counts as the share of its steps; and that share for the latest.
    pub(super) work: f64,
    pub(super) last_share: f64,
    pub(super) stops: u64,
    pub(super) has_diverged: bool,
    /// Its rewards at the rungs that it reached, and if it was stopped, the one that it is expected to have ended with.
    pub(super) curve: Vec<f64>,
    pub(super) forecast: Option<f64>,
    /// Whether it is one of many scattered starts, of which little is expected.
    pub(super) is_scout: bool,
    /// For each goal, what its pulls reported with a reward.
    pub(super) numbers: Vec<Moments>,
    pub(super) feasibility: Feasibility,
}

impl ProposedArm {
    /// Whether it has a mean that can win.
    pub(super) fn is_scored(&self) -> bool {
        !self.is_retired && !self.rewards.is_empty()
    }

    /// Whether it is scored, and shown to meet any bounds.
    pub(super) fn is_feasible(&self) -> bool {
        self.is_scored() && self.feasibility.shortfall == 0.0
    }

    /// Whether its means are within any bounds, be that by chance or not.
    pub(super) fn seems_feasible(&self) -> bool {
        self.feasibility.margin >= 0.0
    }

    /// Whether it was stopped early and has had no whole pull.
    pub(super) fn is_stopped(&self) -> bool {
        self.stops > 0 && self.rewards.is_empty() && !self.is_retired
    }

    /// The share of the budget that its finished pulls have taken.
    pub(super) fn spent(&self, limits: &[f64]) -> f64 {
        share_of(&self.used, limits)
    }

    /// How many of its pulls have been started and have not failed.
    pub(super) fn sound_pulls(&self) -> u64 {
        self.next_number.saturating_sub(self.first_number + self.failures)
    }

    pub(super) fn retire(&mut self) {
        (self.is_retired, self.counts_as_worst) = (true, true);
    }
}

#[derive(Debug, Default)]
pub(super) struct History {
    pub(super) arms: Vec<ProposedArm>,
    pub(super) pulls: usize,
    pub(super) repeats: Repeats,
    /// 0 and empty unless pulls report steps.
    pub(super) max_steps: u64,
    pub(super) rungs: Vec<u64>,
    pub(super) goals: Vec<Goal>,
    known: HashSet<(usize, Vec<u64>)>,
    resources: usize,
}

impl History {
    pub(super) fn new(domain: &Domain, resources: usize) -> Self {
        Self { repeats: Repeats::among(&domain.variations), resources, ..Self::default() }
    }

    pub(super) fn contains(&self, point: &Point) -> bool {
        self.known.contains(&point.key())
    }

    pub(super) fn add(&mut self, point: Point, domain: &Domain, first_number: u64) -> usize {
        self.known.insert(point.key());
        self.repeats.add_arm(domain.variations[point.block]);
        let (position, used) = (domain.position(&point), vec![0.0; self.resources]);
        let (next_number, numbers) = (first_number, vec![Moments::default(); self.goals.len()]);
        self.arms.push(ProposedArm { position, point, used, first_number, next_number, numbers, ..Default::default() });
        self.arms.len() - 1
    }

    pub(super) fn start(&mut self, pull: Pull) {
        let arm = &mut self.arms[pull.arm];
        arm.in_flight += 1;
        arm.next_number = arm.next_number.max(pull.number + 1);
    }

    pub(super) fn finish(&mut self, pull: Pull, reward: Reward, consumption: &[f64]) {
        let arm = &mut self.arms[pull.arm];
        assert!(arm.in_flight > 0, "tell was given a pull that is not in flight");
        self.pulls += 1;
        arm.in_flight -= 1;
        arm.finished += 1;
        arm.heard_at = self.pulls;
        for (used, amount) in arm.used.iter_mut().zip(consumption) {
            *used += amount.max(0.0);
        }
        if reward == Reward::Stopped {
            arm.stops += 1;
            arm.work += arm.last_share;
            return;
        }
        arm.work += 1.0;
        self.repeats.hear(pull.arm, reward.value());
        let Some(reward) = reward.value() else {
            arm.failures += 1;
            return;
        };
        let place = arm.rewards.partition_point(|&(number, _)| number < pull.number);
        arm.rewards.insert(place, (pull.number, reward));
        let count = arm.rewards.len() as f64;
        arm.mean += reward / count - arm.mean / count;
    }

    /// The place of the goal whose number is traded.
    pub(super) fn trade_off(&self) -> Option<usize> {
        self.goals.iter().position(|goal| goal.is_traded)
    }

    /// An arm's mean of that number, after warping. Without a trade-off it is 0.
    pub(super) fn warped_trade(&self, arm: &ProposedArm) -> f64 {
        self.trade_off().map_or(0.0, |place| self.goals[place].warp(arm.numbers[place].mean))
    }

    /// The better arm comes first: by its shortfall from any bounds, by its mean, and by any traded number.
    pub(super) fn order_by_means(&self, a: usize, b: usize) -> Ordering {
        let (a, b) = (&self[a], &self[b]);
        let by_shortfall = a.feasibility.shortfall.total_cmp(&b.feasibility.shortfall);
        by_shortfall.then(b.mean.total_cmp(&a.mean)).then_with(|| self.warped_trade(a).total_cmp(&self.warped_trade(b)))
    }

    pub(super) fn scored(&self) -> impl Iterator<Item = usize> {
        (0..self.arms.len()).filter(|&arm| self.arms[arm].is_scored())
    }
}

impl Index<usize> for History {
    type Output = ProposedArm;

    fn index(&self, arm: usize) -> &ProposedArm {
        &self.arms[arm]
    }
}
