//! The ask-and-tell loop of an open search: explore, settle the finalists, measure the winner.

use super::acquisition::{Budget, Proposal};
use super::cost::Costs;
use super::domain::{Domain, Point};
use super::explorer::Explorer;
use super::finals::{self, Round};
use super::forecast::Forecast;
use super::format2::Format2Failures;
use super::history::{History, ProposedArm, share_of};
use super::scout_turns::Scouting;
use crate::bandit::{
    ArmSummary, Ask, Chooser, Decision, FailureTracker, Field, Finish, Ledger, Options, Outage, Pull, Repeats,
    Resource, Reward, SetupError, Verdict, public_methods,
};

/// The share of the budget that goes to finding good arms, if rewards are noisy. The rest tells them apart.
const EXPLORING_SHARE: f64 = 0.8;
/// A timed search whose pulls take more than this share has so few that a new arm is worth more than a surer score.
const DEAREST_REPEAT: f64 = 0.05;
/// If this many pulls have failed and none has given a reward, the fault is not in the parameters.
const MOST_FRUITLESS_PULLS: usize = 100;
/// A grid's cost is judged after so many pulls, and it is gone through if a pull of each arm takes at most this share.
const PULLS_TO_PRICE_A_GRID: usize = 6;
const COVERING_SHARE: f64 = 0.6;

/// A search for the best arm of a [`Domain`], which proposes arms as it goes. It is a pure function of the calls made
/// on it.
///
/// Arms are numbered from 0 as they are proposed, and [`point`](Self::point) says what each is.
#[derive(Debug)]
pub struct Tuner {
    pub(super) domain: Domain,
    pub(super) options: Options,
    /// The ledger counts by block rather than by arm.
    pub(super) ledger: Ledger,
    pub(super) history: History,
    pub(super) explorer: Explorer,
    /// It hears the pulls that belong to no round.
    tracker: FailureTracker,
    /// It takes the tracker's place while a journal of format 2 is replayed.
    format_2: Option<Format2Failures>,
    decisions: Vec<Decision>,
    /// The round among the finalists.
    pub(super) settling: Option<Round>,
    /// The round of the winner alone, once it is named.
    pub(super) measuring: Option<Round>,
    /// That of a trade-off, once the search is over.
    pub(super) front: Vec<usize>,
    /// Whether every arm of the domain is a finalist. None until that is decided.
    pub(super) covers: Option<bool>,
    pub(super) forecast: Forecast,
    pub(super) scouting: Scouting,
    /// `EXPLORING_SHARE`, or more if pulls have turned out too slow for a final.
    exploring_share: f64,
    /// The resource that the next pull waits for.
    awaited: Option<usize>,
}

impl Tuner {
    /// The options' strategy settles the finalists. [`Resource::at_most_for_arm`] takes the number of a block.
    pub fn new(domain: Domain, resources: &[Resource], options: &Options) -> Result<Self, SetupError> {
        let domain = domain.checked().map_err(SetupError)?;
        options.check()?;
        if resources.is_empty() {
            return Err(SetupError("there are 0 resources; an open search needs a limit to plan by".into()));
        }
        Ok(Self {
            ledger: Ledger::new(domain.blocks.len(), resources)?,
            history: History::new(&domain, resources.len()),
            explorer: Explorer::new(&domain, options.seed, options.shared_splits),
            tracker: FailureTracker::new(Field::Proposed, 0, options),
            format_2: None,
            decisions: Vec::new(),
            settling: None,
            measuring: None,
            front: Vec::new(),
            covers: (!domain.is_grid).then_some(false),
            forecast: Forecast::default(),
            scouting: Scouting::default(),
            exploring_share: EXPLORING_SHARE,
            awaited: None,
            options: options.clone(),
            domain,
        })
    }

    /// The next thing to do. A pull that is handed out reserves its share of the resources until it is told.
    pub fn ask(&mut self) -> Ask {
        self.awaited = None;
        if let Some(resource) = self.ledger.elapsed(1.0) {
            return Ask::Done(Finish::Spent(resource));
        }
        self.update_forecast();
        let ask = if self.settling.is_some() { self.settle() } else { self.explore() };
        if let Ask::Pull(pull) = ask {
            self.start(pull);
        }
        ask
    }

