//! Syncing a growing file in the background: a sync can take long, so no worker waits for one.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// The most that a power cut can lose. A kill loses nothing.
const SYNC_EVERY: Duration = Duration::from_secs(1);

pub(super) struct Syncer {
    /// Dropping it asks for the last sync.
    open: Option<Sender<()>>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl Syncer {
    pub(super) fn start(mut sync: impl FnMut() -> io::Result<()> + Send + 'static) -> io::Result<Self> {
        let (open, closed) = mpsc::channel();
        let thread = thread::Builder::new().spawn(move || {
            // The system reports lost writes only once, so the first failure must be kept.
            let mut outcome = sync();
            while closed.recv_timeout(SYNC_EVERY) == Err(RecvTimeoutError::Timeout) {
                outcome = outcome.and(sync());
            }
            outcome.and(sync())
        })?;
        Ok(Self { open: Some(open), thread: Some(thread) })
    }

    /// Starts the last sync, without waiting for it.
    pub(super) fn close(&mut self) {
        self.open = None;
    }

    /// Waits for the last sync, and gives the first failure of any.
    pub(super) fn finish(&mut self) -> io::Result<()> {
        self.close();
        let joined = self.thread.take().map(JoinHandle::join);
        joined.map_or(Ok(()), |joined| joined.unwrap_or_else(|_| Err(io::Error::other("the sync crashed"))))
    }
}

impl Drop for Syncer {
    fn drop(&mut self) {
        // Only a run that has already failed gets here without `finish`.
        let _ = self.finish();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sync_that_fails_once_is_reported_at_the_end() {
        let mut outcomes = vec![Err(io::ErrorKind::StorageFull.into())];
        let mut syncer = Syncer::start(move || outcomes.pop().unwrap_or(Ok(()))).unwrap();
        assert_eq!(syncer.finish().unwrap_err().kind(), io::ErrorKind::StorageFull);
    }
}
