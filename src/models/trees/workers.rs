//! The threads of one fit.

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

pub(super) struct Workers(Option<ThreadPool>);

impl Workers {
    /// Falls back to the calling thread if no others can be started.
    pub(super) fn new(threads: usize) -> Self {
        Self((threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten())
    }

    pub(super) fn count(&self) -> usize {
        self.0.as_ref().map_or(1, ThreadPool::current_num_threads)
    }

    /// The results of `work`, in the order of `items`.
    pub(super) fn map<T: Send, U: Send>(&self, items: impl Iterator<Item = T>, work: impl Fn(T) -> U + Sync) -> Vec<U> {
        let Some(pool) = &self.0 else { return items.map(work).collect() };
        let items: Vec<T> = items.collect();
        if items.len() == 1 {
            return items.into_iter().map(work).collect();
        }
        pool.install(|| items.into_par_iter().map(&work).collect())
    }
}