    fn start(&mut self, pull: Pull) {
        self.ledger.reserve(self.point(pull.arm).block);
        self.history.start(pull);
    }

    /// Makes a point the next arm.
    pub(crate) fn add_arm(&mut self, point: Point) -> usize {
        self.tracker.add_arm();
        // It starts on the first split that any arm has passed, since those before may fail every arm.
        let first_number = self.tracker.first_passed_split().unwrap_or(0);
        self.history.add(point, &self.domain, first_number)
    }

    /// Has it choose as the release that wrote journals of format 2 did.
    pub(crate) fn follow_format_2(&mut self) {
        self.format_2 = Some(Format2Failures::default());
    }

    /// Reports a pull, in any order, with one amount for each resource. No reward, or one that is not finite, is a
    /// failure. The search keeps away from arms like one that was retired for failing; see [`Options::failures`].
    ///
    /// # Panics
    ///
    /// If the arm has no pull in flight, or `consumption` has the wrong length.
    pub fn tell(&mut self, pull: Pull, reward: Option<f64>, consumption: &[f64]) {
        self.hear(pull, Reward::new(reward, self.options.failures), consumption);
    }

    /// The round that pulls now belong to, if any.
    fn round(&self) -> Option<&Round> {
        self.measuring.as_ref().or(self.settling.as_ref())
    }

    /// Says how much of a resource is left, when something other than the told pulls has used it.
    pub fn set_remaining(&mut self, resource: usize, remaining: f64) {
        self.ledger.set_remaining(resource, remaining);
    }

    /// Says how long the whole search may take, so that proposing can keep to a small share of that.
    pub(crate) fn set_seconds(&mut self, seconds: f64) {
        self.explorer.seconds = Some(seconds);
    }

    /// How much of a resource is used.
    pub fn used(&self, resource: usize) -> f64 {
        self.ledger.used(resource)
    }

    /// An arm that has been proposed.
    pub fn point(&self, arm: usize) -> &Point {
        &self.history[arm].point
    }

    /// The arm to recommend now. None until some arm has a reward and is not retired.
    pub fn leader(&self) -> Option<usize> {
        let history = &self.history;
        let named = self.round().map(Round::leader).or(self.front.last().copied());
        // The named arm may have turned out to break a bound.
        let finalists = self.settling.iter().filter(|_| !history.goals.is_empty()).flat_map(Round::ranking);
        let modelled = if history.repeats.are_noisy() { &self.explorer.surrogate.ranking[..] } else { &[] };
        let mut favoured = named.into_iter().chain(finalists).chain(modelled.iter().copied());
        let by_means = || history.scored().min_by(|&a, &b| history.order_by_means(a, b));
        favoured.find(|&arm| history[arm].is_feasible()).or_else(by_means)
    }

    fn explore(&mut self) -> Ask {
        let (spent, is_scored) = (self.ledger.share_gone(), self.history.scored().next().is_some());
        if !is_scored && self.history.pulls >= MOST_FRUITLESS_PULLS + self.domain.guesses.len() {
            return self.once_all_are_told(Finish::AllFailed);
        }
        if self.covers.is_none() && is_scored && self.history.pulls >= PULLS_TO_PRICE_A_GRID {
            self.decide_on_covering();
        }
        // A trade-off has no one best arm to settle.
        let has_finalist = self.history.trade_off().is_none() && self.history.arms.iter().any(ProposedArm::is_feasible);
        let needs_final = has_finalist && (self.covers == Some(true) || !self.history.repeats.seem_exact());
        let end = if needs_final { self.exploring_share } else { 1.0 };
        if needs_final && (spent >= end || self.covers == Some(true)) {
            return self.begin_final();
        }
        let budget =
            Budget { limits: &self.ledger.limits(), spent, left: end - spent, dearest_repeat: self.dearest_repeat() };
        let owed = self.tracker.probe().or_else(|| self.tracker.retry()).map(Proposal::Again);
        let owed = owed.or_else(|| self.next_with_steps());
        let Some(proposal) = owed.or_else(|| self.explorer.next(&self.domain, &self.history, &budget)) else {
            let finish = if is_scored { Finish::Exhausted } else { Finish::AllFailed };
            return if needs_final { self.begin_final() } else { self.once_all_are_told(finish) };
        };
        let block = match &proposal {
            Proposal::New(point) | Proposal::Scout(point) => point.block,
            Proposal::Again(arm) => self.point(*arm).block,
        };
        if let Some(refusal) = self.refusal(block) {
            self.explorer.put_back([proposal]);
            return if needs_final && refusal != Ask::Wait { self.begin_final() } else { refusal };
        }
        let arm = match proposal {
            Proposal::New(point) => self.add_arm(point),
            Proposal::Scout(point) => {
                let arm = self.add_arm(point);
                self.history.arms[arm].is_scout = true;
                arm
            }
            Proposal::Again(arm) => arm,
        };
        Ask::Pull(Pull { arm, number: self.history[arm].next_number })
    }

