//! Handing a schedule's pulls to the caller, and taking in their outcomes.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::settings::Settings;
use crate::arms::local::{LocalArms, Recipe};
use crate::arms::outcome::Outcome;
use crate::arms::pull::{OVERDUE, timed_out};
use crate::arms::steps::StoppingRule;
use crate::data::DataError;
use crate::search::clock::{CancelToken, Clock};
use crate::search::error::SearchError;
use crate::search::finish::{Findings, Summary};
use crate::search::found::Found;
use crate::search::job::{Job, JobSource, Next};
use crate::search::pool::Ending;
use crate::search::problem::Problem;
use crate::search::progress::{FinishedPull, Progress, Snapshot};
use crate::search::run::Run;
use crate::search::schedule::Schedule;
use crate::space::{OwnArms, Params, Space};
use crate::store::folder::Folder;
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
    /// With `max_steps`, a copy of what [`Session::report`] goes by, for a pull that is made elsewhere. Hand it back
    /// with [`Outcome::after`].
    pub rule: Option<Box<StoppingRule>>,
}

/// A search whose pulls the caller makes. The budget runs from [`new`](Self::new), and is checked when it is asked.
pub struct Session {
    run: Run,
    header: Header,
    schedule: Schedule,
    /// The result in the folder, if its run had finished already.
    stored: Option<Found>,
    /// By ticket, and so the oldest first.
    under_way: BTreeMap<u64, UnderWay>,
    tickets: u64,
    ending: Option<Ending>,
}

struct UnderWay {
    job: Job,
    start: f64,
    rule: Option<StoppingRule>,
}

impl Session {
    /// A search among all of these arms.
    pub fn new(arms: &[OwnArms], settings: &Settings) -> Result<Self, SearchError> {
        let clock = Clock::start(CancelToken::new());
        let mut request = settings.checked()?;
        let space = Space::own(arms).map_err(|cause| DataError::invalid_option("the space", cause))?;
        let arms = LocalArms::new(&Recipe { space: Arc::new(space), pull_timeout: None, data: None }, &clock.crew)?;
        let (folder, earlier) = request.claim_folder()?;
        let problem = Problem { options: request.options.problem.clone(), arms, warnings: Vec::new() };
        let mut run = Run { request, clock, folder, problem, warnings: Vec::new() };
        run.settle_first_guesses(earlier.as_ref().map(|earlier| &earlier.header), &mut |_: Progress| {})?;
        let stored = run.already_finished(earlier.as_ref())?;
        let (header, schedule) = match earlier {
            Some(earlier) if stored.is_some() => (earlier.header.clone(), run.rebuild(&earlier)?),
            _ => run.start(earlier, settings.jobs, &mut |_: Progress| {})?,
        };
        let ending = stored.as_ref().map(|_| Ending::Done);
        Ok(Self { run, header, schedule, stored, under_way: BTreeMap::new(), tickets: 0, ending })
    }

    /// How many arms its space has, which is infinite with a range of real numbers. With conditions, counting may stop
    /// once it has passed the 10,000 arms that a search can hold.
    pub fn size(&self) -> f64 {
        self.run.problem.space().count()
    }

    /// The next thing to do. A pull's time runs from here until it is told.
    pub fn ask(&mut self) -> Step {
        if self.is_over() {
            return Step::Done;
        }
        let now = self.run.clock.now();
        let is_paused = self.schedule.pause_until().is_some_and(|until| until > now);
        match if self.is_full() || is_paused { Next::Wait } else { self.schedule.next(now) } {
            Next::Pull(job) => Step::Pull(self.assign(job)),
            Next::Wait => Step::Wait(self.run.clock.nap_before(self.schedule.deadline())),
            Next::Done => {
                self.ending = Some(Ending::Done);
                Step::Done
            }
        }
    }

    fn is_full(&self) -> bool {
        self.under_way.len() >= self.run.request.workers
    }

