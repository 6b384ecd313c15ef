//! The ask-and-tell loop that every strategy runs in.

use std::collections::BTreeSet;

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::chooser::{Chooser, Decision, public_methods};
use super::confidence::{StoppingRule, Test};
use super::failures::{FailureTracker, Field, Outage, Reward};
use super::history::History;
use super::ledger::{Ledger, Resource};
use super::options::{Failures, Options, SetupError};
use super::pull::{ArmSummary, Ask, Finish, Pull};
use super::repeats::{Repeats, Variation};
use super::strategy::{self, Strategy};
use super::verdict::{self, Verdict};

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
    /// The order of the first turns while the resources seem too little to give every arm one.
    sample: Vec<usize>,
    failures: Failures,
    tracker: FailureTracker,
    repeats: Repeats,
    /// Pulls, by arm and number, that an earlier process started and never finished. They are handed out first.
    lost: BTreeSet<(usize, u64)>,
    /// The strategy's count of phases when its decisions were last taken.
    phases_noted: u64,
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
            sample: Vec::new(),
            failures: options.failures,
            tracker: FailureTracker::new(Field::Listed, arms, options),
            repeats: repeats(&vec![Variation::Varies; arms]),
            lost: BTreeSet::new(),
            phases_noted: 0,
        })
    }

    /// Says, before the first pull, what is known of whether each arm's reward varies.
    pub(crate) fn with_variations(self, variations: &[Variation]) -> Self {
        Self { repeats: repeats(variations), ..self }
    }

    /// Has the arms get their first turns in this order whenever the resources seem too little for all of them.
    pub(crate) fn with_sample(self, sample: Vec<usize>) -> Self {
        Self { sample, ..self }
    }

    /// Replaces the tracker of failures, before the first pull.
    pub(crate) fn with_tracker(self, tracker: FailureTracker) -> Self {
        Self { tracker, ..self }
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
        let lost = self.lost.first().copied();
        let chosen = match self.held_up.take() {
            _ if let Some((arm, _)) = lost => Some(arm),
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
        let number = self.lost.pop_first().map_or_else(|| self.start(arm), |(_, number)| number);
        Ask::Pull(Pull { arm, number })
    }

    fn start(&mut self, arm: usize) -> u64 {
        let number = self.history.start(arm);
        self.strategy.started(arm, &self.history);
        number
    }

    fn choose(&mut self) -> Option<usize> {
        if let Some(arm) = self.tracker.probe() {
            return Some(arm);
        }
        let arms = &self.history.arms;
        if self.first_looks < arms.len()
            && !self.ledger.pays_for(arms.len())
            && let Some(&arm) = self.sample.iter().find(|&&arm| arms[arm].started == 0)
        {
            return Some(arm);
        }
        while self.first_looks < self.history.arms.len() {
            self.first_looks += 1;
            if self.history.arms[self.first_looks - 1].started == 0 {
                return Some(self.first_looks - 1);
            }
        }
        // Until some arm works, each has one pull out at a time, since all of them may be hanging or broken.
        let must_wait = self.history.scored == 0 && self.failures != Failures::Retire;
        self.tracker
            .retry()
            .or_else(|| if must_wait { None } else { self.strategy.choose(&self.history, &self.ledger) })
    }

    /// Reports a pull, in any order, with one amount for each resource. No reward, or one that is not finite, is a
    /// failure: what it consumed still counts, and [`Options::failures`] says what becomes of its arm.
    ///
    /// # Panics
    ///
    /// If the arm has no pull in flight, or `consumption` has the wrong length.
    pub fn tell(&mut self, pull: Pull, reward: Option<f64>, consumption: &[f64]) {
        self.hear(pull, Reward::new(reward, self.failures), consumption);
    }

    /// Takes in a pull, and gives the arms that are retired on account of it.
    pub(crate) fn hear_and_retire(&mut self, pull: Pull, reward: Reward, consumption: &[f64]) -> Vec<usize> {
        if !self.is_retired(pull.arm) {
            self.repeats.hear(pull.arm, reward.value());
        }
        self.history.finish(pull.arm, pull.number, reward.value());
        let retired = self.tracker.hear(pull, reward);
        retired.iter().for_each(|&arm| self.history.retire(arm));
        self.ledger.settle(pull.arm, consumption);
        self.strategy.observe(pull, reward.value(), &self.history);
        if let Some(rule) = &mut self.stopping_rule {
            self.confident =
                self.strategy.leader(&self.history).is_some_and(|leader| rule.is_met(&self.history, leader));
        }
        retired
    }

    /// Says how much of a resource is left, when something other than the told pulls has used it.
    pub fn set_remaining(&mut self, resource: usize, remaining: f64) {
        self.ledger.set_remaining(resource, remaining);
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
        self.verdict_among(|_| true)
    }

    /// The same, as if only these arms had taken part. The leader must be among them.
    pub(crate) fn verdict_among(&self, takes_part: impl Fn(&usize) -> bool) -> Verdict {
        verdict::judge(&self.history, &Vec::from_iter(self.ranking().into_iter().filter(takes_part)), self.within)
    }

    /// The leader, if [`Options::confidence`] of this much would stop the search now. This goes through every reward.
    pub(crate) fn certain_leader(&self, confidence: f64) -> Option<usize> {
        let arms = self.history.arms.len();
        let mut rule = StoppingRule::new(Test::new(confidence, self.within, arms), arms);
        self.leader().filter(|&leader| rule.is_met(&self.history, leader))
    }
}