    fn dearest_repeat(&self) -> f64 {
        if self.explorer.seconds.is_some() && self.format_2.is_none() { DEAREST_REPEAT } else { f64::INFINITY }
    }

    fn decide_on_covering(&mut self) {
        let limits = self.ledger.limits();
        let costs = Costs::fit(&self.domain, &self.history, &limits);
        let round: f64 = self.domain.points().map(|point| costs.at(&self.domain.position(&point)).expected).sum();
        let untried = self.domain.points().filter(|point| round <= COVERING_SHARE && !self.history.contains(point));
        let untried = Vec::from_iter(untried);
        self.covers = Some(round <= COVERING_SHARE && self.history.goals.is_empty());
        if self.history.goals.is_empty() {
            for point in untried {
                self.add_arm(point);
            }
        } else {
            // A strategy knows nothing of goals, so every arm gets its look before any final.
            self.explorer.put_back(untried.into_iter().rev().map(Proposal::New));
        }
    }

    fn once_all_are_told(&self, finish: Finish) -> Ask {
        if self.ledger.in_flight() > 0 { Ask::Wait } else { Ask::Done(finish) }
    }

    /// What to say if a pull in this block cannot be paid for.
    fn refusal(&mut self, block: usize) -> Option<Ask> {
        self.awaited = self.ledger.lacking(block, 1.0);
        self.awaited.map(|resource| self.once_all_are_told(Finish::Spent(resource)))
    }

    /// Waiting for the pulls in flight is free unless a resource runs out by itself.
    fn should_wait(&self) -> bool {
        self.ledger.in_flight() > 0 && !self.ledger.is_timed()
    }

    fn decide(&mut self, decision: Decision) {
        self.restore_decision(&decision);
        self.decisions.push(decision);
    }

    /// The first split that no arm has had.
    fn fresh_split(&self) -> u64 {
        self.history.arms.iter().map(|arm| arm.next_number).max().unwrap_or(0)
    }

    /// Some arm must have a score and meet any bounds.
    fn begin_final(&mut self) -> Ask {
        // An exact arm must not be asked for again while its one pull is out.
        if self.should_wait() || (self.history.repeats.seem_exact() && self.ledger.in_flight() > 0) {
            return Ask::Wait;
        }
        let mut arms = self.explorer.surrogate.refit(&self.history).map(|fit| fit.contenders()).unwrap_or_default();
        arms.retain(|&arm| self.history[arm].seems_feasible());
        let limits = self.ledger.limits();
        let costs = Costs::fit(&self.domain, &self.history, &limits);
        let costs: Vec<f64> = arms.iter().map(|&arm| costs.of(&self.history[arm])).collect();
        let end = finals::end(costs[0], self.dearest_repeat());
        if self.covers == Some(true) {
            let is_missing = |arm: &usize| !self.is_retired(*arm) && !arms.contains(arm);
            arms.extend(Vec::from_iter((0..self.history.arms.len()).filter(is_missing)));
        } else {
            arms.truncate(finals::size(&costs, end - self.ledger.share_gone()));
            // Time spent measuring a lone finalist over and over would change nothing, where another arm might.
            let is_hurried = arms.len() == 1 && self.explorer.seconds.is_some();
            if is_hurried && end > self.exploring_share.max(self.ledger.share_gone()) {
                self.exploring_share = end;
                return self.explore();
            }
        }
        let span = [self.ledger.share_gone(), if arms.len() > 1 { end } else { 0.0 }];
        self.decide(Decision::Final { arms, first_split: self.fresh_split(), span });
        self.settle()
    }

