//! The budget's clock, and waiting that heeds both it and the cancel token.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::support::crew::Crew;
use crate::support::stop::Stop;

/// How often a waiting thread looks at the cancel token.
const TICK: f64 = 0.02;

/// Ends a search early, from any thread. Clones share its state.
#[derive(Clone, Debug, Default)]
pub struct CancelToken {
    everything: Stop,
    search: Stop,
}

impl CancelToken {
    /// A token that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// A token that is cancelled once `stop` is requested.
    pub(crate) fn following(stop: Stop) -> Self {
        Self { everything: stop, ..Self::default() }
    }

    /// Has every search that holds this token return its best arm so far, without fitting a model.
    pub fn cancel(&self) {
        self.everything.request();
    }

    /// Has every search that holds this token make no more pulls, and go on to fit its winner.
    pub fn end_search(&self) {
        self.search.request();
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.everything.requested()
    }
}

/// Seconds of the budget spent so far.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    start: Instant,
    offset: f64,
    cancel: CancelToken,
    /// Every thread that works against this clock.
    pub(crate) crew: Crew,
}

/// Why waiting for a piece of work was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GaveUp {
    Deadline,
    Cancelled,
    /// The work panicked, or its thread could not start.
    Crashed,
}

impl Clock {
    pub(crate) fn start(cancel: CancelToken) -> Self {
        Self { start: Instant::now(), offset: 0.0, cancel, crew: Crew::default() }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }

    pub(crate) fn is_asked_to_end_search(&self) -> bool {
        self.cancel.search.requested()
    }

    pub(crate) fn now(&self) -> f64 {
        self.start.elapsed().as_secs_f64() + self.offset
    }

    /// Counts seconds that an earlier process spent, or with a negative amount discounts a download.
    pub(crate) fn shift(&mut self, seconds: f64) {
        self.offset += seconds;
    }

    /// How long to sleep before looking at the cancel token and `deadline` again.
    pub(crate) fn nap_before(&self, deadline: Option<f64>) -> Duration {
        Duration::from_secs_f64(deadline.map_or(TICK, |deadline| (deadline - self.now()).clamp(0.0, TICK)))
    }

    /// Runs `work` on its own thread, and leaves it behind at the deadline or when cancelled.
    /// `on_tick` is called with the time every few milliseconds.
    pub(crate) fn wait_for<T: Send + 'static>(
        &self,
        deadline: Option<f64>,
        work: impl FnOnce() -> T + Send + 'static,
        mut on_tick: impl FnMut(f64),
    ) -> Result<T, GaveUp> {
        let (sender, receiver) = mpsc::channel();
        let work = move || {
            // Nobody listens any more if the work was left behind.
            let _ = sender.send(work());
        };
        self.crew.spawn(work).map_err(|_| GaveUp::Crashed)?;
        loop {
            match receiver.recv_timeout(self.nap_before(deadline)) {
                Ok(value) => return Ok(value),
                Err(RecvTimeoutError::Disconnected) => return Err(GaveUp::Crashed),
                Err(RecvTimeoutError::Timeout) => on_tick(self.now()),
            }
            if self.is_cancelled() {
                return Err(GaveUp::Cancelled);
            }
            if deadline.is_some_and(|deadline| self.now() >= deadline) {
                return Err(GaveUp::Deadline);
            }
        }
    }
}