    fn assign(&mut self, job: Job) -> Assignment {
        let ticket = self.tickets;
        self.tickets += 1;
        let rule = self.schedule.rule(job);
        self.under_way.insert(ticket, UnderWay { job, start: self.run.clock.now(), rule: rule.clone() });
        let (arm, seed) = (self.schedule.arm(job), self.schedule.setup.seeds.short(job));
        Assignment {
            ticket,
            arm: arm.name.clone(),
            params: Params::clone(&arm.params),
            number: job.split,
            seed,
            rule: rule.map(Box::new),
        }
    }

    /// With `max_steps`, takes in a step of a pull that is under way: its score, and the pull's totals so far. If this
    /// gives false, end the pull and [`tell`](Self::tell) what it has now.
    pub fn report(&mut self, ticket: u64, step: u64, so_far: &Outcome) -> bool {
        let Some(pull) = self.under_way.get_mut(&ticket) else { return false };
        pull.rule.as_mut().is_none_or(|rule| rule.report(step, so_far))
    }

    /// Reports a pull, in any order. It counts even if the time has run out meanwhile. Returns false, and does nothing,
    /// if no pull with this ticket is under way.
    pub fn tell(&mut self, ticket: u64, mut outcome: Outcome) -> bool {
        let Some(UnderWay { job, start, rule }) = self.under_way.remove(&ticket) else {
            return false;
        };
        let now = self.run.clock.now();
        outcome.rule = outcome.rule.or(rule);
        let pulled = outcome.into_pulled(now - start, &self.schedule.arm(job).max_per_pull);
        // The caller may drop the session without finishing it, and a journal with a score must outlast that.
        self.run.folder.iter_mut().filter(|_| pulled.score.value().is_some()).for_each(Folder::keep);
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
        (self.run.clock.now() - oldest.start >= timeout.as_secs_f64()).then(|| (ticket, timed_out(timeout)))
    }

    fn holding_up(&self) -> Option<u64> {
        let job = self.schedule.overdue(self.run.clock.now()).filter(|_| self.is_full())?;
        self.under_way.iter().find(|(_, pull)| pull.job == job).map(|(&ticket, _)| ticket)
    }

    /// Whether the time has run out, [`ask`](Self::ask) has said that the search is done, or it has been ended.
    pub fn is_over(&mut self) -> bool {
        if self.schedule.deadline().is_some_and(|deadline| self.run.clock.now() >= deadline) {
            self.ending.get_or_insert(Ending::Deadline);
        }
        self.ending.is_some()
    }

    /// Ends the search as if a limit had been reached.
    pub fn end_search(&mut self) {
        self.ending.get_or_insert(Ending::Requested);
    }

    /// The pulls that finished after the first `known`, which [`Snapshot::pulls`] counts.
    pub fn history_after(&self, known: u64) -> Vec<FinishedPull> {
        self.schedule.history_after(known)
    }

    /// Something that the user should be told, such as that every pull is failing. Each is given once.
    pub fn news(&mut self) -> Option<String> {
        self.schedule.news()
    }

    /// How far the search has come, and which arm leads.
    pub fn snapshot(&self) -> Snapshot {
        self.schedule.snapshot(self.run.clock.now())
    }

    /// The result. If the search was not over, it is the best so far, as after a cancellation.
    pub fn finish(mut self) -> Result<Found, SearchError> {
        let history = self.history_after(0);
        if let Some(found) = self.stored {
            return Ok(Found { history, ..found });
        }
        let ending = if self.is_over() { self.ending.take() } else { None }.unwrap_or(Ending::Cancelled);
        let end = self.run.end_search(&mut self.schedule, &ending)?;
        let summary = Summary::new(&self.run.problem, &self.schedule, end, None, None, self.run.folder.is_some());
        Ok(Found { history, ..self.run.close(self.header, summary, Findings::default(), &mut |_: Progress| {}) })
    }
}