    /// The next pull of the final, or of the winner alone.
    fn settle(&mut self) -> Ask {
        // The winner's further pulls may have put a bound in doubt.
        if let Some(round) = &self.measuring
            && let Some(winner) = self.leader().filter(|&leader| leader != round.arms[0])
        {
            self.decide(Decision::Winner { arm: winner, first_split: self.fresh_split() });
        }
        let arms = self.round().map_or(&[][..], |round| &round.arms);
        let is_in_round = |block: &usize| arms.iter().any(|&arm| self.point(arm).block == *block);
        let dear = (0..self.domain.blocks.len()).filter(|&block| self.ledger.lacking(block, 1.0).is_some());
        if let Some(refusal) = dear.filter(is_in_round).min().and_then(|block| self.refusal(block)) {
            return refusal;
        }
        if let Some(round) = &mut self.measuring {
            return round.ask(0.0);
        }
        let spent = self.ledger.share_gone();
        let is_led_within_bounds =
            self.round().is_some_and(|round| self.history[round.leader()].feasibility.shortfall == 0.0);
        let ask = match self.settling.as_mut().map_or(Ask::Wait, |round| round.ask(spent)) {
            Ask::Done(Finish::Confident) if !is_led_within_bounds => Ask::Done(Finish::Spent(0)),
            ask => ask,
        };
        match ask {
            Ask::Done(Finish::Spent(_)) if self.should_wait() => Ask::Wait,
            Ask::Done(Finish::Spent(_)) if let Some(winner) = self.leader() => {
                self.decide(Decision::Winner { arm: winner, first_split: self.fresh_split() });
                self.settle()
            }
            Ask::Done(Finish::Spent(_) | Finish::AllFailed) => {
                self.decide(Decision::Explore);
                self.explore()
            }
            ask => ask,
        }
    }
}

impl Chooser for Tuner {
    public_methods!();

    fn hear(&mut self, pull: Pull, reward: Reward, consumption: &[f64]) {
        // An arm that diverges on a repeat must not keep the mean of its luckier pulls without a mark against it.
        let has_failed =
            reward == Reward::Stopped && self.history[pull.arm].has_diverged && self.history[pull.arm].is_scored();
        let reward = if has_failed { Reward::new(None, self.options.failures) } else { reward };
        self.history.finish(pull, reward, consumption);
        self.ledger.settle(self.point(pull.arm).block, consumption);
        let cost = share_of(consumption, &self.ledger.limits());
        // A finalist whose mean breaks a bound leaves the final as a failed one does, but is not retired.
        let is_out = self.measuring.is_none() && reward.value().is_some() && !self.history[pull.arm].seems_feasible();
        let round = self.measuring.as_mut().or(self.settling.as_mut());
        let mut in_round =
            round.and_then(|round| round.hear(pull, if is_out { Reward::FatalFailure } else { reward }, cost));
        in_round.iter_mut().filter(|_| is_out).for_each(|retired| retired.retain(|&arm| arm != pull.arm));
        let retired = match (&mut self.format_2, reward) {
            (None, _) => {
                let arm = &mut self.history.arms[pull.arm];
                arm.counts_as_worst = !arm.is_scored() && (reward != Reward::Stopped || arm.has_diverged);
                in_round.unwrap_or_else(|| self.tracker.hear(pull, reward))
            }
            (Some(_), Reward::LastingFailure | Reward::FatalFailure) => vec![pull.arm],
            (Some(_), Reward::Failure) if self.settling.is_some() => in_round.unwrap_or_default(),
            (Some(failures), _) => {
                self.explorer.put_back(failures.hear(pull.arm, reward, &mut self.history).map(Proposal::Again));
                Vec::new()
            }
        };
        for arm in retired {
            self.history.arms[arm].retire();
            self.tracker.retire(arm);
        }
        if self.measuring.as_ref().is_some_and(|round| self.history[round.arms[0]].is_retired) {
            self.decide(Decision::Explore);
        }
    }

