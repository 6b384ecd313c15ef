//! Running fits side by side until a deadline.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::bounds::Bounds;
use crate::arms::local::LocalArms;
use crate::arms::model::ModelArms;
use crate::models::ModelError;
use crate::search::clock::Clock;
use crate::search::progress::Observer;
use crate::support::panics::without_panic;
use crate::support::stop::Stop;
use crate::support::sync::lock;

/// Work is told to stop this long before the deadline, or this share of its time if that is more, up to a tenth.
const STOPPING_SECONDS: f64 = 0.15;
const STOPPING_SHARE: f64 = 0.02;

pub(super) struct Task<T> {
    pub(super) need: Need,
    /// Tasks with the same number take about as long as each other. None if its time says nothing of any other's.
    pub(super) like: Option<usize>,
    pub(super) work: Work<T>,
}

pub(super) type Work<T> = Box<dyn Fn(&ModelArms, &Stop) -> Result<T, ModelError> + Send + Sync>;

#[derive(Clone, Copy)]
pub(super) enum Need {
    /// It is started whatever it may take, and kept even if it is cut short, which it is after `most_seconds`.
    Needed { most_seconds: f64 },
    /// It is started only if it should end in time, and kept unless it had to be stopped.
    Optional { likely_seconds: f64 },
}

impl Need {
    pub(super) const AT_ANY_COST: Self = Self::Needed { most_seconds: f64::INFINITY };
}

pub(super) struct Done<T> {
    pub(super) value: T,
    pub(super) seconds: f64,
    pub(super) was_cut_short: bool,
}

/// Runs the tasks of the steps after the search.
pub(super) struct Runner<'a> {
    pub(super) arms: &'a LocalArms,
    pub(super) models: &'a ModelArms,
    pub(super) bounds: Bounds,
    pub(super) threads: usize,
    pub(super) clock: &'a Clock,
    pub(super) observer: &'a mut dyn Observer,
}

impl Runner<'_> {
    /// Infinite if the `deadline` is.
    pub(super) fn seconds_until(&self, deadline: f64) -> f64 {
        (deadline - self.clock.now()).max(0.0)
    }

    /// Starts the tasks in order, so many `at_once`. Gives None for each that failed or had no time.
    pub(super) fn run<T: Send + 'static>(
        &mut self,
        tasks: Vec<Task<T>>,
        at_once: usize,
        deadline: f64,
        what: &str,
    ) -> Vec<Option<Done<T>>> {
        let (count, start, seconds) = (tasks.len(), self.clock.now(), self.seconds_until(deadline));
        let stopping = STOPPING_SECONDS.max(STOPPING_SHARE * seconds).min(seconds / 10.0);
        let board = Board { started: Vec::new(), done: tasks.iter().map(|_| None).collect(), seconds: HashMap::new() };
        let shared = Arc::new(Shared {
            board: Mutex::new(board),
            tasks,
            stop_at: if deadline.is_finite() { deadline - stopping } else { deadline },
            is_over: Stop::default(),
            arms: self.arms.clone(),
            clock: self.clock.clone(),
        });
        let working = Arc::clone(&shared);
        let work = move || {
            std::thread::scope(|scope| {
                for _ in 1..at_once.min(count) {
                    // With fewer threads the same work is done.
                    let _ = std::thread::Builder::new().spawn_scoped(scope, || working.work());
                }
                working.work();
            })
        };
        // What had finished by the deadline stands, however the wait ends.
        let _ = self.clock.wait_for(Some(deadline).filter(|deadline| deadline.is_finite()), work, |now| {
            let board = lock(&shared.board);
            for Started { at, end, stop } in &board.started {
                stop.approach((now - at) / (end - at).max(f64::MIN_POSITIVE));
            }
            let share_done = board.done.iter().flatten().count() as f64 / count.max(1) as f64;
            drop(board);
            self.observer.working(now, share_done.max((now - start) / seconds), what);
        });
        shared.is_over.request();
        let mut board = lock(&shared.board);
        for started in &board.started {
            started.stop.request();
        }
        board.done.iter_mut().map(Option::take).collect()
    }
}

struct Shared<T> {
    tasks: Vec<Task<T>>,
    board: Mutex<Board<T>>,
    stop_at: f64,
    is_over: Stop,
    arms: LocalArms,
    clock: Clock,
}

struct Board<T> {
    /// The first tasks, including those that were passed over.
    started: Vec<Started>,
    done: Vec<Option<Done<T>>>,
    /// What the last task with each number in `like` took.
    seconds: HashMap<usize, f64>,
}

#[derive(Clone)]
struct Started {
    at: f64,
    end: f64,
    stop: Stop,
}

impl<T> Shared<T> {
    fn work(&self) {
        let Some(models) = self.arms.models() else { return };
        while let Some((index, Started { at, stop, .. })) = self.next() {
            let task = &self.tasks[index];
            let Ok(value) = without_panic(|| (task.work)(models, &stop)) else { continue };
            let done = Done { value, seconds: self.clock.now() - at, was_cut_short: stop.has_cut_short() };
            let mut board = lock(&self.board);
            board.seconds.extend(task.like.map(|like| (like, done.seconds)));
            board.done[index] = Some(done).filter(|_| !stop.requested() || matches!(task.need, Need::Needed { .. }));
        }
    }

    /// Starts the next task that there is time for.
    fn next(&self) -> Option<(usize, Started)> {
        let mut board = lock(&self.board);
        let now = self.clock.now();
        while now < self.stop_at && !self.is_over.requested() {
            let index = board.started.len();
            let task = self.tasks.get(index)?;
            let (has_time, end) = match task.need {
                Need::Needed { most_seconds } => (true, self.stop_at.min(now + most_seconds)),
                Need::Optional { likely_seconds } => {
                    let last_seconds = task.like.and_then(|like| board.seconds.get(&like));
                    (now + last_seconds.unwrap_or(&likely_seconds) < self.stop_at, self.stop_at)
                }
            };
            let started = Started { at: now, end, stop: Stop::default() };
            board.started.push(started.clone());
            if has_time {
                return Some((index, started));
            }
        }
        None
    }
}
