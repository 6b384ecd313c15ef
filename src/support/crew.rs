//! The threads of one search, so that all of them can be joined at its end.

use std::io;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::sync::lock;

/// Clones share the threads.
#[derive(Clone, Debug, Default)]
pub(crate) struct Crew(Arc<Mutex<Vec<JoinHandle<()>>>>);

impl Crew {
    pub(crate) fn spawn(&self, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
        let mut threads = lock(&self.0);
        // A thread for each pull would otherwise pile up stacks.
        if threads.len().is_power_of_two() {
            threads.extract_if(.., |thread| thread.is_finished()).for_each(join);
        }
        threads.push(thread::Builder::new().spawn(work)?);
        Ok(())
    }

    /// Waits for every thread, including any that they start. Those that outlast `patience` end by themselves later.
    pub(crate) fn join(&self, patience: Option<Duration>) {
        let start = Instant::now();
        while let Some(thread) = self.take_one() {
            while !thread.is_finished() && patience.is_some_and(|patience| start.elapsed() < patience) {
                thread::sleep(Duration::from_millis(1));
            }
            if thread.is_finished() || patience.is_none() {
                join(thread);
            }
        }
    }

    fn take_one(&self) -> Option<JoinHandle<()>> {
        lock(&self.0).pop()
    }
}

fn join(thread: JoinHandle<()>) {
    // Whoever waited for the thread's work has already reported its panic.
    let _ = thread.join();
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn threads_that_threads_start_are_joined_too() {
        let (crew, (sender, receiver)) = (Crew::default(), mpsc::channel());
        let inner = crew.clone();
        crew.spawn(move || inner.spawn(move || sender.send(7).unwrap()).unwrap()).unwrap();
        crew.join(None);
        assert_eq!(receiver.try_recv(), Ok(7));
    }

    #[test]
    fn a_thread_that_outlasts_the_patience_is_left_behind() {
        let (crew, (release, hang)) = (Crew::default(), mpsc::channel());
        crew.spawn(move || hang.recv().unwrap()).unwrap();
        crew.join(Some(Duration::ZERO));
        assert!(release.send(()).is_ok(), "it is still there to be released");
    }
}
