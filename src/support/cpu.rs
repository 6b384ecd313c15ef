//! The processor time that a thread has used.

use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

/// The calling thread's CPU seconds so far. Unlike the wall clock, they stand still while it waits for a core.
pub(crate) fn thread_seconds() -> f64 {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default().as_secs_f64()
}
