//! The end of a search: a strategy settles the finalists on fresh splits, and the winner is measured on yet others.

use std::collections::BTreeMap;

use crate::bandit::{ArmSummary, Ask, Bandit, Chooser, FailureTracker, Field, Finish, Options, Pull, Resource, Reward};

/// The share of the budget that measures the winner, if that pays for two pulls.
const MEASURING_SHARE: f64 = 0.04;

/// A strategy's search over some of the arms, on splits that no arm has had.
#[derive(Debug)]
pub(super) struct Round {
    /// In the order of the bandit's arms, the favourite first.
    pub(super) arms: Vec<usize>,
    places: BTreeMap<usize, usize>,
    pub(super) bandit: Bandit,
    first_number: u64,
    /// The shares of the whole budget at which it starts and ends.
    span: [f64; 2],
}

impl Round {
    /// There must be an arm, and the options must have been checked.
    pub(super) fn new(arms: &[usize], first_number: u64, span: [f64; 2], options: &Options, is_format_2: bool) -> Self {
        // A lone arm has no rival to beat, and would be the best with confidence at once.
        let options = Options { confidence: options.confidence.filter(|_| arms.len() > 1), ..options.clone() };
        let bandit = Bandit::new(arms.len(), &[Resource::metered(1.0)], &options).expect("the set-up was checked");
        let places = arms.iter().enumerate().map(|(place, &arm)| (arm, place)).collect();
        let (field, shared_splits) =
            if is_format_2 { (Field::Listed, false) } else { (Field::Finalists, options.shared_splits) };
        let bandit = bandit.with_tracker(FailureTracker::new(field, arms.len(), &Options { shared_splits, ..options }));
        Self { arms: arms.to_vec(), places, bandit, first_number, span }
    }

    /// `spent` is the share of the whole budget that has gone.
    pub(super) fn ask(&mut self, spent: f64) -> Ask {
        let [start, end] = self.span;
        if spent >= end {
            return Ask::Done(Finish::Spent(0));
        }
        self.bandit.set_remaining(0, 1.0 - (spent - start).max(0.0) / (end - start));
        match self.bandit.ask() {
            Ask::Pull(Pull { arm, number }) => {
                Ask::Pull(Pull { arm: self.arms[arm], number: self.first_number + number })
            }
            other => other,
        }
    }

    /// The pull as its bandit numbers it. None if it is from before this round.
    pub(super) fn own(&self, pull: Pull) -> Option<Pull> {
        Some(Pull { arm: self.place(pull.arm)?, number: pull.number.checked_sub(self.first_number)? })
    }

    pub(super) fn place(&self, arm: usize) -> Option<usize> {
        self.places.get(&arm).copied()
    }

    /// Gives the arms that have been retired, or None if the pull is from before this round.
    pub(super) fn hear(&mut self, pull: Pull, reward: Reward, cost: f64) -> Option<Vec<usize>> {
        let retired = self.bandit.hear_and_retire(self.own(pull)?, reward, &[cost]);
        Some(retired.into_iter().map(|place| self.arms[place]).collect())
    }

    /// What this round's pulls say of an arm that is in it.
    pub(super) fn summary(&self, arm: usize) -> Option<ArmSummary> {
        self.place(arm).map(|place| self.bandit.arm(place))
    }

    /// The order in which the arms came stands until the favourite has been heard from.
    fn has_begun(&self) -> bool {
        self.bandit.mean(0).is_finite() || self.bandit.is_retired(0)
    }

    pub(super) fn leader(&self) -> usize {
        self.arms[self.bandit.leader().filter(|_| self.has_begun()).unwrap_or(0)]
    }

    pub(super) fn ranking(&self) -> Vec<usize> {
        if !self.has_begun() {
            return self.arms.clone();
        }
        self.bandit.ranking().into_iter().map(|place| self.arms[place]).collect()
    }
}

/// The share of the budget at which a final ends, if its favourite has this cost.
pub(super) fn end(cost: f64, dearest_repeat: f64) -> f64 {
    if cost > dearest_repeat { 1.0 } else { 1.0 - MEASURING_SHARE.max(2.0 * cost) }
}

/// How many arms, of these costs in order, can share `room` so that each of k finalists has k pulls. At least one.
pub(super) fn size(costs: &[f64], room: f64) -> usize {
    let fits = |count: &usize| *count as f64 * costs[..*count].iter().sum::<f64>() <= room;
    (2..=costs.len()).take_while(fits).last().unwrap_or(1)
}
