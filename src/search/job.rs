//! What the workers are told to do.

use crate::arms::pull::{Pulled, short_seed};
use crate::arms::steps::StoppingRule;
use crate::space::{ArmId, Pick};
use crate::support::seed;

/// One pull: an arm on its `split`-th split.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Job {
    pub(crate) arm: ArmId,
    pub(crate) split: u64,
}

/// How a job's randomness derives from the run's seed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seeds {
    pub(crate) seed: u64,
    pub(crate) independent: bool,
}

impl Seeds {
    pub(crate) fn of(self, job: Job) -> u64 {
        let shared = seed::derive(self.seed, job.split);
        if self.independent { seed::derive(shared, job.arm.0 as u64) } else { shared }
    }

    pub(crate) fn short(self, job: Job) -> u32 {
        short_seed(self.of(job))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Next {
    Pull(Job),
    /// Nothing until a pull under way has finished.
    Wait,
    /// Nothing more is wanted, not even the pulls under way.
    Done,
}

/// Hands out jobs and takes in their outcomes. It is told the time and never reads a clock, so a test or a journal can
/// drive it as well as the workers do.
pub(crate) trait JobSource: Send + 'static {
    fn next(&mut self, now: f64) -> Next;

    /// What a job that `next` gave is to pull.
    fn pick(&self, job: Job) -> Pick {
        job.arm.into()
    }

    /// For a job that `next` gave, if pulls report steps.
    fn rule(&self, _job: Job) -> Option<StoppingRule> {
        None
    }

    fn finish(&mut self, now: f64, job: Job, pulled: Pulled);

    /// A pull that the end of the run cut short. It has no score, but it may have cost something.
    fn abandon(&mut self, _job: Job, _pulled: Pulled) {}

    /// When to stop waiting for pulls.
    fn deadline(&self) -> Option<f64>;

    /// No pull should be asked for before this time.
    fn pause_until(&self) -> Option<f64> {
        None
    }

    /// With every worker busy, a pull that has run so long that it should be ended to free one.
    fn overdue(&self, _now: f64) -> Option<Job> {
        None
    }

    /// Something that the user should be told. Each is given once.
    fn news(&mut self) -> Option<String> {
        None
    }

    /// How many pulls under way have run so long that another should start beside each.
    fn stragglers(&self, _now: f64) -> usize {
        0
    }
}
