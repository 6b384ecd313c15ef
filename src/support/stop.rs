//! A request to give up work that is under way.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// A flag that long computations poll. Clones share it, and polling costs one load.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stop {
    flag: Arc<AtomicBool>,
    pace: Arc<Pace>,
}

#[derive(Debug, Default)]
struct Pace {
    /// The bits of an `f32`.
    nearness: AtomicU32,
    has_hurried: AtomicBool,
}

impl From<Arc<AtomicBool>> for Stop {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self { flag, ..Self::default() }
    }
}

impl Stop {
    pub(crate) fn request(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    pub(crate) fn requested(&self) -> bool {
        self.flag.load(Ordering::Relaxed)
    }

    /// Says what share of the work's time has gone, and requests the stop once all of it has.
    #[cfg(any(feature = "search", test))]
    pub(crate) fn approach(&self, share: f64) {
        self.pace.nearness.store((share as f32).to_bits(), Ordering::Relaxed);
        if share >= 1.0 {
            self.request();
        }
    }

    /// That share, so that work can hurry to end well. It stays 0 for work that has no time of its own.
    pub(crate) fn nearness(&self) -> f32 {
        f32::from_bits(self.pace.nearness.load(Ordering::Relaxed))
    }

    /// Tells whoever waits that the work took a short cut to end in time.
    pub(crate) fn mark_hurried(&self) {
        self.pace.has_hurried.store(true, Ordering::Relaxed);
    }

    /// Whether the work may have done less than it would have with no limit.
    pub(crate) fn has_cut_short(&self) -> bool {
        self.requested() || self.pace.has_hurried.load(Ordering::Relaxed)
    }
}
