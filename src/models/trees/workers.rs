//! The threads of one fit.

use std::thread::{self, JoinHandle};

use rayon::prelude::*;
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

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

    /// Runs `work` on one of these threads, from where handing a piece to another takes far less time.
    pub(in crate::models) fn within<U: Send>(&self, work: impl FnOnce() -> U + Send) -> U {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// The results of `work`, in the order of `items`.
    pub(in crate::models) fn map<T: Send, U: Send>(
        &self,
        items: impl Iterator<Item = T>,
        work: impl Fn(T) -> U + Sync,
    ) -> Vec<U> {
        let Some(pool) = &self.pool else { return items.map(work).collect() };
        let items: Vec<T> = items.collect();
        if items.len() == 1 {
            return items.into_iter().map(work).collect();
        }
        pool.install(|| items.into_par_iter().map(&work).collect())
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
