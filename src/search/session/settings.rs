//! What a session may spend, and how.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use crate::bandit::StrategyKind;
use crate::search::run::Request;
use crate::space::Goals;
use crate::store::options::{ProblemOptions, RunOptions, SearchOptions};
use crate::store::validity::{Allowed, OptionError};

/// The options of a [`Session`](super::Session). Each means what the method of [`Search`](crate::Search) with its name does.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Wall-clock time from the session's start. With neither a budget nor a limit it is 30 s.
    pub budget: Option<Duration>,
    /// On `pulls`, `cpu`, or any resource that outcomes report.
    pub limits: BTreeMap<String, f64>,
    /// How pulls are shared out.
    pub strategy: StrategyKind,
    /// Stops as soon as the winner is the best arm with this probability.
    pub confidence: Option<f64>,
    /// Counts an arm whose score is this close to the best as the best.
    pub within: f64,
    /// Whether a higher score is better.
    pub maximize: bool,
    /// Decides every pull's seed, every proposal and every tie.
    pub seed: u64,
    /// The most pulls that are under way at a time. 1 by default.
    pub jobs: usize,
    /// A pull that takes longer is [overdue](super::Session::end_overdue).
    pub pull_timeout: Option<Duration>,
    /// Retires an arm that clearly fails more often than this share of its pulls; with 0, at its first failure on a
    /// split that another arm passes.
    pub max_failure_rate: Option<f64>,
    /// Ends the search early enough to leave the time of so many of the winner's pulls, as for a last fit.
    pub spare_pulls: f64,
    /// The steps of a whole pull, if pulls [`report`](super::Session::report) steps and may be stopped.
    pub max_steps: Option<u64>,
    /// The most that the winner's mean may be, of `seconds`, `cpu` or any number that outcomes report.
    pub at_most: BTreeMap<String, f64>,
    /// The least that it may be.
    pub at_least: BTreeMap<String, f64>,
    /// Searches for the whole front of score against this number, of which less is better.
    pub trade_off: Option<String>,
    /// First tries the best arms of the earlier run in this folder.
    pub start_from: Option<PathBuf>,
    /// Keeps a journal and the result in this folder.
    pub out: Option<PathBuf>,
    /// Continues the run in `out`, if there is one.
    pub resume: bool,
    /// Replaces the run in `out`, if there is one and it is not to be resumed.
    pub force: bool,
    /// A digest of each thing besides the space that the scores depend on, by a name such as `the data`. A run is
    /// resumed only if these are the same.
    pub fingerprints: BTreeMap<String, String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            budget: None,
            limits: BTreeMap::new(),
            strategy: StrategyKind::default(),
            confidence: None,
            within: 0.0,
            maximize: false,
            seed: 0,
            jobs: 1,
            pull_timeout: None,
            max_failure_rate: None,
            spare_pulls: 0.0,
            max_steps: None,
            at_most: BTreeMap::new(),
            at_least: BTreeMap::new(),
            trade_off: None,
            start_from: None,
            out: None,
            resume: false,
            force: false,
            fingerprints: BTreeMap::new(),
        }
    }
}

impl Settings {
    pub(super) fn checked(&self) -> Result<Request, OptionError> {
        let Self { strategy, confidence, within, maximize, seed, jobs, max_failure_rate, max_steps, .. } = *self;
        let budget = self.budget.map(|budget| budget.as_secs_f64());
        let pull_timeout = self.pull_timeout.map(|timeout| timeout.as_secs_f64());
        let Self { limits, at_most, at_least, trade_off, .. } = self.clone();
        let goals = Goals { at_most, at_least, trade_off };
        let mut options = RunOptions {
            problem: ProblemOptions { space: String::new(), maximize, seed, pull_timeout, ..ProblemOptions::default() },
            search: SearchOptions {
                strategy,
                budget,
                limits,
                confidence,
                within,
                jobs,
                max_failure_rate,
                max_steps,
                first_guesses: Vec::new(),
                goals,
            },
            ..RunOptions::default()
        };
        options.ensure_an_end();
        options.check()?;
        Allowed::JOBS.check("jobs", Some(jobs as f64))?;
        Allowed::POSITIVE.check("spare_pulls", Some(self.spare_pulls).filter(|&pulls| pulls != 0.0))?;
        let Self { start_from, out, resume, force, spare_pulls, fingerprints, .. } = self.clone();
        Ok(Request {
            start_from,
            out,
            resume,
            force,
            spare_pulls: Some(spare_pulls),
            fingerprints,
            ..Request::new(options)
        })
    }
}
