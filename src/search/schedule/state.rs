//! A search over real arms: what it knows, and when it is over.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::sync::Arc;

use super::history::History;
use super::setup::{ArmState, Setup};
use super::spending::{Milestones, Spending};
use super::steps::Stepping;
use super::timing::{Backoff, Reserve, TimeLimit};
use crate::arms::pull::{Pulled, Score};
use crate::bandit::{Chooser, Failures, Pull, Reward, SetupError, Variation};
use crate::search::job::Job;
use crate::search::progress::{FinishedPull, Snapshot};
use crate::space::resources::{SECONDS, STEPS, Usage};
use crate::space::{ArmId, OPEN_ROUND, unique};
use crate::store::journal::{Event, Journal};

/// After this many pulls in a row that use nothing limited, no limit is ever going to end the search.
const MOST_FREE_PULLS: usize = 200;
/// Time is kept back for the refit of any of so many leading arms.
const CONTENDERS: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Conclusion {
    Spent(String),
    Confident,
    AllFailed,
    NothingLimitedIsUsed,
    /// No arm that can still win varies.
    Settled,
    Outage,
    /// Every arm has a score or is retired, and none reported this limited resource, or this number of a goal.
    Unreported(String),
}

/// Where a schedule's facts go.
#[derive(Default)]
pub(crate) enum Log {
    #[default]
    Nowhere,
    File(Journal),
    Memory(Vec<Event>),
}

/// The pulls of a repeatable search. It asks for them ahead of time, and hears their outcomes in the order that it
/// asked, so it makes the same choices however long each pull takes.
#[derive(Debug, Default)]
pub(super) struct Turns {
    /// Those that have not been heard, and those among them that no worker has been given.
    pub(super) open: VecDeque<Job>,
    pub(super) unstarted: VecDeque<Job>,
    pub(super) outcomes: HashMap<Job, Pulled>,
}

pub(crate) struct Schedule {
    pub(crate) setup: Setup,
    pub(crate) start: f64,
    pub(crate) chooser: Box<dyn Chooser>,
    pub(crate) arms: Vec<ArmState>,
    pub(crate) spending: Spending,
    pub(crate) milestones: Milestones,
    pub(crate) log: Log,
    pub(super) history: Option<History>,
    pub(crate) stepping: Option<Stepping>,
    pub(super) places: BTreeMap<ArmId, usize>,
    names: BTreeSet<String>,
    pub(super) next_id: usize,
    /// How many of the arms the journal knows.
    pub(super) noted_arms: usize,
    pub(super) backoff: Option<Backoff>,
    pub(super) news: Option<String>,
    pub(super) conclusion: Option<Conclusion>,
    /// The names of the chooser's resources.
    pub(super) resources: Vec<String>,
    pub(super) time: Option<TimeLimit>,
    pub(super) turns: Option<Turns>,
    /// Each pull under way, with the time at which it started.
    pub(crate) running: BTreeMap<Job, f64>,
    pub(super) first_looks_due: usize,
    pub(super) free_pulls: usize,
    has_checked_limits: bool,
}

impl Schedule {
    /// A search that starts `start` seconds into the budget.
    pub(crate) fn new(mut setup: Setup, start: f64, reserve: Reserve) -> Result<Self, SetupError> {
        let time = setup.options.budget.map(|budget| TimeLimit::new(start, budget, reserve));
        let mut chooser = setup.chooser(time.as_ref().map(|time| time.length() * setup.options.jobs as f64))?;
        if let Some((tuner, time)) = chooser.tuner_mut().zip(time.as_ref()) {
            tuner.set_seconds(time.length());
        }
        let arms = std::mem::take(&mut setup.listed);
        Ok(Self {
            chooser,
            spending: Spending::default(),
            milestones: Milestones::default(),
            log: Log::Nowhere,
            stepping: setup.options.max_steps.map(Stepping::new),
            history: setup.keeps_history.then(History::default),
            places: arms.iter().enumerate().map(|(place, arm)| (arm.id, place)).collect(),
            names: BTreeSet::new(),
            next_id: 0,
            noted_arms: arms.len(),
            backoff: None,
            news: None,
            conclusion: None,
            resources: time.iter().map(|_| SECONDS.to_owned()).chain(setup.options.limits.keys().cloned()).collect(),
            time,
            turns: setup.options.is_repeatable().then(Turns::default),
            running: BTreeMap::new(),
            first_looks_due: arms.len(),
            free_pulls: 0,
            has_checked_limits: false,
            arms,
            setup,
            start,
        })
    }

