//! The ask-and-tell loop of an open search: explore, settle the finalists, measure the winner.

use super::domain::{Domain, Point};
use super::explorer::Explorer;
use super::finals::{self, Round};
use super::model::{Costs, share_of};
use super::propose::{Budget, Proposal};
use super::setbacks::Setbacks;
use super::tried::Tried;
use crate::bandit::{Ask, Failures, Finish, Ledger, Options, Pull, Resource, SetupError};

/// The share of the budget that goes to finding good arms, if rewards are noisy. The rest tells them apart.
const EXPLORING_SHARE: f64 = 0.8;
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
    /// Its arms are the blocks.
    ledger: Ledger,
    pub(super) tried: Tried,
    pub(super) explorer: Explorer,
    setbacks: Setbacks,
    /// Among the finalists.
    pub(super) settling: Option<Round>,
    /// Of the winner alone, once it is named.
    pub(super) measuring: Option<Round>,
    /// Whether every arm of the domain is a finalist. None until that is decided.
    covers: Option<bool>,
    /// `EXPLORING_SHARE`, or more if pulls have turned out too slow for a final.
    exploring_share: f64,
    /// The resource that the next pull waits for.
    awaited: Option<usize>,
}

impl Tuner {
    /// The options' strategy settles the finalists. [`Resource::at_most_for_arm`] takes the number of a block.
    pub fn new(domain: Domain, resources: &[Resource], options: &Options) -> Result<Self, SetupError> {
        domain.check().map_err(SetupError)?;
        options.check()?;
        if resources.is_empty() {
            return Err(SetupError("there are 0 resources; an open search needs a limit to plan by".into()));
        }
        Ok(Self {
            ledger: Ledger::new(domain.blocks.len(), resources)?,
            tried: Tried::new(&domain, resources.len()),
            explorer: Explorer::new(&domain, options.seed, options.shared_splits),
            setbacks: Setbacks::default(),
            settling: None,
            measuring: None,
            covers: (!domain.is_grid).then_some(false),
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
        let ask = match (&self.settling, &self.measuring) {
            (None, _) => self.explore(),
            (_, None) => self.settle(),
            _ => self.measure(),
        };
        if let Ask::Pull(pull) = ask {
            self.ledger.reserve(self.point(pull.arm).block);
            self.tried.start(pull);
        }
        ask
    }

    /// Reports a pull, in any order, with one amount for each resource. No reward, or one that is not finite, is a
    /// failure. The search keeps away from arms like one that was retired for failing; see [`Options::failures`].
    ///
    /// # Panics
    ///
    /// If the arm has no pull in flight, or `consumption` has the wrong length.
    pub fn tell(&mut self, pull: Pull, reward: Option<f64>, consumption: &[f64]) {
        let reward = reward.filter(|reward| reward.is_finite());
        self.hear(pull, reward, reward.is_none() && self.options.failures == Failures::Retire, consumption);
    }

    /// Reports a failure that retires its arm, whatever is tolerated.
    pub(crate) fn tell_fatal(&mut self, pull: Pull, consumption: &[f64]) {
        self.hear(pull, None, true, consumption);
    }

    fn hear(&mut self, pull: Pull, reward: Option<f64>, is_fatal: bool, consumption: &[f64]) {
        self.tried.finish(pull, reward, consumption);
        self.ledger.settle(self.point(pull.arm).block, consumption);
        let cost = share_of(consumption, &self.ledger.limits());
        let round = self.measuring.as_mut().or(self.settling.as_mut());
        if round.is_some_and(|round| round.tell(pull, reward, is_fatal, cost)) || is_fatal {
            self.tried.arms[pull.arm].failed = true;
        } else if reward.is_some() {
            self.setbacks.succeeded(pull.arm, &mut self.tried);
        } else if self.settling.is_none()
            && let Some(arm) = self.setbacks.failed(pull.arm, &mut self.tried)
        {
            self.explorer.put_back(Proposal::Again(arm));
        }
        if self.measuring.as_ref().is_some_and(|round| self.tried[round.arms[0]].failed) {
            (self.settling, self.measuring) = (None, None);
        }
    }

    /// Says how much of a resource is left, when something other than the told pulls has used it.
    pub fn set_remaining(&mut self, resource: usize, remaining: f64) {
        self.ledger.set_remaining(resource, remaining);
    }

    /// Says how long the whole search may take, so that proposing can keep to a small share of that.
    pub(crate) fn set_seconds(&mut self, seconds: f64) {
        self.explorer.seconds = Some(seconds);
    }

    /// Goes back to exploring under larger limits, one for each resource, with every pull so far.
    pub(crate) fn raise_limits(&mut self, limits: impl Iterator<Item = f64>) {
        for (resource, limit) in limits.enumerate() {
            self.ledger.set_limit(resource, limit);
        }
        self.exploring_share = EXPLORING_SHARE;
        (self.settling, self.measuring) = (None, None);
    }

    /// How much of a resource is used.
    pub fn used(&self, resource: usize) -> f64 {
        self.ledger.used(resource)
    }

    /// An arm that has been proposed.
    pub fn point(&self, arm: usize) -> &Point {
        &self.tried[arm].point
    }

    /// The arm to recommend now. None until some arm has a reward and is not retired.
    pub fn leader(&self) -> Option<usize> {
        let named = self.measuring.as_ref().or(self.settling.as_ref()).map(Round::leader);
        let modelled = if self.tried.is_noisy { &self.explorer.surrogate.ranking[..] } else { &[] };
        let best_mean = || self.tried.scored().min_by(|&a, &b| self.tried[b].mean.total_cmp(&self.tried[a].mean));
        named.iter().chain(modelled).copied().find(|&arm| self.tried[arm].is_scored()).or_else(best_mean)
    }

    pub(crate) fn awaited_resource(&self) -> Option<usize> {
        self.awaited
    }

    /// Whether the domain has arms that have not been proposed.
    pub(crate) fn has_untried(&self) -> bool {
        (self.tried.arms.len() as f64) < (0..self.domain.blocks.len()).map(|block| self.domain.size(block)).sum()
    }

    /// Whether the domain is a grid that the budget turned out to cover.
    fn is_covering(&self) -> bool {
        self.covers == Some(true)
    }

    fn explore(&mut self) -> Ask {
        let (spent, is_scored) = (self.ledger.share_gone(), self.tried.scored().next().is_some());
        if !is_scored && self.tried.pulls >= MOST_FRUITLESS_PULLS + self.domain.guesses.len() {
            return self.once_all_are_told(Finish::AllFailed);
        }
        if self.covers.is_none() && is_scored && self.tried.pulls >= PULLS_TO_PRICE_A_GRID {
            self.decide_on_covering();
        }
        let needs_final = is_scored && (self.is_covering() || !self.tried.is_exact());
        let end = if needs_final { self.exploring_share } else { 1.0 };
        if needs_final && (spent >= end || self.is_covering()) {
            return self.begin_final();
        }
        let budget = Budget { limits: &self.ledger.limits(), spent, left: end - spent };
        let Some(proposal) = self.explorer.next(&self.domain, &self.tried, &budget) else {
            let finish = if is_scored { Finish::Exhausted } else { Finish::AllFailed };
            return if needs_final { self.begin_final() } else { self.once_all_are_told(finish) };
        };
        let block = match &proposal {
            Proposal::New(point) => point.block,
            Proposal::Again(arm) => self.point(*arm).block,
        };
        if let Some(refusal) = self.refusal(block) {
            self.explorer.put_back(proposal);
            return if needs_final && refusal != Ask::Wait { self.begin_final() } else { refusal };
        }
        let arm = match proposal {
            Proposal::New(point) => self.tried.add(point, &self.domain),
            Proposal::Again(arm) => arm,
        };
        Ask::Pull(Pull { arm, number: self.tried[arm].next_number })
    }

    fn decide_on_covering(&mut self) {
        let limits = self.ledger.limits();
        let costs = Costs::fit(&self.domain, &self.tried, &limits);
        let round: f64 = self.domain.points().map(|point| costs.at(&self.domain.site(&point)).likely).sum();
        self.covers = Some(round <= COVERING_SHARE);
        for point in self.domain.points().filter(|_| round <= COVERING_SHARE) {
            if !self.tried.contains(&point) {
                self.tried.add(point, &self.domain);
            }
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

    fn round(&self, arms: Vec<usize>, end: f64) -> Round {
        let first_number = self.tried.arms.iter().map(|arm| arm.next_number).max().unwrap_or(0);
        Round::new(arms, first_number, self.ledger.share_gone()..end, &self.options)
    }

    /// Some arm has a score.
    fn begin_final(&mut self) -> Ask {
        // An exact arm must not be asked for again while its one pull is out.
        if self.should_wait() || (self.tried.is_exact() && self.ledger.in_flight() > 0) {
            return Ask::Wait;
        }
        let mut arms = self.explorer.surrogate.refit(&self.tried).map(|fit| fit.contenders()).unwrap_or_default();
        let limits = self.ledger.limits();
        let costs = Costs::fit(&self.domain, &self.tried, &limits);
        let costs: Vec<f64> = arms.iter().map(|&arm| costs.of(&self.tried[arm])).collect();
        let end = finals::end(costs[0]);
        if self.is_covering() {
            let rest: Vec<_> =
                (0..self.tried.arms.len()).filter(|arm| !self.tried[*arm].failed && !arms.contains(arm)).collect();
            arms.extend(rest);
        } else {
            arms.truncate(finals::size(&costs, end - self.ledger.share_gone()));
            // Time spent measuring a lone finalist over and over would change nothing, where another arm might.
            let is_hurried = arms.len() == 1 && self.explorer.seconds.is_some();
            if is_hurried && end > self.exploring_share.max(self.ledger.share_gone()) {
                self.exploring_share = end;
                return self.explore();
            }
        }
        let end = if arms.len() > 1 { end } else { 0.0 };
        self.settling = Some(self.round(arms, end));
        self.settle()
    }

    fn settle(&mut self) -> Ask {
        let is_finalist = |block: &usize| {
            self.settling.iter().flat_map(|round| &round.arms).any(|&arm| self.point(arm).block == *block)
        };
        let dear =
            (0..self.domain.blocks.len()).filter(|&block| self.ledger.lacking(block, 1.0).is_some()).find(is_finalist);
        if let Some(refusal) = dear.and_then(|block| self.refusal(block)) {
            return refusal;
        }
        let spent = self.ledger.share_gone();
        match self.settling.as_mut().map_or(Ask::Wait, |round| round.ask(spent)) {
            Ask::Done(Finish::Spent(_)) if self.should_wait() => Ask::Wait,
            Ask::Done(Finish::Spent(_)) if let Some(winner) = self.leader() => {
                self.measuring = Some(self.round(vec![winner], f64::MAX));
                self.measure()
            }
            Ask::Done(Finish::Spent(_) | Finish::AllFailed) => {
                self.settling = None;
                self.explore()
            }
            ask => ask,
        }
    }

    fn measure(&mut self) -> Ask {
        let block = self.measuring.as_ref().map_or(0, |round| self.point(round.arms[0]).block);
        let refusal = self.refusal(block);
        refusal.or_else(|| Some(self.measuring.as_mut()?.ask(0.0))).unwrap_or(Ask::Wait)
    }
}
