//! The worker threads, and the thread that watches the clock for them.
//!
//! A worker reports its pull and takes the next under one lock, so no thread switch lies between two pulls. The end of
//! a run tells the workers to stop and waits only a moment; the clock's crew joins them later.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::clock::Clock;
use super::job::{Job, JobSource, Next, Seeds};
use super::progress::Observer;
use crate::arms::pull::{Halt, OVERDUE, Score};
use crate::arms::puller::Arms;
use crate::support::stop::Stop;
use crate::support::sync::lock;
use crate::support::text::printable;

/// How long stopped pulls get to hand back their cores and say what they consumed.
const GRACE: Duration = Duration::from_millis(30);

/// Why the workers stopped.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ending {
    Done,
    Deadline,
    Cancelled,
    Requested,
    Halted(Halt),
}

#[derive(Clone)]
pub(crate) struct Pool {
    pub(crate) arms: Arc<dyn Arms>,
    pub(crate) seeds: Seeds,
    pub(crate) workers: usize,
    pub(crate) clock: Clock,
}

struct Shared<P> {
    pool: Pool,
    state: Mutex<State<P>>,
    work_may_exist: Condvar,
    ending_is_near: Condvar,
}

struct State<P> {
    /// Gone once the run is over.
    source: Option<P>,
    ending: Option<Ending>,
    threads: usize,
    wanted_threads: usize,
    waiting: usize,
    /// The pulls under way, each with the means to end it.
    pulling: BTreeMap<Job, Stop>,
}

impl Pool {
    /// Makes the pulls that `source` hands out. Every few milliseconds `look` reads it under the
    /// lock, and `show` gets that outside the lock.
    pub(crate) fn run<P: JobSource, S>(
        &self,
        source: P,
        observer: &mut dyn Observer,
        mut look: impl FnMut(&P, f64) -> S,
        mut show: impl FnMut(S, &mut dyn Observer),
    ) -> (P, Ending) {
        let state = State {
            source: Some(source),
            ending: None,
            threads: 0,
            wanted_threads: 0,
            waiting: 0,
            pulling: BTreeMap::new(),
        };
        let shared = Arc::new(Shared {
            pool: self.clone(),
            state: Mutex::new(state),
            work_may_exist: Condvar::new(),
            ending_is_near: Condvar::new(),
        });
        let _alarm = Alarm(&shared);
        let mut state = lock(&shared.state);
        while let (Some(source), None) = (&state.source, &state.ending) {
            let (now, deadline) = (self.clock.now(), source.deadline());
            if self.clock.is_cancelled() {
                shared.end(&mut state, Ending::Cancelled);
            } else if self.clock.is_asked_to_end_search() {
                shared.end(&mut state, Ending::Requested);
            } else if deadline.is_some_and(|deadline| now >= deadline) {
                shared.end(&mut state, Ending::Deadline);
            } else {
                let seen = look(source, now);
                let overdue = (state.pulling.len() >= state.threads).then(|| source.overdue(now)).flatten();
                state.wanted_threads = self.arms.slots(self.workers) + source.stragglers(now);
                if let Some(stop) = overdue.and_then(|job| state.pulling.get(&job)) {
                    stop.request();
                }
                let mut own_news = state.source.as_mut().and_then(JobSource::news);
                shared.hire(&mut state);
                drop(state);
                while let Some(news) = own_news.take().or_else(|| self.arms.news()) {
                    observer.note(&printable(&news));
                }
                show(seen, observer);
                state = shared
                    .wait_while(lock(&shared.state), self.clock.nap_before(deadline), |state| state.ending.is_none());
            }
        }
        state = shared.wait_while(state, GRACE, |state| !state.pulling.is_empty());
        let source = state.source.take().expect("only this thread takes the source");
        (source, state.ending.clone().unwrap_or(Ending::Done))
    }
}

