//! An open search whose pulls report steps: which pulls may be stopped, and what a stopped one leaves behind.

use super::acquisition::Proposal;
use super::cost::Costs;
use super::forecast::{self, Forecast, Thresholds};
use super::tuner::Tuner;
use crate::bandit::{Chooser, Pull, Variation};

/// The first arms run to their ends, to show what curves look like: as many as this share of the budget pays for, and
/// at most so many.
const LEARNING_SHARE: f64 = 0.15;
const MOST_LEARNING_ARMS: f64 = 2.0;
/// A repeat that matches the first pull at so many rungs is taken to match it throughout.
const RUNGS_OF_A_CHECK: usize = 3;
/// Such checks are made once this share of the budget has gone, which is in time to spare an exact search its final.
const CHECKING_FROM: f64 = 0.5;
/// An arm with more pulls is not checked, so that checks which end without an answer do not go on for ever.
const MOST_PULLS_OF_A_CHECKED_ARM: usize = 3;

/// The least reward with which a pull goes on at a rung is given by one of these.
enum Stopping<'a> {
    Never,
    /// It is stopped at this rung however well it does, to be compared with the rest of its batch.
    AlwaysAt(usize),
    Below(&'a [Option<f64>]),
}

impl Tuner {
    /// Says, before the first pull, that a whole pull has so many steps.
    pub(crate) fn with_max_steps(mut self, max_steps: u64, are_pulls_limited: bool) -> Self {
        (self.history.max_steps, self.history.rungs) = (max_steps, forecast::rungs(max_steps));
        (self.covers, self.scouting.may_batch) = (Some(false), !are_pulls_limited);
        self
    }

    /// Takes in the curves that have come since the last call.
    pub(super) fn update_forecast(&mut self) {
        if self.history.rungs.is_empty() || self.forecast.pulls == self.history.pulls {
            return;
        }
        let forecast = Forecast::new(&self.history, None);
        for (arm, &reward) in self.history.arms.iter_mut().zip(&forecast.rewards) {
            arm.forecast = reward.filter(|_| arm.is_stopped());
        }
        self.forecast = forecast;
    }

    /// Whether the arm with this number comes late enough to be stopped.
    pub(super) fn may_stop(&self, arm: usize) -> bool {
        let limits = self.ledger.limits();
        let affordable = || LEARNING_SHARE / Costs::fit(&self.domain, &self.history, &limits).mean_logarithm.exp();
        let is_past_learning = || arm as f64 >= MOST_LEARNING_ARMS || arm as f64 >= affordable().round();
        self.forecast.best.is_some() && is_past_learning()
    }

    /// What steps add to the explorer's proposals: short checks for noise, scouts, and second chances for stopped arms.
    pub(super) fn next_with_steps(&mut self) -> Option<Proposal> {
        self.history.rungs.first()?;
        self.arm_to_check().or_else(|| self.last_resort()).map(Proposal::Again).or_else(|| self.next_scout())
    }

    /// Once every arm has been tried, any stopped one that the lenient thresholds would spare gets a whole pull.
    fn last_resort(&self) -> Option<usize> {
        let is_spared = |arm| Forecast::would_spare(arm, &self.forecast.lenient);
        if self.can_propose() { None } else { self.history.arms.iter().position(is_spared) }
    }

    fn arm_to_check(&self) -> Option<usize> {
        let is_late = self.ledger.share_gone() >= CHECKING_FROM || !self.can_propose();
        let is_due = is_late && !self.history.repeats.seem_exact();
        self.leader().filter(|&arm| {
            let is_free = self.history[arm].in_flight == 0 && self.history[arm].finished <= MOST_PULLS_OF_A_CHECKED_ARM;
            is_due && is_free && self.history.rungs.len() > RUNGS_OF_A_CHECK && self.can_check_briefly(arm)
        })
    }

    /// Only a whole pull shows whether a goal's number varies. Nor does a flat start, or one that other arms share, say
    /// anything about the noise of later steps.
    fn can_check_briefly(&self, arm: usize) -> bool {
        let history = &self.history;
        let is_open_question = !history.repeats.are_noisy() && history.repeats.variation(arm) == Variation::Unknown;
        let Some(start @ [.., last]) = history[arm].curve.get(..RUNGS_OF_A_CHECK) else { return false };
        let is_its_own =
            || history.arms.iter().filter(|other| other.curve.get(RUNGS_OF_A_CHECK - 1) == Some(last)).count() == 1;
        is_open_question
            && history[arm].is_scored()
            && history.goals.is_empty()
            && self.settling.is_none()
            && start.windows(2).all(|pair| pair[0] != pair[1])
            && is_its_own()
    }

    /// An arm that has a score is never stopped for being poor.
    fn stopping<'a>(&self, pull: Pull, forecast: &'a Forecast) -> Stopping<'a> {
        let (history, arm) = (&self.history, &self.history[pull.arm]);
        let is_first = arm.next_number == arm.first_number + 1;
        // The best of a batch runs to its end, since only that can show that fast starters end poorly.
        let is_batching = self.scouting.is_batching(history);
        let is_revived_scout = arm.is_scout && arm.is_stopped() && self.can_propose() && !is_batching;
        let may_stop = (is_first || is_revived_scout) && self.settling.is_none() && self.may_stop(pull.arm);
        match forecast.batch_rung(history) {
            _ if !may_stop => Stopping::Never,
            Some(rung) if arm.is_scout && is_batching => Stopping::AlwaysAt(rung),
            _ => Stopping::Below(if arm.is_scout { &forecast.strict } else { &forecast.lenient }),
        }
    }

    /// For the pull that was just asked for.
    pub(crate) fn thresholds(&self, pull: Pull) -> Thresholds {
        let (history, arm) = (&self.history, &self.history[pull.arm]);
        // It must not be stopped for trailing arms that it does not compete with.
        let against = |rival: usize| Forecast::new(history, Some(&history[rival]));
        let own_forecast = (!history.goals.is_empty()).then(|| self.rival(pull.arm).map(against).unwrap_or_default());
        let forecast = own_forecast.as_ref().unwrap_or(&self.forecast);
        let stopping = self.stopping(pull, forecast);
        let least = |rung: usize| match stopping {
            Stopping::Never => None,
            // JSON has no infinity.
            Stopping::AlwaysAt(last) => (rung == last).then_some(f64::MAX),
            // A second pull has earned its way past the rungs that the first reached.
            Stopping::Below(least) => *least.get(rung).filter(|_| rung >= arm.curve.len())?,
        };
        let earlier = arm.curve.get(..RUNGS_OF_A_CHECK).filter(|_| self.can_check_briefly(pull.arm));
        Thresholds {
            rungs: history.rungs.iter().enumerate().map(|(rung, &step)| (step, least(rung))).collect(),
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
