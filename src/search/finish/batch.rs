//! Making many fits side by side, as far as the time allows.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use crate::models::ModelError;
use crate::search::clock::Clock;
use crate::search::progress::Observer;
use crate::support::panics::without_panic;
use crate::support::stop::Stop;
use crate::support::sync::lock;

/// Work is told to stop this long before the deadline, or a tenth of its time if that is less.
const STOPPING_SECONDS: f64 = 0.15;

pub(super) struct Chore<T> {
    /// What it should take. It is not started with less time left, nor kept if it is cut short. None for work that is
    /// needed whatever it takes.
    pub(super) seconds: Option<f64>,
    pub(super) work: Work<T>,
}

pub(super) type Work<T> = Box<dyn Fn(&Stop) -> Result<T, ModelError> + Send + Sync>;

pub(super) struct Batch<'a> {
    pub(super) threads: usize,
    pub(super) clock: &'a Clock,
    pub(super) observer: &'a mut dyn Observer,
}

impl Batch<'_> {
    /// Starts the chores in order. Gives None for each that failed or had no time.
    pub(super) fn run<T: Send + 'static>(
        &mut self,
        chores: Vec<Chore<T>>,
        deadline: Option<f64>,
        what: &str,
    ) -> Vec<Option<T>> {
        let count = chores.len();
        let stop_at = deadline
            .map_or(f64::INFINITY, |deadline| deadline - STOPPING_SECONDS.min((deadline - self.clock.now()) / 10.0));
        let shared = Arc::new(Shared {
            outcomes: Mutex::new(chores.iter().map(|_| None).collect()),
            chores,
            taken: AtomicUsize::new(0),
            stop: Stop::default(),
            stop_at,
            clock: self.clock.clone(),
        });
        let (working, threads) = (Arc::clone(&shared), self.threads.min(count));
        let work = move || {
            std::thread::scope(|scope| {
                for _ in 1..threads {
                    // With fewer threads the same work is done.
                    let _ = std::thread::Builder::new().spawn_scoped(scope, || working.work());
                }
                working.work();
            })
        };
        // What had finished by the deadline stands, however the wait ends.
        let _ = self.clock.wait_for_with(deadline, work, |now| {
            self.observer.working(
                now,
                shared.taken.load(Ordering::Relaxed).min(count) as f64 / count.max(1) as f64,
                what,
            );
            if now >= stop_at {
                shared.stop.request();
            }
        });
        shared.stop.request();
        lock(&shared.outcomes).iter_mut().map(Option::take).collect()
    }
}

struct Shared<T> {
    chores: Vec<Chore<T>>,
    taken: AtomicUsize,
    outcomes: Mutex<Vec<Option<T>>>,
    stop: Stop,
    stop_at: f64,
    clock: Clock,
}

impl<T> Shared<T> {
    fn work(&self) {
        while !self.stop.requested() {
            let index = self.taken.fetch_add(1, Ordering::Relaxed);
            let Some(chore) = self.chores.get(index) else { return };
            if chore.seconds.is_none_or(|seconds| self.clock.now() + seconds < self.stop_at) {
                let outcome = without_panic(|| (chore.work)(&self.stop)).ok();
                lock(&self.outcomes)[index] = outcome.filter(|_| chore.seconds.is_none() || !self.stop.requested());
            }
        }
    }
}
