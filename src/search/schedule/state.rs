//! A strategy's search over real arms, as a plan for the workers.

use std::collections::{BTreeMap, VecDeque};

use super::rules::Rules;
use super::spending::Spending;
use super::time_limit::{KeepBack, TimeLimit};
use super::turns::Turns;
use crate::arms::pull::{Pulled, Score};
use crate::bandit::{Ask, Bandit, Finish, Options, Pull, Resource, SetupError};
use crate::search::plan::{Job, Next, Plan};
use crate::search::progress::Snapshot;
use crate::space::ArmId;
use crate::space::resources::{PULLS, SECONDS};

/// How far a repeatable search asks ahead. A strategy that decides only between phases loses nothing by asking far ahead,
/// and a number that ignores the workers makes its result independent of them.
const PULLS_AHEAD: usize = 4096;
const ADAPTIVE_PULLS_AHEAD_PER_WORKER: usize = 3;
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
    /// Every arm has had a look, and none reported this limited resource.
    Unreported(String),
}

/// What is known of an entrant beyond its rewards.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) started: bool,
    pub(crate) seconds: f64,
    finished: u32,
    pub(crate) failure: Option<String>,
}

impl Tally {
    pub(crate) fn seconds_per_pull(&self) -> f64 {
        self.seconds / f64::from(self.finished.max(1))
    }
}

pub(crate) struct Schedule {
    pub(crate) rules: Rules,
    /// Its arms are the entrants.
    pub(crate) bandit: Bandit,
    pub(crate) tallies: Vec<Tally>,
    pub(crate) spending: Spending,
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
}

impl Schedule {
    /// A search that starts `start` seconds into the budget.
    pub(crate) fn new(rules: Rules, start: f64, keep_back: KeepBack) -> Result<Self, SetupError> {
        let (search, count) = (&rules.options, rules.entrants.len());
        let time = search.budget.map(|budget| TimeLimit::new(start, budget, keep_back));
        let timed = time.iter().map(|time| (SECONDS.to_owned(), Resource::metered(time.length() * search.jobs as f64)));
        let limited = search.limits.iter().map(|(name, &limit)| {
            let declared = rules
                .entrants
                .iter()
                .enumerate()
                .filter_map(|(index, entrant)| Some((index, *entrant.max_per_pull.get(name)?)));
            let resource =
                declared.fold(Resource::new(limit), |resource, (index, most)| resource.at_most_for_arm(index, most));
            (name.clone(), if name == PULLS { resource.at_most_per_pull(1.0) } else { resource })
        });
        let (resources, amounts): (Vec<_>, Vec<_>) = timed.chain(limited).unzip();
        let options = Options {
            strategy: search.strategy,
            seed: rules.seed,
            shared_splits: rules.shared_splits,
            confidence: search.confidence,
            within: search.within,
            reward_width: rules.reward_width,
        };
        Ok(Self {
            bandit: Bandit::new(count, &amounts, &options)?,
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
            rules,
        })
    }

    pub(super) fn is_running(&self, job: Job) -> bool {
        self.running.contains_key(&job)
    }

    /// Makes again the pulls that were under way when an earlier process ended, charging the most they may have used.
    pub(super) fn restart_running(&mut self) {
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
        let ahead = if search.strategy.is_adaptive() {
            1 + ADAPTIVE_PULLS_AHEAD_PER_WORKER * (search.jobs - 1)
        } else {
            PULLS_AHEAD
        };
        let ahead = if self.first_looks_due > 0 { self.first_looks_due } else { ahead };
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
        let consumption: Vec<f64> = self.resources.iter().map(|resource| pulled.used(resource)).collect();
        self.bandit.tell(
            Pull { arm, number: job.split },
            pulled.score.value().map(|score| self.rules.signed(score)),
            &consumption,
        );
        self.first_looks_due -= usize::from(job.split == 0);
        self.free_pulls = if consumption.iter().all(|&amount| amount == 0.0) { self.free_pulls + 1 } else { 0 };
        if job.split == 0 && self.first_looks_due == 0 && self.bandit.alive() > 0 {
            self.conclusion = self.unreported().map(Conclusion::Unreported).or(self.conclusion.take());
        }
        if self.free_pulls >= MOST_FREE_PULLS + self.tallies.len() {
            self.conclusion.get_or_insert(Conclusion::NothingLimitedIsUsed);
        }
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
            return self.ask();
        }
        self.ask_ahead();
        while let Some(job) = self.turns.as_mut().filter(|_| self.conclusion.is_none())?.start() {
            match self.tallies[self.entrant_of[&job.arm]].failure.clone() {
                // The turn was given before the failure was known. It lapses, so the others' turns stay as they were.
                Some(cause) => self.hear_in_turn(job, Pulled::failed(cause, 0.0)),
                None => return Some(job),
            }
        }
        None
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
                return Next::Pull(job);
            }
        }
        if self.conclusion.is_some() { Next::Done } else { Next::Wait }
    }

    fn finish(&mut self, now: f64, job: Job, pulled: Pulled) {
        self.running.remove(&job);
        self.spending.count(now, job.arm, &pulled);
        let tally = &mut self.tallies[self.entrant_of[&job.arm]];
        tally.seconds += pulled.seconds;
        tally.finished += 1;
        if let Score::Failed(cause) = &pulled.score {
            tally.failure.get_or_insert_with(|| cause.clone());
        }
        if self.turns.is_some() {
            return self.hear_in_turn(job, pulled);
        }
        self.tell(job, &pulled);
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

    fn stragglers(&self, now: f64) -> usize {
        self.time
            .as_ref()
            .map_or(0, |time| self.running.values().filter(|&&start| time.is_straggling(now - start)).count())
    }
}