impl Chooser for Bandit {
    public_methods!();

    fn hear(&mut self, pull: Pull, reward: Reward, consumption: &[f64]) {
        self.hear_and_retire(pull, reward, consumption);
    }

    fn ledger(&mut self) -> &mut Ledger {
        &mut self.ledger
    }

    fn replan(&mut self) {
        self.strategy.replan(&self.history);
    }

    fn take_decisions(&mut self) -> Vec<Decision> {
        let begun = self.strategy.phases_begun();
        let is_new = std::mem::replace(&mut self.phases_noted, begun) != begun;
        is_new.then(|| self.strategy.save_phase()).flatten().map(Decision::Phase).into_iter().collect()
    }

    fn restore_decision(&mut self, decision: &Decision) {
        if let Decision::Phase(phase) = decision {
            self.strategy.restore_phase(phase, &self.history);
        }
    }

    fn restore_pull(&mut self, Pull { arm, number }: Pull) -> bool {
        while self.history.arms[arm].started <= number {
            let started = self.start(arm);
            self.lost.insert((arm, started));
            if started > 0 {
                self.strategy.pass_turn();
            }
        }
        let is_new = self.lost.remove(&(arm, number));
        if is_new {
            self.ledger.reserve(arm);
        }
        is_new
    }

    fn finish_restoring(&mut self) {
        self.phases_noted = self.strategy.phases_begun();
        self.strategy.catch_up(&self.history, &self.ledger);
    }

    fn awaited_resource(&self) -> Option<usize> {
        self.held_up.map(|(_, resource)| resource)
    }

    fn outage(&self) -> Option<Outage> {
        self.tracker.outage()
    }

    fn repeats(&self) -> &Repeats {
        &self.repeats
    }

    fn can_propose(&self) -> bool {
        false
    }

    fn unjudged(&self) -> usize {
        self.history.arms.len() - self.history.scored - self.history.retired
    }

    fn is_retired(&self, arm: usize) -> bool {
        self.history.arms[arm].failed
    }

    fn alive_arms(&self) -> Box<dyn Iterator<Item = usize> + '_> {
        let is_alive = |&arm: &usize| !self.is_retired(arm) && self.strategy.left_in_phase(arm).is_none();
        Box::new((0..self.history.arms.len()).filter(is_alive))
    }

    fn phase(&self) -> Option<(usize, usize)> {
        self.phase()
    }

    fn mean(&self, arm: usize) -> f64 {
        self.history.means[arm]
    }
}

fn repeats(variations: &[Variation]) -> Repeats {
    let mut repeats = Repeats::among(variations);
    variations.iter().for_each(|&variation| repeats.add_arm(variation));
    repeats
}

/// Student's 95% interval for the mean of `count` rewards, at least two.
pub(crate) fn interval(mean: f64, variance: f64, count: u64) -> Option<[f64; 2]> {
    // Beyond a thousand degrees of freedom the quantile moves by a thousandth, and solving for it gets slow.
    let quantile = StudentsT::new(0.0, 1.0, (count - 1).min(1000) as f64).ok()?.inverse_cdf(0.975);
    let half_width = quantile * (variance / count as f64).sqrt();
    half_width.is_finite().then_some([mean - half_width, mean + half_width])
}
