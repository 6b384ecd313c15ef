//! The threads of one fit.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Barrier, Mutex};
use std::thread::{self, JoinHandle};

use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder, Yield};

use crate::support::sync::lock;

pub(in crate::models) struct Workers {
    pool: Option<ThreadPool>,
    threads: Vec<JoinHandle<()>>,
}

impl Workers {
    /// Falls back to the calling thread if no others can be started.
    pub(in crate::models) fn new(count: usize) -> Self {
        let mut threads = Vec::new();
        if count <= 1 {
            return Self { pool: None, threads };
        }
        let spawn = |worker: ThreadBuilder| {
            threads.push(thread::Builder::new().spawn(|| worker.run())?);
            Ok(())
        };
        let pool = ThreadPoolBuilder::new().num_threads(count).spawn_handler(spawn).build().ok();
        Self { pool, threads }
    }

    pub(super) fn count(&self) -> usize {
        self.pool.as_ref().map_or(1, ThreadPool::current_num_threads)
    }

    /// Runs `work` on one of these threads, while the others wait for pieces of it without sleeping. Waking a thread
    /// takes longer than a split of a tree does. It must not be called from within other work.
    pub(in crate::models) fn awake<U: Send>(&self, work: impl FnOnce() -> U + Send) -> U {
        let Some(pool) = &self.pool else { return work() };
        let work = Mutex::new(Some(work));
        let is_done = AtomicBool::new(false);
        // A thread that took a piece before it got here would wait for itself.
        let all_here = Barrier::new(self.count());
        let outcomes = pool.broadcast(|_| {
            all_here.wait();
            let Some(work) = lock(&work).take() else {
                help_until(&is_done);
                return None;
            };
            let _done = SetAtEnd(&is_done);
            Some(work())
        });
        outcomes.into_iter().flatten().next().expect("one thread took the work")
    }

    /// The results of `work`, in the order of `items`.
    pub(in crate::models) fn map<T: Send, U: Send>(
        &self,
        items: impl Iterator<Item = T>,
        work: impl Fn(T) -> U + Sync,
    ) -> Vec<U> {
        let Some(pool) = &self.pool else { return items.map(work).collect() };
        let items = items.collect();
        pool.install(|| by_halves(items, &work))
    }
}

/// This thread starts on the first half, so that from one call to the next, data tends to stay in one core's cache.
fn by_halves<T: Send, U: Send>(mut items: Vec<T>, work: &(impl Fn(T) -> U + Sync)) -> Vec<U> {
    if items.len() <= 1 {
        return items.into_iter().map(work).collect();
    }
    let later = items.split_off(items.len() / 2);
    let is_later_done = AtomicBool::new(false);
    let first_half = || {
        let results = by_halves(items, work);
        help_until(&is_later_done);
        results
    };
    let second_half = || {
        let _done = SetAtEnd(&is_later_done);
        by_halves(later, work)
    };
    let (mut results, later_results) = rayon::join(first_half, second_half);
    results.extend(later_results);
    results
}

fn help_until(is_done: &AtomicBool) {
    while !is_done.load(Ordering::Acquire) {
        if rayon::yield_now() != Some(Yield::Executed) {
            thread::yield_now();
        }
    }
}

/// Sets a flag when it is dropped, as it is even by a panic.
struct SetAtEnd<'a>(&'a AtomicBool);

impl Drop for SetAtEnd<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        // Dropping a pool tells its threads to end, but does not wait for them.
        self.pool = None;
        for thread in self.threads.drain(..) {
            // A panic in the work has already reached the caller of `map`.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::sync::Arc;

    use super::*;

    #[test]
    fn pieces_within_pieces_come_back_in_order() {
        let workers = Workers::new(3);
        let row = |tens: u32| workers.map(0..10, |ones| 10 * tens + ones);
        for _ in 0..50 {
            assert!(workers.awake(|| workers.map(0..7, row)).concat().into_iter().eq(0..70));
        }
    }

    #[test]
    fn a_panic_in_a_piece_reaches_the_caller_and_leaves_no_thread_waiting() {
        let workers = Workers::new(2);
        for faulty in 0..2 {
            let work = || workers.awake(|| workers.map(0..2, |piece| assert_ne!(piece, faulty)));
            assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).is_err());
        }
    }

    #[test]
    fn no_thread_outlives_its_workers() {
        thread_local!(static HELD: RefCell<Option<Arc<()>>> = const { RefCell::new(None) });
        let token = Arc::new(());
        for _ in 0..50 {
            let workers = Workers::new(3);
            workers.map(0..12, |_| HELD.set(Some(Arc::clone(&token))));
            assert!(Arc::strong_count(&token) > 1);
            drop(workers);
            assert_eq!(Arc::strong_count(&token), 1);
        }
    }
}