impl<P: JobSource> Shared<P> {
    fn hire(self: &Arc<Self>, state: &mut State<P>) {
        while state.threads < state.wanted_threads {
            let shared = Arc::clone(self);
            match self.pool.clock.crew.spawn(move || shared.work()) {
                Ok(()) => state.threads += 1,
                Err(_) if state.threads > 0 => break,
                Err(error) => {
                    return self.end(state, Ending::Halted(Halt::Broken(format!("could not start a thread: {error}"))));
                }
            }
        }
    }

    fn work(&self) {
        let _alarm = Alarm(self);
        let mut state = lock(&self.state);
        while state.ending.is_none() && state.threads <= state.wanted_threads {
            let now = self.pool.clock.now();
            if let Some(until) = state.source.as_ref().and_then(JobSource::pause_until).filter(|&until| until > now) {
                state = self.idle(state, Duration::from_secs_f64(until - now));
                continue;
            }
            match state.source.as_mut().map_or(Next::Done, |source| source.next(now)) {
                Next::Done => self.end(&mut state, Ending::Done),
                Next::Wait => state = self.idle(state, Duration::MAX),
                Next::Pull(job) => state = self.pull(state, job),
            }
        }
        state.threads -= 1;
        self.pass_on(&state);
        self.ending_is_near.notify_one();
    }

    fn idle<'a>(&self, mut state: MutexGuard<'a, State<P>>, at_most: Duration) -> MutexGuard<'a, State<P>> {
        state.waiting += 1;
        state = self.work_may_exist.wait_timeout(state, at_most).unwrap_or_else(PoisonError::into_inner).0;
        state.waiting -= 1;
        state
    }

    /// Makes the pull outside the lock, and reports it.
    fn pull<'a>(&'a self, mut state: MutexGuard<'a, State<P>>, job: Job) -> MutexGuard<'a, State<P>> {
        let Pool { arms, seeds, clock, .. } = &self.pool;
        let Some((pick, rule)) = state.source.as_ref().map(|source| (source.pick(job), source.rule(job))) else {
            return state;
        };
        let stop = Stop::default();
        state.pulling.insert(job, stop.clone());
        self.pass_on(&state);
        drop(state);
        let pulled = arms.pull(&pick, seeds.of(job), rule, &stop);
        let mut state = lock(&self.state);
        state.pulling.remove(&job);
        let over = state.ending.is_some();
        match (pulled, &mut state.source) {
            (Ok(pulled), Some(source)) if over => source.abandon(job, pulled),
            (Ok(mut pulled), Some(source)) => {
                if stop.requested() {
                    pulled.score = Score::Failed(OVERDUE.into());
                }
                source.finish(clock.now(), job, pulled);
            }
            (Err(halt), _) => self.end(&mut state, Ending::Halted(halt)),
            (Ok(_), None) => {}
        }
        state
    }

    /// Wakes one waiting worker, which wakes another if it finds work: a thousand of them never stampede.
    fn pass_on(&self, state: &State<P>) {
        if state.waiting > 0 {
            self.work_may_exist.notify_one();
        }
    }
}

impl<P> Shared<P> {
    fn end(&self, state: &mut State<P>, ending: Ending) {
        state.ending.get_or_insert(ending);
        state.pulling.values().for_each(Stop::request);
        self.work_may_exist.notify_all();
        self.ending_is_near.notify_one();
    }

    fn wait_while<'a>(
        &self,
        state: MutexGuard<'a, State<P>>,
        at_most: Duration,
        condition: impl FnMut(&mut State<P>) -> bool,
    ) -> MutexGuard<'a, State<P>> {
        self.ending_is_near.wait_timeout_while(state, at_most, condition).unwrap_or_else(PoisonError::into_inner).0
    }
}

/// Ends the run if a thread dies of a fault outside any pull, rather than leaving the rest to wait for it.
struct Alarm<'a, P>(&'a Shared<P>);

impl<P> Drop for Alarm<'_, P> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let halt = Halt::Broken("an internal fault stopped the search; please report the message above".into());
            self.0.end(&mut lock(&self.0.state), Ending::Halted(halt));
        }
    }
}
