//! Handing a schedule's pulls to the caller, and taking in their outcomes.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::settings::Settings;
use crate::arms::local::{LocalArms, Recipe};
use crate::arms::outcome::Outcome;
use crate::arms::pull::{OVERDUE, short_seed, timed_out};
use crate::data::DataError;
use crate::search::clock::{CancelToken, Clock};
use crate::search::error::SearchError;
use crate::search::finish::{Findings, Summary, stop_reason};
use crate::search::found::Found;
use crate::search::job::{Job, JobSource, Next};
use crate::search::plan::{Costs, Plan, Work};
use crate::search::pool::Ending;
use crate::search::problem::Problem;
use crate::search::progress::Snapshot;
use crate::search::schedule::Schedule;
use crate::space::{OwnArms, Params, Space};
use crate::store::header::Header;

/// What to do next.
#[derive(Clone, Debug)]
pub enum Step {
    /// Make this pull, and [`tell`](Session::tell) its outcome.
    Pull(Assignment),
    /// Ask again after telling a pull that is under way, or after this long.
    Wait(Duration),
    /// The search is over. Pulls under way may be given up.
    Done,
}

/// A pull for the caller to make.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assignment {
    /// What [`Session::tell`] knows it by.
    pub ticket: u64,
    /// The arm's id in the result.
    pub arm: String,
    /// A value for each of the arm's parameters.
    pub params: Params,
    /// Arms are compared on the pulls that have the same number, which should therefore test the same thing.
    pub number: u64,
    /// For the pull's randomness, below 2^31. It depends on the number, and not on the arm.
    pub seed: u32,
}

/// A search whose pulls the caller makes. The budget runs from [`new`](Self::new), and is checked when it is asked.
pub struct Session {
    problem: Problem,
    header: Header,
    schedule: Schedule,
    clock: Clock,
    /// By ticket, and so the oldest first.
    under_way: BTreeMap<u64, UnderWay>,
    tickets: u64,
    ending: Option<Ending>,
}

struct UnderWay {
    job: Job,
    start: f64,
}

impl Session {
    /// A search among all of these arms.
    pub fn new(arms: &[OwnArms], settings: &Settings) -> Result<Self, SearchError> {
        let clock = Clock::start(CancelToken::new());
        let options = settings.checked()?;
        let space = Space::own(arms).map_err(|cause| DataError::invalid_option("the space", cause))?;
        let arms = LocalArms::new(&Recipe { space: Arc::new(space), pull_timeout: None, data: None }, &clock.crew)?;
        let problem = Problem { options: options.problem.clone(), arms, warnings: Vec::new() };
        let header = problem.header(options, String::new(), clock.now());
        let (spare_pulls, start, work) =
            (settings.spare_pulls, header.start, Work { wants_model: true, ..Work::default() });
        let reserve = move |budget, _: &_, pull_seconds| {
            Plan::kept_back(budget, start, &work, &Costs { final_fit: spare_pulls * pull_seconds, ..Costs::default() })
        };
        let schedule = problem.schedule(&header, false, Box::new(reserve))?;
        Ok(Self { problem, header, schedule, clock, under_way: BTreeMap::new(), tickets: 0, ending: None })
    }

    /// The next thing to do. A pull's time runs from here until it is told.
    pub fn ask(&mut self) -> Step {
        if self.is_over() {
            return Step::Done;
        }
        let now = self.clock.now();
        let is_full = self.under_way.len() >= self.header.options.search.jobs;
        let is_paused = self.schedule.pause_until().is_some_and(|until| until > now);
        match if is_full || is_paused { Next::Wait } else { self.schedule.next(now) } {
            Next::Pull(job) => Step::Pull(self.assign(job)),
            Next::Wait => Step::Wait(self.clock.nap_before(self.schedule.deadline())),
            Next::Done => {
                self.ending = Some(Ending::Done);
                Step::Done
            }
        }
    }

    fn assign(&mut self, job: Job) -> Assignment {
        let ticket = self.tickets;
        self.tickets += 1;
        self.under_way.insert(ticket, UnderWay { job, start: self.clock.now() });
        let arm = self.schedule.arm(job);
        Assignment {
            ticket,
            arm: arm.name.clone(),
            params: self.problem.space().resolve(&arm.pick).map(|arm| arm.params.clone()).unwrap_or_default(),
            number: job.split,
            seed: short_seed(self.problem.seeds().of(job)),
        }
    }

    /// Reports a pull, in any order. It counts even if the time has run out meanwhile. Returns false, and does nothing,
    /// if no pull with this ticket is under way.
    pub fn tell(&mut self, ticket: u64, outcome: Outcome) -> bool {
        let Some(UnderWay { job, start }) = self.under_way.remove(&ticket) else {
            return false;
        };
        let now = self.clock.now();
        let pulled = outcome.into_pulled(now - start, &self.schedule.arm(job).max_per_pull);
        if self.ending == Some(Ending::Done) {
            self.schedule.abandon(job, pulled);
        } else {
            self.schedule.finish(now, job, pulled);
        }
        true
    }

    /// For a caller that can end pulls: fails one that has passed its timeout or is holding up the whole search, and
    /// gives its ticket.
    pub fn end_overdue(&mut self) -> Option<u64> {
        let (ticket, cause) = self.timed_out().or_else(|| Some((self.holding_up()?, OVERDUE.into())))?;
        self.tell(ticket, Outcome::failure(cause));
        Some(ticket)
    }

    fn timed_out(&self) -> Option<(u64, String)> {
        let timeout = Duration::try_from_secs_f64(self.header.options.problem.pull_timeout?).ok()?;
        let (&ticket, oldest) = self.under_way.first_key_value()?;
        (self.clock.now() - oldest.start >= timeout.as_secs_f64()).then(|| (ticket, timed_out(timeout)))
    }

    fn holding_up(&self) -> Option<u64> {
        let is_full = self.under_way.len() >= self.header.options.search.jobs;
        let job = self.schedule.overdue(self.clock.now()).filter(|_| is_full)?;
        self.under_way.iter().find(|(_, pull)| pull.job == job).map(|(&ticket, _)| ticket)
    }

    /// Whether the time has run out, or [`ask`](Self::ask) has said that the search is done.
    pub fn is_over(&mut self) -> bool {
        if self.schedule.deadline().is_some_and(|deadline| self.clock.now() >= deadline) {
            self.ending.get_or_insert(Ending::Deadline);
        }
        self.ending.is_some()
    }

    /// Something that the user should be told, such as that every pull is failing. Each is given once.
    pub fn news(&mut self) -> Option<String> {
        self.schedule.news()
    }

    /// How far the search has come, and which arm leads.
    pub fn snapshot(&self) -> Snapshot {
        self.schedule.snapshot(self.clock.now())
    }

    /// The result. If the search was not over, it is the best so far, as after a cancellation.
    pub fn finish(mut self) -> Result<Found, SearchError> {
        let ending = if self.is_over() { self.ending.take() } else { None }.unwrap_or(Ending::Cancelled);
        let end = stop_reason(&self.problem, &mut self.schedule, &ending)?;
        let summary = Summary::new(&self.problem, &self.schedule, end, None, false);
        Ok(summary.into_found(&self.problem, self.header, Findings::default(), false, self.clock.now()))
    }
}