    pub(crate) fn arm(&self, job: Job) -> &ArmState {
        &self.arms[self.places[&job.arm]]
    }

    pub(super) fn note(&mut self, event: impl FnOnce() -> Event) {
        match &mut self.log {
            Log::Nowhere => {}
            Log::File(journal) => journal.append(&event()),
            Log::Memory(events) => events.push(event()),
        }
    }

    /// Takes in the arms that the chooser has proposed since the last call.
    pub(super) fn admit_proposals(&mut self) {
        while let Some((tuner, map)) = self.chooser.tuner().zip(self.setup.map.as_ref())
            && self.arms.len() < tuner.arms()
        {
            let (point, id) = (tuner.point(self.arms.len()), ArmId(self.next_id));
            let mut arm = ArmState::new(id, map.pick(point), &map.arm(point));
            arm.name = unique(&arm.name, &mut self.names);
            self.next_id += 1;
            self.places.insert(id, self.arms.len());
            self.arms.push(arm);
        }
    }

    /// The fact that the arm at this place was proposed.
    pub(super) fn proposal(&self, place: usize) -> Event {
        let ArmState { id, pick, .. } = &self.arms[place];
        let proposed = self.setup.map.as_ref().filter(|_| !pick.values.is_empty());
        let params = proposed.and_then(|map| map.space.resolve(pick)).map(|arm| arm.into_owned().params);
        Event::Arm { arm: *id, of: pick.arm, params }
    }

    /// Notes what the chooser has proposed and decided since the last call.
    pub(super) fn note_choices(&mut self) {
        let decisions = self.chooser.take_decisions();
        if matches!(self.log, Log::Nowhere) {
            return;
        }
        let arms = Vec::from_iter((self.noted_arms..self.arms.len()).map(|place| self.proposal(place)));
        self.noted_arms = self.arms.len();
        let by_id =
            decisions.into_iter().filter_map(|decision| decision.renumbered(|place| Some(self.arms[place].id.0)));
        for event in Vec::from_iter(arms.into_iter().chain(by_id.map(Event::Decision))) {
            self.note(|| event);
        }
    }

    /// Counts what a finished pull used. The chooser may hear of it later.
    pub(super) fn count(&mut self, now: f64, job: Job, pulled: &Pulled) {
        let place = self.places[&job.arm];
        self.spending.count(now, place, pulled);
        self.arms[place].count(pulled);
        self.stepping.iter_mut().for_each(|stepping| stepping.count(job, pulled, &self.resources));
        if let Some(history) = &mut self.history {
            history.pulls.push((job, pulled.clone()));
        }
    }

