//! An open search with goals: hearing the numbers that pulls report, and judging which arms meet their bounds.
//!
//! That judgement rests on an arm's own pulls, and not on a model of its neighbours.

use super::front;
use super::goal::{Feasibility, Goal};
use super::history::History;
use super::tuner::Tuner;
use crate::bandit::Variation;

/// Judging every arm anew after each pull would take longer than quick pulls do. A pull pays for about so many.
const ARMS_JUDGED_PER_PULL: usize = 100;

impl History {
    fn judge(&mut self, arm: usize) {
        let may_vary = self.repeats.variation(arm) != Variation::Never;
        self.arms[arm].feasibility = Feasibility::of(&self.arms[arm].numbers, &self.goals, may_vary);
    }

    /// Pools the noise of all arms, and judges each by it.
    fn judge_all(&mut self) {
        for (place, goal) in self.goals.iter_mut().enumerate() {
            let repeated = || self.arms.iter().map(|arm| &arm.numbers[place]).filter(|own| own.count > 1.0);
            let freedom: f64 = repeated().map(|own| own.count - 1.0).sum();
            goal.noise = repeated().map(|own| goal.warped_scatter(own)).sum::<f64>() / freedom.max(1.0);
        }
        (0..self.arms.len()).for_each(|arm| self.judge(arm));
    }
}

impl Tuner {
    /// Says, before the first pull, what is asked of the numbers that pulls report.
    pub(crate) fn with_goals(mut self, goals: Vec<Goal>) -> Self {
        self.history.goals = goals;
        self
    }

    /// Takes in a value for each goal, just before the reward of the pull that gave them.
    pub(crate) fn hear_numbers(&mut self, arm: usize, values: &[Option<f64>]) {
        let history = &mut self.history;
        for ((goal, own), value) in history.goals.iter_mut().zip(&mut history.arms[arm].numbers).zip(values) {
            value.iter().for_each(|&value| goal.hear(value, own));
            if own.scatter > 0.0 {
                // Arms must then be repeated, even if their rewards are exact.
                history.repeats.note_variation();
            }
        }
        if history.pulls.is_multiple_of(1 + history.arms.len() / ARMS_JUDGED_PER_PULL) {
            history.judge_all();
        } else {
            history.judge(arm);
        }
    }

    /// The arm that this one must beat to matter: the best that meets the bounds, and that has no more of any traded
    /// number than this one may well have.
    pub(super) fn rival(&self, arm: usize) -> Option<usize> {
        let history = &self.history;
        let cap = match history.trade_off() {
            Some(place) => {
                let own = self.explorer.surrogate.numbers.get(place)?.at(&history[arm].position);
                own.mean - own.deviation
            }
            None => f64::INFINITY,
        };
        let competes = |&other: &usize| history[other].is_feasible() && history.warped_trade(&history[other]) <= cap;
        history.scored().filter(competes).min_by(|&a, &b| history.order_by_means(a, b))
    }

    /// Brings the judgements and the model up to the last pull, and finds any front. No pull may follow.
    pub(crate) fn conclude_goals(&mut self) {
        self.history.judge_all();
        if let Some(fit) = self.explorer.surrogate.refit(&self.history).filter(|_| self.history.trade_off().is_some()) {
            self.front = front::of(&self.history, &fit, &self.adjusted_means());
        }
    }

    /// That of a trade-off which has been concluded, with the least number first.
    pub(crate) fn front(&self) -> &[usize] {
        &self.front
    }

    /// An arm's mean of each goal's number.
    pub(crate) fn numbers(&self, arm: usize) -> impl Iterator<Item = Option<f64>> {
        self.history[arm].numbers.iter().map(|own| (own.count > 0.0).then_some(own.mean))
    }

    /// Whether its means are within any bounds, be that by chance or not.
    pub(crate) fn seems_within_bounds(&self, arm: usize) -> bool {
        self.history[arm].seems_feasible()
    }

    /// Whether it has a score, and its pulls show that it meets any bounds.
    pub(crate) fn meets_bounds(&self, arm: usize) -> bool {
        self.history[arm].is_feasible()
    }
}
