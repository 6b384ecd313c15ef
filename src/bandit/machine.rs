//! The ask-and-tell loop that every strategy runs in.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::confidence::{StoppingRule, Test};
use super::history::History;
use super::ledger::{Ledger, Resource};
use super::options::{Failures, Options, SetupError};
use super::pull::Pull;
use super::strategy::{self, Strategy};
use super::triage::{Call, Triage};
use super::verdict::{self, Verdict};

/// What to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ask {
    /// Make this pull, and [`tell`](Bandit::tell) its outcome.
    Pull(Pull),
    /// Ask again after telling a pull that is in flight.
    Wait,
    /// The search is over.
    Done(Finish),
}

/// Why a search is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finish {
    /// The resource at this place in the list cannot pay for another pull.
    Spent(usize),
    /// [`Options::confidence`] was reached.
    Confident,
    /// Every arm has failed.
    AllFailed,
    /// An open search has no arm left to propose, and its rewards do not vary.
    Exhausted,
}

/// What is known of one arm.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ArmSummary {
    /// The pulls that gave a reward.
    pub pulls: u64,
    /// Their mean.
    pub mean: Option<f64>,
    /// A Student t interval for the mean, from two pulls on.
    pub ci95: Option<[f64; 2]>,
    /// The pulls that failed before it was retired, if it was.
    pub failures: u64,
    /// Whether it was retired for failing.
    pub failed: bool,
    /// The phase, from 1, at whose end the strategy dropped it.
    pub left_in_phase: Option<usize>,
}

/// A search for the arm with the highest mean reward. It is a pure function of the calls made on it.
///
/// Every arm is first pulled once, in order, as far as the resources allow.
#[derive(Debug)]
pub struct Bandit {
    history: History,
    ledger: Ledger,
    strategy: Box<dyn Strategy>,
    stopping_rule: Option<StoppingRule>,
    within: f64,
    confident: bool,
    /// The arm whose turn it is, and the resource that it waits for.
    held_up: Option<(usize, usize)>,
    /// How many arms have had their first turn.
    first_looks: usize,
    /// None if every failure retires its arm.
    triage: Option<Triage>,
}

impl Bandit {
    /// A search over `arms` arms. With no resources it ends only by [`Options::confidence`].
    pub fn new(arms: usize, resources: &[Resource], options: &Options) -> Result<Self, SetupError> {
        if arms == 0 {
            return Err(SetupError("there are 0 arms; a search needs at least one".into()));
        }
        options.check()?;
        let test = options.confidence.map(|confidence| Test::new(confidence, options.within, arms));
        Ok(Self {
            history: History::new(arms, options.shared_splits),
            ledger: Ledger::new(arms, resources)?,
            strategy: strategy::new(arms, options, test),
            stopping_rule: test.map(|test| StoppingRule::new(test, arms)),
            within: options.within,
            confident: false,
            held_up: None,
            first_looks: 0,
            triage: match options.failures {
                Failures::Retire => None,
                Failures::Tolerate => Some(Triage::new(arms, None)),
                Failures::TolerateUpTo(rate) => Some(Triage::new(arms, Some(rate))),
            },
        })
    }

    /// The next thing to do. A pull that is handed out reserves its share of the resources until it is told.
    pub fn ask(&mut self) -> Ask {
        if self.history.retired == self.history.arms.len() {
            return Ask::Done(Finish::AllFailed);
        }
        if self.confident {
            return Ask::Done(Finish::Confident);
        }
        if let Some(resource) = self.ledger.elapsed(1.0) {
            return Ask::Done(Finish::Spent(resource));
        }
        let chosen = match self.held_up.take() {
            Some((arm, _)) if !self.history.arms[arm].failed => Some(arm),
            _ => self.choose(),
        };
        let Some(arm) = chosen else {
            return Ask::Wait;
        };
        if let Some(resource) = self.ledger.lacking(arm, 1.0) {
            self.held_up = Some((arm, resource));
            return if self.ledger.in_flight() > 0 { Ask::Wait } else { Ask::Done(Finish::Spent(resource)) };
        }
        self.ledger.reserve(arm);
        let number = self.history.start(arm);
        self.strategy.started(arm, &self.history);
        Ask::Pull(Pull { arm, number })
    }

    fn choose(&mut self) -> Option<usize> {
        if let Some(arm) = self.triage.as_mut().and_then(|triage| triage.probe(&self.history)) {
            return Some(arm);
        }
        if self.first_looks < self.history.arms.len() {
            self.first_looks += 1;
            return Some(self.first_looks - 1);
        }
        match self.triage.as_mut().map_or(Call::Strategy, |triage| triage.call(&self.history)) {
            Call::Strategy => self.strategy.choose(&self.history, &self.ledger),
            Call::Pull(arm) => Some(arm),
            Call::Wait => None,
        }
    }

    /// Reports a pull, in any order, with one amount for each resource. No reward, or one that is not finite, is a
    /// failure: what it consumed still counts, and by default that arm is pulled no more and never wins. See
    /// [`Options::failures`].
    ///
    /// # Panics
    ///
    /// If the arm has no pull in flight, or `consumption` has the wrong length.
    pub fn tell(&mut self, pull: Pull, reward: Option<f64>, consumption: &[f64]) {
        let reward = reward.filter(|reward| reward.is_finite());
        self.history.finish(pull.arm, pull.number, reward);
        match &mut self.triage {
            Some(triage) if !self.history.arms[pull.arm].failed => {
                triage.hear(pull.arm, reward.is_some(), &mut self.history);
            }
            None if reward.is_none() => self.history.retire(pull.arm),
            _ => {}
        }
        self.settle(pull, reward, consumption);
    }