    /// Has the chooser hear a pull, and sees whether that ends the search.
    pub(super) fn tell(&mut self, job: Job, pulled: &Pulled) {
        let place = self.places[&job.arm];
        let is_paid = self.chooser.repeats().declared_reward(place).is_none();
        let consumption =
            Vec::from_iter(self.resources.iter().map(|name| if is_paid { pulled.used(name) } else { 0.0 }));
        let arm = &mut self.arms[place];
        let reward = match pulled.score.value() {
            Some(score) => Reward::Value(self.setup.signed(score)),
            None if matches!(pulled.score, Score::Stopped(_)) => Reward::Stopped,
            None if arm.hung() => Reward::FatalFailure,
            None if !arm.is_command || self.setup.failures == Failures::Retire => Reward::LastingFailure,
            None => Reward::Failure,
        };
        let pull = Pull { arm: place, number: job.split };
        if let Some(tuner) = self.chooser.tuner_mut().filter(|_| self.stepping.is_some()) {
            let signed = |&(step, score): &(u64, Option<f64>)| (step, self.setup.signed(score.unwrap_or(f64::NAN)));
            tuner.hear_steps(pull, &Vec::from_iter(pulled.curve.iter().map(signed)), reward.value());
        }
        let goals = &self.setup.options.goals;
        if let Some(tuner) =
            self.chooser.tuner_mut().filter(|_| !goals.is_empty() && is_paid && reward.value().is_some())
        {
            tuner.hear_numbers(place, &Vec::from_iter(goals.names().into_iter().map(|name| pulled.number(name))));
        }
        self.chooser.hear(pull, reward, &consumption);
        arm.rewards.extend(Some(job.split).zip(reward.value()).filter(|_| !self.chooser.is_retired(place)));
        self.milestones.watch(&*self.chooser, self.spending.log.last().map_or(0.0, |&(end, ..)| end.into()));
        self.first_looks_due = self.first_looks_due.saturating_sub(usize::from(job.split == 0));
        self.free_pulls = if consumption.iter().all(|&amount| amount == 0.0) { self.free_pulls + 1 } else { 0 };

        if !self.has_checked_limits && self.chooser.unjudged() == 0 && self.is_any_alive() {
            self.has_checked_limits = true;
            self.conclusion =
                self.unreported_number().or(self.unreported()).map(Conclusion::Unreported).or(self.conclusion.take());
        }
        let may_settle =
            self.arms[place].variation != Variation::Varies && !self.chooser.can_propose() && self.stepping.is_none();
        if may_settle && self.is_any_alive() && self.chooser.repeats().are_exact_among(self.chooser.alive_arms()) {
            self.conclusion.get_or_insert(Conclusion::Settled);
        }
        if self.free_pulls >= MOST_FREE_PULLS && self.free_pulls >= MOST_FREE_PULLS + self.round() {
            self.conclusion.get_or_insert(Conclusion::NothingLimitedIsUsed);
        }
    }

    pub(super) fn is_any_alive(&self) -> bool {
        self.chooser.alive_arms().next().is_some()
    }

    /// How many pulls give every arm a turn.
    pub(super) fn round(&self) -> usize {
        if self.chooser.can_propose() { OPEN_ROUND } else { self.arms.len() }
    }

    /// Asks the plan again how much time the leading arms would need after the search.
    pub(super) fn review_time(&mut self, now: f64) {
        if let Some(time) = &mut self.time {
            let leading = self.chooser.ranking().into_iter().take(CONTENDERS);
            let (leader, tuner) = (self.chooser.leader(), self.chooser.tuner());
            let may_win = |&place: &usize| {
                let is_allowed = Some(place) == leader || tuner.is_none_or(|tuner| tuner.seems_within_bounds(place));
                is_allowed && self.chooser.mean(place).is_finite()
            };
            let contenders = leading.filter(may_win).map(|place| &self.arms[place]);
            time.review(now, contenders.map(|arm| (&arm.pick, arm.seconds_per_pull())));
        }
    }

    /// Tells the chooser how much of the time is left.
    pub(super) fn set_time(&mut self, now: f64) {
        if let Some(time) = &self.time {
            let worker_seconds = time.share_left(now) * time.length() * self.setup.options.jobs as f64;
            self.chooser.ledger().set_remaining(0, worker_seconds);
        }
    }

    /// A limited resource that no pull has reported.
    pub(crate) fn unreported(&self) -> Option<String> {
        self.setup.options.limits.keys().find(|name| self.spending.of(name).is_none()).cloned()
    }

