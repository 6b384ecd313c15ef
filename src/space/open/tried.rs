//! The arms proposed so far, and what their pulls gave.

use std::collections::HashSet;
use std::ops::Index;

use super::domain::{Domain, Point, Site};
use crate::bandit::Pull;

/// Rewards that take so few values, such as pass and fail, often repeat by chance. They need more equal repeats than
/// others before they are taken to be exact.
const FEW_VALUES: usize = 8;
const REPEATS_OF_FEW_VALUES: usize = 30;
const REPEATS: usize = 2;

#[derive(Clone, Debug)]
pub(super) struct Trial {
    pub(super) point: Point,
    pub(super) site: Site,
    /// Each reward with its pull's number, in order of number.
    pub(super) rewards: Vec<(u64, f64)>,
    pub(super) mean: f64,
    pub(super) failures: u64,
    /// Retired for failing.
    pub(super) failed: bool,
    /// Whether it failed while everything did, which says nothing of its parameters.
    pub(super) is_excused: bool,
    pub(super) may_vary: bool,
    pub(super) in_flight: usize,
    pub(super) finished: usize,
    /// How many pulls of all arms had finished with its latest.
    pub(super) heard_at: usize,
    pub(super) next_number: u64,
    /// Of each resource, by all its finished pulls.
    pub(super) used: Vec<f64>,
}

impl Trial {
    /// Whether it has a mean that can win.
    pub(super) fn is_scored(&self) -> bool {
        !self.failed && !self.rewards.is_empty()
    }
}

#[derive(Debug)]
pub(super) struct Tried {
    pub(super) arms: Vec<Trial>,
    known: HashSet<(usize, Vec<u64>)>,
    pub(super) pulls: usize,
    /// Pulls of an arm that already had a reward.
    repeats: usize,
    /// Whether any of those gave a different one, or is known to.
    pub(super) is_noisy: bool,
    is_declared_exact: bool,
    /// The different rewards, up to `FEW_VALUES` and one.
    values: Vec<f64>,
    resources: usize,
}

fn key(point: &Point) -> (usize, Vec<u64>) {
    (point.block, point.values.iter().map(|value| value.to_bits()).collect())
}

impl Tried {
    pub(super) fn new(domain: &Domain, resources: usize) -> Self {
        Self {
            arms: Vec::new(),
            known: HashSet::new(),
            pulls: 0,
            repeats: 0,
            is_noisy: domain.varies.contains(&Some(true)),
            is_declared_exact: domain.varies.iter().all(|&varies| varies == Some(false)),
            values: Vec::new(),
            resources,
        }
    }

    pub(super) fn contains(&self, point: &Point) -> bool {
        self.known.contains(&key(point))
    }

    pub(super) fn add(&mut self, point: Point, domain: &Domain) -> usize {
        self.known.insert(key(&point));
        self.arms.push(Trial {
            site: domain.site(&point),
            may_vary: domain.varies[point.block] != Some(false),
            point,
            rewards: Vec::new(),
            mean: 0.0,
            failures: 0,
            failed: false,
            is_excused: false,
            in_flight: 0,
            finished: 0,
            heard_at: 0,
            next_number: 0,
            used: vec![0.0; self.resources],
        });
        self.arms.len() - 1
    }

    pub(super) fn start(&mut self, pull: Pull) {
        let arm = &mut self.arms[pull.arm];
        arm.in_flight += 1;
        arm.next_number = pull.number + 1;
    }

    pub(super) fn finish(&mut self, pull: Pull, reward: Option<f64>, consumption: &[f64]) {
        let arm = &mut self.arms[pull.arm];
        assert!(arm.in_flight > 0, "tell was given a pull that is not in flight");
        self.pulls += 1;
        arm.in_flight -= 1;
        arm.finished += 1;
        arm.heard_at = self.pulls;
        for (used, amount) in arm.used.iter_mut().zip(consumption) {
            *used += amount.max(0.0);
        }
        let Some(reward) = reward else {
            arm.failures += 1;
            return;
        };
        if let Some(&(_, earlier)) = arm.rewards.first().filter(|_| arm.may_vary) {
            self.repeats += 1;
            self.is_noisy |= reward != earlier;
        }
        if self.values.len() <= FEW_VALUES && !self.values.contains(&reward) {
            self.values.push(reward);
        }
        let place = arm.rewards.partition_point(|&(number, _)| number < pull.number);
        arm.rewards.insert(place, (pull.number, reward));
        let count = arm.rewards.len() as f64;
        arm.mean += reward / count - arm.mean / count;
    }

    /// Whether arms have given the same reward every time, often enough to count on it.
    pub(super) fn is_exact(&self) -> bool {
        let needed = if self.has_few_values() { REPEATS_OF_FEW_VALUES } else { REPEATS };
        self.is_declared_exact || (!self.is_noisy && self.repeats >= needed)
    }

    fn has_few_values(&self) -> bool {
        self.values.len() <= FEW_VALUES && 2 * self.values.len() < self.pulls - self.repeats
    }

    /// An arm is to be tried again now and then, ever more rarely, to see whether noise or the luck of splits shows.
    pub(super) fn is_due_a_check(&self) -> bool {
        let checks = self.arms.iter().filter(|arm| arm.next_number > 1 + arm.failures).count();
        let wanted = match self.has_few_values() && !self.is_noisy {
            true => REPEATS_OF_FEW_VALUES.min(self.pulls / 2),
            false => (self.pulls.max(1).ilog2() as usize).saturating_sub(2),
        };
        checks < wanted
    }

    pub(super) fn scored(&self) -> impl Iterator<Item = usize> {
        (0..self.arms.len()).filter(|&arm| self.arms[arm].is_scored())
    }
}

impl Index<usize> for Tried {
    type Output = Trial;

    fn index(&self, arm: usize) -> &Trial {
        &self.arms[arm]
    }
}
