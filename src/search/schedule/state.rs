//! A search over real arms: what it knows, and when it is over.

use std::collections::{BTreeMap, VecDeque};

use super::backoff::Backoff;
use super::chooser::Chooser;
use super::proposals::Proposals;
use super::repeats::Repeats;
use super::rules::{Entrant, Rules, Variation};
use super::settling::Settling;
use super::spending::Spending;
use super::tally::Tally;
use super::time_limit::{KeepBack, TimeLimit};
use super::turns::Turns;
use crate::arms::pull::Pulled;
use crate::bandit::{Bandit, Pull, Resource, SetupError};
use crate::search::plan::Job;
use crate::search::progress::Snapshot;
use crate::space::open::Tuner;
use crate::space::resources::SECONDS;
use crate::space::{ArmId, OPEN_ROUND};
use crate::store::options::Allowance;

/// After this many pulls in a row that use nothing limited, no limit is ever going to end the search.
const MOST_FREE_PULLS: usize = 200;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Conclusion {
    Spent(String),
    Confident,
    AllFailed,
    NothingLimitedIsUsed,
    /// No arm that can still win varies.
    Settled,
    Outage,
    /// Every arm has a score or is retired, and none reported this limited resource.
    Unreported(String),
}

pub(crate) struct Schedule {
    pub(crate) rules: Rules,
    pub(crate) chooser: Chooser,
    pub(crate) proposals: Proposals,
    pub(crate) tallies: Vec<Tally>,
    pub(crate) spending: Spending,
    pub(crate) repeats: Repeats,
    pub(crate) settling: Settling,
    pub(super) backoff: Backoff,
    pub(super) news: Option<String>,
    pub(super) conclusion: Option<Conclusion>,
    /// The chooser's resources; time is the first, if it is limited.
    pub(super) resources: Vec<String>,
    pub(super) time: Option<TimeLimit>,
    pub(super) turns: Option<Turns>,
    pub(super) entrant_of: BTreeMap<ArmId, usize>,
    /// Each with the time at which it started.
    pub(super) running: BTreeMap<Job, f64>,
    pub(super) restarts: VecDeque<Job>,
    pub(super) first_looks_due: usize,
    pub(super) free_pulls: usize,
    pub(super) lost_pulls: bool,
    pub(super) has_checked_limits: bool,
}

impl Schedule {
    /// A search that starts `start` seconds into the budget.
    pub(crate) fn new(mut rules: Rules, start: f64, keep_back: KeepBack) -> Result<Self, SetupError> {
        let (search, count) = (&rules.options, rules.entrants.len());
        let time = search.budget.map(|budget| TimeLimit::new(start, budget, keep_back));
        let timed = time.iter().map(|time| (SECONDS.to_owned(), Resource::metered(time.length() * search.jobs as f64)));
        let limited = search.limits.iter().map(|(name, &limit)| (name.clone(), rules.resource(name, limit)));
        let (resources, amounts): (Vec<_>, Vec<_>) = timed.chain(limited).unzip();
        let chooser = match &rules.map {
            Some(map) => Chooser::Open(Box::new(Tuner::new(map.domain.clone(), &amounts, &rules.bandit_options())?)),
            None => Chooser::Listed(Box::new(Bandit::new(count, &amounts, &rules.bandit_options())?)),
        };
        let turns = search.is_repeatable().then(Turns::default);
        let listed = std::mem::take(&mut rules.entrants);
        let mut schedule = Self {
            chooser,
            proposals: Proposals::default(),
            repeats: Repeats::default(),
            settling: Settling::default(),
            backoff: Backoff::new(if rules.map.is_some() { OPEN_ROUND } else { count }),
            news: None,
            tallies: Vec::new(),
            spending: Spending::default(),
            conclusion: None,
            resources,
            time,
            turns,
            entrant_of: BTreeMap::new(),
            running: BTreeMap::new(),
            restarts: VecDeque::new(),
            first_looks_due: count,
            free_pulls: 0,
            lost_pulls: false,
            has_checked_limits: false,
            rules,
        };
        for entrant in listed {
            schedule.enter(entrant);
        }
        schedule.pace_proposals();
        Ok(schedule)
    }

    fn enter(&mut self, entrant: Entrant) {
        self.entrant_of.insert(entrant.arm, self.tallies.len());
        self.tallies.push(Tally::default());
        self.repeats.add(entrant.variation);
        self.rules.entrants.push(entrant);
    }

    /// Makes entrants of the arms that have been proposed since the last call.
    pub(super) fn admit_proposals(&mut self) {
        while let Some((tuner, map)) = self.chooser.tuner().zip(self.rules.map.as_ref())
            && self.tallies.len() < tuner.arms()
        {
            let entrant = self.proposals.admit(tuner.point(self.tallies.len()), map);
            self.enter(entrant);
        }
    }

    fn pace_proposals(&mut self) {
        if let (Chooser::Open(tuner), Some(time)) = (&mut self.chooser, &self.time) {
            tuner.set_seconds(time.length());
        }
    }