    /// A number that a goal reads, and that no pull has reported with its score.
    pub(crate) fn unreported_number(&self) -> Option<String> {
        let is_reported = |name: &str| (0..self.arms.len()).any(|place| self.numbers(place).contains_key(name));
        self.setup.options.goals.names().into_iter().find(|name| !is_reported(name)).map(String::from)
    }

    /// An arm's mean of each number that a goal reads.
    pub(crate) fn numbers(&self, place: usize) -> Usage {
        let means = self.chooser.tuner().into_iter().flat_map(|tuner| tuner.numbers(place));
        let named = self.setup.options.goals.names().into_iter().zip(means);
        named.filter_map(|(name, mean)| Some((name.to_owned(), mean?))).collect()
    }

    /// Whether there are no bounds, or the arm's pulls show that it meets them.
    pub(crate) fn meets_bounds(&self, place: usize) -> bool {
        !self.setup.options.goals.has_bounds() || self.chooser.tuner().is_some_and(|tuner| tuner.meets_bounds(place))
    }

    /// Closes the books once the workers have stopped, and says why the search ended, if it ended by itself.
    pub(crate) fn close(&mut self) -> Option<Conclusion> {
        // A search that was cut short still hears the pulls that had finished out of turn.
        if let Some(Turns { open, mut outcomes, .. }) = self.turns.take().filter(|_| self.conclusion.is_none()) {
            for (job, pulled) in open.iter().filter_map(|job| outcomes.remove_entry(job)) {
                self.tell(job, &pulled);
            }
        }
        for job in std::mem::take(&mut self.running).into_keys() {
            self.spending.add(&self.arms[self.places[&job.arm]].max_per_pull);
        }
        if let Some(tuner) = self.chooser.tuner_mut().filter(|_| !self.setup.options.goals.is_empty()) {
            tuner.conclude_goals();
        }
        // Only a pull that hung kept the search from saying that this limit was reached.
        let awaited = self.chooser.awaited_resource().map(|place| Conclusion::Spent(self.resources[place].clone()));
        self.conclusion.clone().or(awaited)
    }

    /// The pulls that finished after the first `known`, if they are kept.
    pub(crate) fn history_after(&self, known: u64) -> Vec<FinishedPull> {
        let describe = |&(job, ref pulled): &(Job, Pulled)| FinishedPull {
            arm: self.arm(job).name.clone(),
            model: self.arm(job).family.clone(),
            params: Arc::clone(&self.arm(job).params),
            number: job.split,
            seed: self.setup.seeds.short(job),
            score: pulled.score.value(),
            is_stopped: matches!(pulled.score, Score::Stopped(_)),
            curve: pulled.curve.clone(),
            cause: if let Score::Failed(cause) = &pulled.score { Some(cause.clone()) } else { None },
            seconds: pulled.seconds,
            reported: pulled.all_reported(),
            details: pulled.details.clone(),
        };
        self.history.iter().flat_map(|history| history.after(known)).map(describe).collect()
    }

    pub(crate) fn snapshot(&self, now: f64) -> Snapshot {
        let (budget, limits) = (self.setup.options.budget, &self.setup.options.limits);
        let by_limit = limits.iter().map(|(name, limit)| self.spending.of(name).unwrap_or(0.0) / limit);
        let named = |place: usize| (self.arms[place].name.clone(), self.setup.signed(self.chooser.mean(place)));
        Snapshot {
            now,
            share_spent: by_limit.chain(budget.map(|budget| now / budget)).fold(0.0, f64::max),
            seconds_left: budget.map(|budget| (budget - now).max(0.0)),
            pulls: self.spending.pulls,
            steps: self.stepping.as_ref().map(|stepping| {
                let under_way: u64 = stepping.rules.values().map(|rule| rule.latest_step()).sum();
                (self.spending.of(STEPS).unwrap_or(0.0) as u64 + under_way, stepping.stopped_pulls)
            }),
            phase: self.chooser.phase(),
            alive: self.chooser.alive_arms().count(),
            leader: self.chooser.leader().map(named),
        }
    }
}
