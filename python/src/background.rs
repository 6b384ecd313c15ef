//! Long work on a thread of its own, so that Python's can go on handling signals.

use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::without_panic;

/// How often Python's signal handlers get to run.
const TICK: Duration = Duration::from_millis(20);

/// Work that is under way. If this is dropped, the work goes on to its end unheard.
pub(crate) struct Background<T>(Mutex<Receiver<PyResult<T>>>);

impl<T: Send + 'static> Background<T> {
    pub(crate) fn start(work: impl FnOnce() -> PyResult<T> + Send + 'static) -> PyResult<Self> {
        let (sender, receiver) = mpsc::channel();
        std::thread::Builder::new().spawn(move || {
            // Nobody listens any more after Ctrl-C.
            let _ = sender.send(without_panic(work));
        })?;
        Ok(Self(Mutex::new(receiver)))
    }

    /// Waits without the GIL. None if the work has not ended by then.
    pub(crate) fn result_within(&self, python: Python<'_>, patience: Duration) -> Option<PyResult<T>> {
        match python
            .detach(|| self.0.lock().map_or(Err(RecvTimeoutError::Disconnected), |it| it.recv_timeout(patience)))
        {
            Ok(result) => Some(result),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => Some(Err(PyRuntimeError::new_err("the work's thread has gone"))),
        }
    }

    /// The work's result; or, as the outer error, what a signal handler or `on_tick` raised meanwhile.
    pub(crate) fn wait(&self, python: Python<'_>, mut on_tick: impl FnMut() -> PyResult<()>) -> PyResult<PyResult<T>> {
        loop {
            if let Some(result) = self.result_within(python, TICK) {
                return Ok(result);
            }
            python.check_signals()?;
            on_tick()?;
        }
    }
}
