//! The budget's clock, and waiting that heeds both it and Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

/// How often a waiting thread looks for a signal.
const TICK: f64 = 0.02;

/// Seconds of the budget spent so far.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    start: Instant,
    offset: f64,
    signal: Arc<AtomicUsize>,
}

/// Why waiting for a piece of work was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GaveUp {
    Deadline,
    Signal(i32),
    /// The work panicked, or its thread could not start.
    Crashed,
}

impl Clock {
    pub(crate) fn start() -> Self {
        Self { start: Instant::now(), offset: 0.0, signal: Arc::default() }
    }

    /// From now on Ctrl-C and SIGTERM no longer end the process, and show in `signal` instead.
    pub(crate) fn catch_signals(&self) {
        for signal in [SIGINT, SIGTERM] {
            // Only signals that cannot be caught are refused, and then the usual ending is all there is.
            let _ = signal_hook::flag::register_usize(signal, Arc::clone(&self.signal), signal as usize);
        }
        // A file that outgrows `ulimit -f` is then an error like a full disk, instead of the end of the process.
        let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    }

    pub(crate) fn signal(&self) -> Option<i32> {
        Some(self.signal.load(Ordering::Relaxed) as i32).filter(|&signal| signal != 0)
    }

    pub(crate) fn now(&self) -> f64 {
        self.start.elapsed().as_secs_f64() + self.offset
    }

    /// Counts seconds that an earlier process spent, or with a negative amount discounts a download.
    pub(crate) fn shift(&mut self, seconds: f64) {
        self.offset += seconds;
    }

    /// How long to sleep before looking at the signals and `deadline` again.
    pub(crate) fn nap_before(&self, deadline: Option<f64>) -> Duration {
        Duration::from_secs_f64(deadline.map_or(TICK, |deadline| (deadline - self.now()).clamp(0.0, TICK)))
    }

    /// Runs `work` on its own thread, and leaves it behind at the deadline or on a signal.
    pub(crate) fn wait_for<T: Send + 'static>(
        &self,
        deadline: Option<f64>,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, GaveUp> {
        self.wait_for_with(deadline, work, |_| {})
    }

    /// As `wait_for`, calling `on_tick` with the time every few milliseconds.
    pub(crate) fn wait_for_with<T: Send + 'static>(
        &self,
        deadline: Option<f64>,
        work: impl FnOnce() -> T + Send + 'static,
        mut on_tick: impl FnMut(f64),
    ) -> Result<T, GaveUp> {
        let (sender, receiver) = mpsc::channel();
        std::thread::Builder::new().spawn(move || sender.send(work()).is_ok()).map_err(|_| GaveUp::Crashed)?;
        loop {
            match receiver.recv_timeout(self.nap_before(deadline)) {
                Ok(value) => return Ok(value),
                Err(RecvTimeoutError::Disconnected) => return Err(GaveUp::Crashed),
                Err(RecvTimeoutError::Timeout) => on_tick(self.now()),
            }
            if let Some(signal) = self.signal() {
                return Err(GaveUp::Signal(signal));
            }
            if deadline.is_some_and(|deadline| self.now() >= deadline) {
                return Err(GaveUp::Deadline);
            }
        }
    }
}
