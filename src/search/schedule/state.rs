//! A strategy's search over real arms, as a plan for the workers.

use std::collections::{BTreeMap, VecDeque};

use super::backoff::Backoff;
use super::repeats::Repeats;
use super::rules::{Rules, Variation};
use super::spending::Spending;
use super::tally::Tally;
use super::time_limit::{KeepBack, TimeLimit};
use super::turns::Turns;
use crate::arms::pull::{Pulled, Score};
use crate::bandit::{Ask, Bandit, Finish, Pull, Resource, SetupError};
use crate::search::plan::{Job, Next, Plan};
use crate::search::progress::Snapshot;
use crate::space::ArmId;
use crate::space::resources::SECONDS;
use crate::store::options::Allowance;

/// How far a repeatable search asks ahead. A strategy that decides only between phases loses nothing by asking far ahead,
/// and a number that ignores the workers makes its result independent of them.
const PULLS_AHEAD: usize = 4096;
const ADAPTIVE_PULLS_AHEAD_PER_WORKER: usize = 3;
/// While some arm has yet to show whether it works, its next attempt must not queue behind the whole budget.
const PULLS_AHEAD_OF_A_RETRY: usize = 8;
/// The arms that may yet win, for whose refit time is kept back.
const CONTENDERS: usize = 2;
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
    /// Its arms are the entrants.
    pub(crate) bandit: Bandit,
    pub(crate) tallies: Vec<Tally>,
    pub(crate) spending: Spending,
    pub(crate) repeats: Repeats,
    backoff: Backoff,
    news: Option<String>,
    conclusion: Option<Conclusion>,
    /// The bandit's resources; time is the first, if it is limited.
    resources: Vec<String>,
    time: Option<TimeLimit>,
    turns: Option<Turns>,
    entrant_of: BTreeMap<ArmId, usize>,
    /// Each with the time at which it started.
    running: BTreeMap<Job, f64>,
    restarts: VecDeque<Job>,
    first_looks_due: usize,
    free_pulls: usize,
    lost_pulls: bool,
    has_checked_limits: bool,
}

impl Schedule {
    /// A search that starts `start` seconds into the budget.
    pub(crate) fn new(rules: Rules, start: f64, keep_back: KeepBack) -> Result<Self, SetupError> {
        let (search, count) = (&rules.options, rules.entrants.len());
        let time = search.budget.map(|budget| TimeLimit::new(start, budget, keep_back));
        let timed = time.iter().map(|time| (SECONDS.to_owned(), Resource::metered(time.length() * search.jobs as f64)));
        let limited = search.limits.iter().map(|(name, &limit)| (name.clone(), rules.resource(name, limit)));
        let (resources, amounts): (Vec<_>, Vec<_>) = timed.chain(limited).unzip();
        Ok(Self {
            bandit: Bandit::new(count, &amounts, &rules.bandit_options())?,
            repeats: Repeats::new(&rules.entrants),
            backoff: Backoff::new(count),
            news: None,
            tallies: vec![Tally::default(); count],
            spending: Spending::default(),
            conclusion: None,
            resources,
            time,
            turns: search.is_repeatable().then(Turns::default),
            entrant_of: rules.entrants.iter().enumerate().map(|(index, entrant)| (entrant.arm, index)).collect(),
            running: BTreeMap::new(),
            restarts: VecDeque::new(),
            first_looks_due: count,
            free_pulls: 0,
            lost_pulls: false,
            has_checked_limits: false,
            rules,
        })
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
        self.bandit.raise_limits(worker_seconds.chain(limits).take(self.resources.len()));
        self.conclusion.take_if(|conclusion| matches!(conclusion, Conclusion::Spent(_)));
    }

    pub(super) fn is_running(&self, job: Job) -> bool {
        self.running.contains_key(&job)
    }

    /// Makes again the pulls that were under way when an earlier process ended, charging the most they may have used.
    pub(super) fn restart_running(&mut self) {
        self.backoff.reset();
        self.conclusion.take_if(|conclusion| *conclusion == Conclusion::Outage);
        for job in std::mem::take(&mut self.running).into_keys() {
            let most = &self.rules.entrants[self.entrant_of[&job.arm]].max_per_pull;
            self.lost_pulls |= !most.is_empty();
            self.spending.add(most);
            self.restarts.push_back(job);
        }
    }

    /// The limit that `job` could pass on account of lost pulls, of which the bandit knows nothing.
    fn limit_at_risk(&self, job: Job) -> Option<String> {
        let most = |job: &Job, name: &str| {
            self.rules.entrants[self.entrant_of[&job.arm]].max_per_pull.get(name).copied().unwrap_or(0.0)
        };
        let at_worst = |name: &str| {
            self.spending.of(name).unwrap_or(0.0)
                + self.running.keys().chain([&job]).map(|job| most(job, name)).sum::<f64>()
        };
        self.rules
            .options
            .limits
            .iter()
            .find(|(name, limit)| self.lost_pulls && at_worst(name) > **limit)
            .map(|(name, _)| name.clone())
    }