    /// Reports a failure that retires its arm, whatever is tolerated.
    pub(crate) fn tell_fatal(&mut self, pull: Pull, consumption: &[f64]) {
        self.history.finish(pull.arm, pull.number, None);
        self.history.retire(pull.arm);
        self.settle(pull, None, consumption);
    }

    fn settle(&mut self, pull: Pull, reward: Option<f64>, consumption: &[f64]) {
        if let Some(triage) = &mut self.triage {
            triage.retire_exhausted(&mut self.history);
        }
        self.ledger.settle(pull.arm, consumption);
        self.strategy.observe(pull, reward, &self.history);
        if let Some(rule) = &mut self.stopping_rule {
            self.confident =
                self.strategy.leader(&self.history).is_some_and(|leader| rule.is_met(&self.history, leader));
        }
    }

    /// Says how much of a resource is left, when something other than the told pulls has used it.
    pub fn set_remaining(&mut self, resource: usize, remaining: f64) {
        self.ledger.set_remaining(resource, remaining);
    }

    /// Carries on under larger limits, one for each resource, with every pull so far.
    pub(crate) fn raise_limits(&mut self, limits: impl Iterator<Item = f64>) {
        for (resource, limit) in limits.enumerate() {
            self.ledger.set_limit(resource, limit);
        }
        self.strategy.replan(&self.history);
    }

    /// How much of a resource is used.
    pub fn used(&self, resource: usize) -> f64 {
        self.ledger.used(resource)
    }

    /// The arm to recommend now. None until some arm has a reward and is not retired.
    pub fn leader(&self) -> Option<usize> {
        self.strategy.leader(&self.history)
    }

    /// Whether the leader is only a stand-in: `dsh` recommends nothing until it has finished a pass.
    pub fn is_provisional(&self) -> bool {
        self.strategy.is_provisional(&self.history)
    }

    /// The current phase, from 1, and the number of phases, for a strategy that has them.
    pub fn phase(&self) -> Option<(usize, usize)> {
        self.strategy.phase()
    }

    /// The arms that have neither failed nor been dropped.
    pub fn alive(&self) -> usize {
        self.alive_arms().count()
    }

    pub(crate) fn alive_arms(&self) -> impl Iterator<Item = usize> {
        (0..self.history.arms.len()).filter(|&arm| !self.is_retired(arm) && self.strategy.left_in_phase(arm).is_none())
    }

    pub(crate) fn is_retired(&self, arm: usize) -> bool {
        self.history.arms[arm].failed
    }

    /// How many arms have neither a score nor been retired.
    pub(crate) fn unjudged(&self) -> usize {
        self.history.arms.len() - self.history.scored - self.history.retired
    }

    /// Every arm: the leader, then by how long each stayed in and by mean, then the untried, then the failed.
    pub fn ranking(&self) -> Vec<usize> {
        let (leader, arms) = (self.leader(), &self.history.arms);
        let tier = |arm: usize| {
            let stayed = std::cmp::Reverse(self.strategy.left_in_phase(arm).unwrap_or(usize::MAX));
            (Some(arm) != leader, arms[arm].failed, arms[arm].count == 0, stayed)
        };
        let mut ranking: Vec<usize> = (0..arms.len()).collect();
        ranking.sort_by(|&a, &b| tier(a).cmp(&tier(b)).then(self.history.means[b].total_cmp(&self.history.means[a])));
        ranking
    }

    /// What is known of one arm.
    pub fn arm(&self, index: usize) -> ArmSummary {
        let arm = &self.history.arms[index];
        let ci95 = arm.variance().and_then(|variance| interval(arm.mean, variance, arm.count));
        let mean = (arm.count > 0).then_some(arm.mean);
        ArmSummary {
            pulls: arm.count,
            mean,
            ci95,
            failures: arm.failures,
            failed: arm.failed,
            left_in_phase: self.strategy.left_in_phase(index),
        }
    }

    /// How sure the leader is. This goes through every reward, so call it at the end rather than after each pull.
    pub fn verdict(&self) -> Verdict {
        verdict::judge(&self.history, &self.ranking(), self.within, self.triage.is_some())
    }

    /// The leader, if [`Options::confidence`] of this much would stop the search now. This goes through every reward.
    pub(crate) fn certain_leader(&self, confidence: f64) -> Option<usize> {
        let arms = self.history.arms.len();
        let mut rule = StoppingRule::new(Test::new(confidence, self.within, arms), arms);
        self.leader().filter(|&leader| rule.is_met(&self.history, leader))
    }

    /// The resource that the next pull is waiting for.
    pub(crate) fn awaited_resource(&self) -> Option<usize> {
        self.held_up.map(|(_, resource)| resource)
    }

    /// An arm's mean, or minus infinity if it cannot win.
    pub(crate) fn mean(&self, arm: usize) -> f64 {
        self.history.means[arm]
    }
}

/// Student's 95% interval for the mean of `count` rewards, at least two.
pub(crate) fn interval(mean: f64, variance: f64, count: u64) -> Option<[f64; 2]> {
    // Beyond a thousand degrees of freedom the quantile moves by a thousandth, and solving for it gets slow.
    let quantile = StudentsT::new(0.0, 1.0, (count - 1).min(1000) as f64).ok()?.inverse_cdf(0.975);
    let half_width = quantile * (variance / count as f64).sqrt();
    half_width.is_finite().then_some([mean - half_width, mean + half_width])
}