    fn ledger(&mut self) -> &mut Ledger {
        &mut self.ledger
    }

    fn replan(&mut self) {
        self.exploring_share = EXPLORING_SHARE;
        self.restore_decision(&Decision::Explore);
    }

    fn take_decisions(&mut self) -> Vec<Decision> {
        let mut decisions = std::mem::take(&mut self.decisions);
        if let Some(round) = &mut self.settling {
            let phases = round.bandit.take_decisions().into_iter();
            decisions.extend(phases.filter_map(|phase| phase.renumbered(|place| Some(round.arms[place]))));
        }
        decisions
    }

    fn restore_decision(&mut self, decision: &Decision) {
        let round =
            |arms: &[usize], first, span| Some(Round::new(arms, first, span, &self.options, self.format_2.is_some()));
        match *decision {
            Decision::Final { ref arms, first_split, span } => {
                (self.settling, self.measuring) = (round(arms, first_split, span), None);
            }
            Decision::Winner { arm, first_split } => {
                self.measuring = round(&[arm], first_split, [0.0, f64::MAX]).filter(|_| self.settling.is_some());
            }
            Decision::Explore => (self.settling, self.measuring) = (None, None),
            Decision::Phase(_) => {
                if let Some(round) = &mut self.settling
                    && let Some(phase) = decision.clone().renumbered(|arm| round.place(arm))
                {
                    round.bandit.restore_decision(&phase);
                }
            }
        }
    }

    fn restore_pull(&mut self, pull: Pull) -> bool {
        let round = self.measuring.as_mut().or(self.settling.as_mut());
        let is_new = round.is_none_or(|round| round.own(pull).is_none_or(|own| round.bandit.restore_pull(own)));
        if is_new {
            self.start(pull);
        }
        is_new
    }

    fn finish_restoring(&mut self) {
        self.take_decisions();
        // A journal does not say which arms were scouts, but nearly all that were stopped in their first pull were.
        for arm in self.history.arms.iter_mut().filter(|arm| arm.stops > 0) {
            arm.is_scout = arm.rewards.first().is_none_or(|&(number, _)| number > arm.first_number);
        }
        self.update_forecast();
        self.explorer.surrogate.refit(&self.history);
        // These arms were proposed, and their first pulls were lost.
        let lost = (0..self.history.arms.len()).rev().filter(|&arm| self.history[arm].finished == 0);
        self.explorer.put_back(lost.map(Proposal::Again));
    }

    fn awaited_resource(&self) -> Option<usize> {
        self.awaited
    }

    fn outage(&self) -> Option<Outage> {
        self.round().map_or(self.tracker.outage(), |round| round.bandit.outage())
    }

    fn repeats(&self) -> &Repeats {
        &self.history.repeats
    }

    fn can_propose(&self) -> bool {
        (self.history.arms.len() as f64) < (0..self.domain.blocks.len()).map(|block| self.domain.size(block)).sum()
    }

    fn unjudged(&self) -> usize {
        let is_judged = |block: &usize| self.history.scored().any(|arm| self.point(arm).block == *block);
        self.domain.blocks.len() - (0..self.domain.blocks.len()).filter(is_judged).count()
    }

    fn is_retired(&self, arm: usize) -> bool {
        self.history[arm].is_retired
    }

    fn alive_arms(&self) -> Box<dyn Iterator<Item = usize> + '_> {
        match &self.settling {
            Some(round) => Box::new(round.bandit.alive_arms().map(|place| round.arms[place])),
            None => Box::new(
                (0..self.history.arms.len()).filter(|&arm| !self.is_retired(arm) && !self.history[arm].is_stopped()),
            ),
        }
    }

    fn phase(&self) -> Option<(usize, usize)> {
        self.settling.as_ref()?.bandit.phase()
    }

    fn mean(&self, arm: usize) -> f64 {
        if self.history[arm].is_scored() { self.history[arm].mean } else { f64::NEG_INFINITY }
    }
}