    fn ask(&mut self) -> Option<Job> {
        match self.bandit.ask() {
            Ask::Pull(pull) => return Some(Job { arm: self.rules.entrants[pull.arm].arm, split: pull.number }),
            Ask::Wait => {}
            Ask::Done(finish) => {
                self.conclusion.get_or_insert(match finish {
                    Finish::Spent(resource) => Conclusion::Spent(self.resources[resource].clone()),
                    Finish::Confident => Conclusion::Confident,
                    Finish::AllFailed => Conclusion::AllFailed,
                });
            }
        }
        None
    }

    /// In a repeatable search, asks for as many pulls as it may have open. The first round is heard out before the
    /// second is asked for, so that an arm which fails at once takes no further turns.
    fn ask_ahead(&mut self) {
        let search = &self.rules.options;
        let usual = match search.strategy.is_adaptive() {
            true => 1 + ADAPTIVE_PULLS_AHEAD_PER_WORKER * (search.jobs - 1),
            false => PULLS_AHEAD,
        };
        let ahead = match (self.first_looks_due, self.bandit.unjudged()) {
            (0, 0) => usual,
            (0, unjudged) => usual.min(unjudged.max(PULLS_AHEAD_OF_A_RETRY)),
            (due, _) => due,
        };
        while self.conclusion.is_none() && self.turns.as_ref().is_some_and(|turns| turns.open() < ahead) {
            let Some((job, turns)) = self.ask().zip(self.turns.as_mut()) else { break };
            turns.add(job);
        }
    }

    fn hear_in_turn(&mut self, job: Job, pulled: Pulled) {
        if let Some(turns) = &mut self.turns {
            turns.finish(job, pulled);
        }
        while let Some((job, pulled)) = self.turns.as_mut().filter(|_| self.conclusion.is_none()).and_then(Turns::due) {
            self.tell(job, &pulled);
            self.ask_ahead();
        }
    }

    fn tell(&mut self, job: Job, pulled: &Pulled) {
        let arm = self.entrant_of[&job.arm];
        let pull = Pull { arm, number: job.split };
        let is_paid = self.repeats.declared_score(arm).is_none();
        let used = |resource: &String| if is_paid { pulled.used(resource) } else { 0.0 };
        let consumption: Vec<f64> = self.resources.iter().map(used).collect();
        match pulled.score.value() {
            None if self.is_fatal(arm) => self.bandit.tell_fatal(pull, &consumption),
            score => self.bandit.tell(pull, score.map(|score| self.rules.signed(score)), &consumption),
        }
        if let Some(score) = pulled.score.value().filter(|_| !self.bandit.is_retired(arm)) {
            self.repeats.hear(arm, score);
        }
        self.first_looks_due -= usize::from(job.split == 0);
        self.free_pulls = if consumption.iter().all(|&amount| amount == 0.0) { self.free_pulls + 1 } else { 0 };
        if !self.has_checked_limits && self.bandit.unjudged() == 0 && self.bandit.alive() > 0 {
            self.has_checked_limits = true;
            self.conclusion = self.unreported().map(Conclusion::Unreported).or(self.conclusion.take());
        }
        let may_settle = self.rules.entrants[arm].variation != Variation::Varies && self.bandit.alive() > 0;
        if may_settle && self.repeats.settle(self.bandit.alive_arms()) {
            self.conclusion.get_or_insert(Conclusion::Settled);
        }
        if self.free_pulls >= MOST_FREE_PULLS + self.tallies.len() {
            self.conclusion.get_or_insert(Conclusion::NothingLimitedIsUsed);
        }
    }

    /// Whether a failure of this entrant retires it.
    fn is_fatal(&self, arm: usize) -> bool {
        !self.rules.tolerates_failures_of(arm) || self.tallies[arm].hung()
    }

    /// The outcome of a job that need not be run.
    fn foregone(&self, job: Job) -> Option<Pulled> {
        let arm = self.entrant_of[&job.arm];
        if let Some(score) = self.repeats.declared_score(arm) {
            return Some(Pulled::new(Score::Value(score), 0.0, 0.0));
        }
        // The turn was given before the arm was retired. It lapses, so the others' turns stay as they were.
        let has_lapsed = self.bandit.is_retired(arm) || (self.tallies[arm].failure.is_some() && self.is_fatal(arm));
        has_lapsed.then(|| Pulled::failed("", 0.0))
    }

    /// A limited resource that no pull has reported.
    pub(crate) fn unreported(&self) -> Option<String> {
        self.rules.options.limits.keys().find(|name| self.spending.of(name).is_none()).cloned()
    }

    fn next_job(&mut self, now: f64) -> Option<Job> {
        if let Some(job) = self.restarts.pop_front() {
            return Some(job);
        }
        if self.turns.is_none() {
            if let Some(time) = &self.time {
                self.bandit.set_remaining(0, time.share_left(now) * time.length() * self.rules.options.jobs as f64);
            }
            return self.ask_for_a_real_pull();
        }
        self.ask_ahead();
        while let Some(job) = self.turns.as_mut().filter(|_| self.conclusion.is_none())?.start() {
            match self.foregone(job) {
                Some(pulled) => self.hear_in_turn(job, pulled),
                None => return Some(job),
            }
        }
        None
    }

