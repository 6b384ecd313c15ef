//! An open search whose pulls report steps: which pulls may be stopped, and what a stopped one leaves behind.

use super::cost::Costs;
use super::forecast::{self, Forecast, Thresholds};
use super::tuner::Tuner;
use crate::bandit::{Pull, Variation};

/// The first arms run to their ends, to show what curves look like: as many as this share of the budget pays for, and
/// at most so many.
const LEARNING_SHARE: f64 = 0.15;
const MOST_LEARNING_ARMS: f64 = 3.0;
/// A repeat that matches the first pull at so many rungs is taken to match it throughout.
const RUNGS_OF_A_CHECK: usize = 3;
/// Scouting pays only if a stopped pull costs less than this share of a whole one.
const DEAREST_STOPPED_PULL: f64 = 0.5;

impl Tuner {
    /// Says, before the first pull, that a whole pull has so many steps.
    pub(crate) fn with_max_steps(mut self, max_steps: u64) -> Self {
        (self.history.max_steps, self.history.rungs) = (max_steps, forecast::rungs(max_steps));
        self.covers = Some(false);
        self
    }

    /// Takes in the curves that have come since the last call.
    pub(super) fn update_forecast(&mut self) {
        if self.history.rungs.is_empty() || self.forecast.0 == self.history.pulls {
            return;
        }
        let forecast = Forecast::new(&self.history, None);
        for (arm, &reward) in self.history.arms.iter_mut().zip(&forecast.rewards) {
            arm.forecast = reward.filter(|_| arm.is_stopped());
        }
        self.forecast = (self.history.pulls, forecast);
    }

    /// Whether the arm with this number comes late enough to be stopped.
    fn may_stop(&self, arm: usize) -> bool {
        let limits = self.ledger.limits();
        let affordable = || LEARNING_SHARE / Costs::fit(&self.domain, &self.history, &limits).mean_logarithm.exp();
        let is_past_learning = || arm as f64 >= MOST_LEARNING_ARMS || arm as f64 >= affordable().round();
        self.forecast.1.best.is_some() && is_past_learning()
    }

    /// Whether starts are so cheap and so telling that many scattered ones beat a few well-chosen ones.
    pub(super) fn may_scout(&self) -> bool {
        let (history, limits) = (&self.history, self.ledger.limits());
        let mean_cost = |is_stopped: bool| {
            let arms = history.arms.iter().filter(|arm| if is_stopped { arm.is_stopped() } else { arm.is_scored() });
            let (cost, pulls) = arms.fold((0.0, 0), |sum, arm| (sum.0 + arm.spent(&limits), sum.1 + arm.finished));
            cost / pulls.max(1) as f64
        };
        self.forecast.1.tells_early(history)
            && self.may_stop(history.arms.len())
            && mean_cost(true) <= DEAREST_STOPPED_PULL * mean_cost(false)
    }

    /// A stopped arm that deserves a whole pull after all, for when no new arm is left.
    pub(super) fn arm_to_revive(&self) -> Option<usize> {
        self.history.arms.iter().position(|arm| {
            arm.is_stopped() && arm.finished == 1 && arm.in_flight == 0 && self.forecast.1.would_spare(arm)
        })
    }

    /// For the pull that was just asked for. Only an arm's first is stopped for being poor.
    pub(crate) fn thresholds(&self, pull: Pull) -> Thresholds {
        let (arm, repeats, has_goals) =
            (&self.history[pull.arm], &self.history.repeats, !self.history.goals.is_empty());
        // It must not be stopped for trailing arms that it does not compete with.
        let against = |rival: usize| Forecast::new(&self.history, Some(&self.history[rival]));
        let own_forecast = has_goals.then(|| self.rival(pull.arm).map(against).unwrap_or_default());
        let forecast = own_forecast.as_ref().unwrap_or(&self.forecast.1);
        let is_first = arm.next_number == arm.first_number + 1 && self.settling.is_none();
        let least = if arm.is_scout { &forecast.strict } else { &forecast.lenient };
        let least = if is_first && self.may_stop(pull.arm) { &least[..] } else { &[] };
        // Only a whole pull shows whether a goal's number varies.
        let is_check = arm.is_scored() && self.settling.is_none() && !repeats.are_noisy() && !has_goals;
        let earlier =
            arm.curve.get(..RUNGS_OF_A_CHECK).filter(|_| is_check && repeats.variation(pull.arm) == Variation::Unknown);
        Thresholds {
            rungs: self
                .history
                .rungs
                .iter()
                .enumerate()
                .map(|(rung, &step)| (step, *least.get(rung).unwrap_or(&None)))
                .collect(),
            best: forecast.best,
            earlier: earlier.unwrap_or_default().to_vec(),
        }
    }

    /// Takes in the steps of a pull, just before its outcome. `end` is its reward if it ran to its end.
    pub(crate) fn hear_steps(&mut self, pull: Pull, steps: &[(u64, f64)], end: Option<f64>) {
        // A rung counts as reached by the first step from there on, or by an earlier end.
        let at = |&rung: &u64| steps.iter().find(|step| step.0 >= rung).map(|step| step.1).or(end);
        let curve = self.history.rungs.iter().map_while(at).take_while(|reward| reward.is_finite()).collect();
        let arm = &mut self.history.arms[pull.arm];
        arm.has_diverged = steps.last().is_some_and(|step| !step.1.is_finite());
        arm.last_share = steps.last().map_or(1, |step| step.0.max(1)) as f64 / self.history.max_steps as f64;
        if arm.rewards.is_empty() {
            arm.curve = curve;
        } else if end.is_none() && curve.len() >= RUNGS_OF_A_CHECK && arm.curve.starts_with(&curve) {
            self.history.repeats.hear(pull.arm, Some(arm.rewards[0].1));
        }
    }
}