    /// Carries on under a larger budget or larger limits.
    pub(super) fn extend(&mut self, allowance: Allowance) {
        self.rules.options.allow(allowance);
        let options = &self.rules.options;
        if let Some((time, budget)) = self.time.as_mut().zip(options.budget) {
            time.set_budget(budget);
        }
        let worker_seconds = self.time.iter().map(|time| time.length() * options.jobs as f64);
        let limits = options.limits.values().copied();
        self.chooser.raise_limits(worker_seconds.chain(limits).take(self.resources.len()));
        self.pace_proposals();
        self.conclusion.take_if(|conclusion| matches!(conclusion, Conclusion::Spent(_)));
    }

    pub(crate) fn entrant(&self, job: Job) -> &Entrant {
        &self.rules.entrants[self.entrant_of[&job.arm]]
    }

    pub(super) fn is_running(&self, job: Job) -> bool {
        self.running.contains_key(&job)
    }

    pub(super) fn tell(&mut self, job: Job, pulled: &Pulled) {
        let arm = self.entrant_of[&job.arm];
        let pull = Pull { arm, number: job.split };
        let is_paid = self.repeats.declared_score(arm).is_none();
        let used = |resource: &String| if is_paid { pulled.used(resource) } else { 0.0 };
        let consumption: Vec<f64> = self.resources.iter().map(used).collect();
        match pulled.score.value() {
            None if self.is_fatal(arm) => self.chooser.tell_fatal(pull, &consumption),
            score => self.chooser.tell(pull, score.map(|score| self.rules.signed(score)), &consumption),
        }
        if let Some(score) = pulled.score.value().filter(|_| !self.chooser.is_retired(arm)) {
            self.repeats.hear(arm, score);
            self.tallies[arm].rewards.push((job.split, self.rules.signed(score)));
        }
        self.settling.watch(&self.chooser, self.spending.log.last().map_or(0.0, |&(end, ..)| end.into()));
        self.first_looks_due = self.first_looks_due.saturating_sub(usize::from(job.split == 0));
        self.free_pulls = if consumption.iter().all(|&amount| amount == 0.0) { self.free_pulls + 1 } else { 0 };
        if !self.has_checked_limits && self.chooser.unjudged() == 0 && self.chooser.alive() > 0 {
            self.has_checked_limits = true;
            self.conclusion = self.unreported().map(Conclusion::Unreported).or(self.conclusion.take());
        }
        let may_settle = !self.chooser.can_propose()
            && self.rules.entrants[arm].variation != Variation::Varies
            && self.chooser.alive() > 0;
        if may_settle && self.repeats.settle(self.chooser.alive_arms()) {
            self.conclusion.get_or_insert(Conclusion::Settled);
        }
        let round = if self.chooser.can_propose() { OPEN_ROUND } else { self.tallies.len() };
        if self.free_pulls >= MOST_FREE_PULLS + round {
            self.conclusion.get_or_insert(Conclusion::NothingLimitedIsUsed);
        }
    }

    /// Whether a failure of this entrant retires it.
    pub(super) fn is_fatal(&self, arm: usize) -> bool {
        !self.rules.tolerates_failures_of(arm) || self.tallies[arm].hung()
    }

    /// A limited resource that no pull has reported.
    pub(crate) fn unreported(&self) -> Option<String> {
        self.rules.options.limits.keys().find(|name| self.spending.of(name).is_none()).cloned()
    }

    /// Closes the books once the workers have stopped, and says why the search ended, if it ended by itself.
    pub(crate) fn close(&mut self) -> Option<Conclusion> {
        if self.conclusion.is_none() {
            for (job, pulled) in self.turns.as_mut().map(Turns::take_finished).unwrap_or_default() {
                self.tell(job, &pulled);
            }
        }
        // Only a pull that hung kept the search from saying that this limit was reached.
        let awaited =
            self.chooser.awaited_resource().map(|resource| Conclusion::Spent(self.resources[resource].clone()));
        for job in std::mem::take(&mut self.running).into_keys() {
            self.spending.add(&self.rules.entrants[self.entrant_of[&job.arm]].max_per_pull);
        }
        self.conclusion.clone().or(awaited)
    }

    pub(crate) fn snapshot(&self, now: f64) -> Snapshot {
        let by_limit =
            self.rules.options.limits.iter().map(|(name, limit)| self.spending.of(name).unwrap_or(0.0) / limit);
        Snapshot {
            now,
            share_spent: by_limit.chain(self.rules.options.budget.map(|budget| now / budget)).fold(0.0, f64::max),
            seconds_left: self.rules.options.budget.map(|budget| (budget - now).max(0.0)),
            pulls: self.spending.pulls,
            phase: self.chooser.phase(),
            alive: self.chooser.alive(),
            leader: self
                .chooser
                .leader()
                .map(|arm| (self.rules.entrants[arm].name.clone(), self.rules.signed(self.chooser.mean(arm)))),
        }
    }
}