    fn ask_for_a_real_pull(&mut self) -> Option<Job> {
        // A strategy that was told the quick arms' scores over and over could decide before it has heard the slow ones.
        let is_last_pull =
            |arm: usize| self.tallies[arm].started && self.rules.entrants[arm].variation == Variation::Never;
        if !self.running.is_empty() && self.bandit.alive_arms().all(is_last_pull) {
            return None;
        }
        for foregone in 0.. {
            // Asking on would only spin until the pulls under way are in.
            if self.conclusion.is_some() || (foregone > self.tallies.len() && !self.running.is_empty()) {
                self.free_pulls = 0;
                break;
            }
            let job = self.ask()?;
            match self.foregone(job) {
                Some(pulled) => self.tell(job, &pulled),
                None => return Some(job),
            }
        }
        None
    }

    fn watch_for_an_outage(&mut self, now: f64, arm: usize, score: &Score) {
        match score {
            Score::Value(_) => self.backoff.succeeded(),
            Score::Failed(_) if self.is_fatal(arm) => {}
            Score::Failed(cause) => {
                self.backoff.failed(now, self.tallies[arm].has_scored);
                if self.backoff.is_news() {
                    self.news = Some(format!("Every pull is failing, so tune pauses between tries. The last: {cause}"));
                }
            }
        }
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
            self.bandit.awaited_resource().map(|resource| Conclusion::Spent(self.resources[resource].clone()));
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
            phase: self.bandit.phase(),
            alive: self.bandit.alive(),
            leader: self
                .bandit
                .leader()
                .map(|arm| (self.rules.entrants[arm].name.clone(), self.rules.signed(self.bandit.mean(arm)))),
        }
    }
}

impl Plan for Schedule {
    fn next(&mut self, now: f64) -> Next {
        let job = if self.conclusion.is_none() { self.next_job(now) } else { None };
        if let Some(job) = job {
            if let Some(resource) = self.limit_at_risk(job) {
                self.restarts.push_front(job);
                if self.running.is_empty() {
                    self.conclusion = Some(Conclusion::Spent(resource));
                }
            } else {
                self.tallies[self.entrant_of[&job.arm]].started = true;
                self.running.insert(job, now);
                self.backoff.started(now);
                return Next::Pull(job);
            }
        }
        if self.conclusion.is_some() { Next::Done } else { Next::Wait }
    }

    fn finish(&mut self, now: f64, job: Job, pulled: Pulled) {
        self.running.remove(&job);
        self.spending.count(now, job.arm, &pulled);
        let arm = self.entrant_of[&job.arm];
        self.tallies[arm].count(&pulled);
        self.watch_for_an_outage(now, arm, &pulled.score);
        if self.turns.is_some() {
            self.hear_in_turn(job, pulled);
        } else {
            self.tell(job, &pulled);
        }
        if self.time.is_none() && self.backoff.is_hopeless() {
            self.conclusion.get_or_insert(Conclusion::Outage);
        }
        if let Some(time) = &mut self.time {
            let contenders =
                || self.bandit.ranking().into_iter().take(CONTENDERS).filter(|&arm| self.bandit.mean(arm).is_finite());
            time.review(now, || {
                contenders().map(|arm| (self.rules.entrants[arm].arm, self.tallies[arm].seconds_per_pull())).collect()
            });
        }
    }

    fn abandon(&mut self, job: Job, pulled: Pulled) {
        self.running.remove(&job);
        self.spending.add(&pulled.reported);
        self.spending.cpu += pulled.cpu;
    }

    fn deadline(&self) -> Option<f64> {
        self.time.as_ref().map(TimeLimit::deadline)
    }

    fn pause_until(&self) -> Option<f64> {
        self.backoff.pause_until().filter(|_| self.conclusion.is_none() && self.bandit.alive() > 0)
    }

    fn stragglers(&self, now: f64) -> usize {
        let time = self.time.as_ref().filter(|_| !self.rules.caps_jobs);
        time.map_or(0, |time| self.running.values().filter(|&&start| time.is_straggling(now - start)).count())
    }

    fn overdue(&self, now: f64) -> Option<Job> {
        let time = self.time.as_ref().filter(|_| self.rules.caps_jobs)?;
        let are_all_overdue =
            self.running.values().all(|start| time.is_overdue(now - start, self.spending.longest_scored));
        let is_waiting = |arm: usize| !self.running.keys().any(|job| job.arm == self.rules.entrants[arm].arm);
        let (&oldest, _) = self.running.iter().min_by(|a, b| a.1.total_cmp(b.1))?;
        (are_all_overdue && self.bandit.alive_arms().any(is_waiting)).then_some(oldest)
    }

    fn news(&mut self) -> Option<String> {
        self.news.take()
    }
}
