//! The accounts of pulls that report steps: what each may use, so that no limit is passed and a pull that starts can
//! finish, and what stopping has saved.

use std::collections::{BTreeMap, HashMap};

use crate::arms::pull::{Pulled, Score, StepFault, StopCause};
use crate::arms::steps::StoppingRule;
use crate::search::job::Job;
use crate::space::open::Thresholds;
use crate::space::resources::{STEPS, Usage};

#[derive(Debug, Default)]
pub(crate) struct Stepping {
    pub(crate) max_steps: u64,
    /// Those of the pulls that have been asked for and have not started.
    pub(super) thresholds: HashMap<Job, Thresholds>,
    /// Those of the pulls under way, with what is set aside for each.
    pub(super) rules: BTreeMap<Job, StoppingRule>,
    /// By resource, the least that a whole pull has used.
    needed: Usage,
    /// What the latest whole pull reported of the limited resources.
    latest_whole: Usage,
    /// By resource, what the latest pull that ran out of it had used.
    too_little: Usage,
    pub(crate) stopped_pulls: u64,
    diverged_pulls: u64,
    /// The steps that stopped pulls were spared, unless a limit ended them.
    pub(crate) saved: u64,
    /// The furthest step of any pull.
    pub(crate) furthest: u64,
    /// How many pulls had each fault.
    pub(crate) faults: BTreeMap<StepFault, u64>,
}

impl Stepping {
    pub(super) fn new(max_steps: u64) -> Self {
        Self { max_steps, ..Self::default() }
    }

    pub(super) fn start(&mut self, job: Job, higher_is_better: bool, allowed: Usage) {
        let thresholds = self.thresholds.remove(&job).unwrap_or_default();
        self.rules.insert(job, StoppingRule::new(self.max_steps, higher_is_better, thresholds, allowed));
    }

    /// A training that gives its costs only at its end gives none if it is stopped, so it is charged by its share of the steps.
    pub(super) fn charge_unreported(&self, pulled: &mut Pulled) {
        if let (Score::Stopped(_), Some(&(step, _))) = (&pulled.score, pulled.curve.last()) {
            for (resource, whole) in &self.latest_whole {
                pulled.reported.entry(resource.clone()).or_insert(whole * step as f64 / self.max_steps as f64);
            }
        }
    }

    /// `resources` are those that are limited.
    pub(super) fn count(&mut self, job: Job, pulled: &Pulled, resources: &[String]) {
        self.thresholds.remove(&job);
        self.rules.remove(&job);
        let last = pulled.curve.last().map_or(0, |&(step, _)| step);
        self.furthest = self.furthest.max(last);
        pulled.step_fault.iter().for_each(|fault| *self.faults.entry(fault.clone()).or_default() += 1);
        match &pulled.score {
            Score::Value(_) => {
                for resource in resources {
                    let needed = self.needed.entry(resource.clone()).or_insert(f64::INFINITY);
                    *needed = needed.min(pulled.used(resource));
                    self.latest_whole.extend(pulled.reported.get(resource).map(|&amount| (resource.clone(), amount)));
                }
            }
            Score::Stopped(cause) => {
                // Until some pull has finished, one that a limit ended shows that a whole one needs more than it had.
                if let StopCause::Limit(resource) = cause {
                    self.too_little.insert(resource.clone(), pulled.used(resource));
                }
                self.stopped_pulls += 1;
                self.diverged_pulls += u64::from(*cause == StopCause::NotFinite);
                let is_saving = !matches!(cause, StopCause::Limit(_));
                self.saved += if is_saving { self.max_steps.saturating_sub(last) } else { 0 };
            }
            Score::Failed(_) => {}
        }
    }

    /// Whether every stopped pull was stopped for a score that is not finite.
    pub(crate) fn have_all_diverged(&self) -> bool {
        self.diverged_pulls == self.stopped_pulls
    }

    /// What the next pull may use of a resource of which so much is `left`, with so many workers `free`. None if no
    /// pull could finish on that.
    pub(super) fn share_of(&self, resource: &str, left: f64, free: usize) -> Option<f64> {
        let unclaimed = left - self.rules.values().filter_map(|rule| rule.allowed.get(resource)).sum::<f64>();
        // A training may end early by itself, so the fewest steps so far say nothing of the next.
        let whole = if resource == STEPS { Some(self.max_steps as f64) } else { self.needed.get(resource).copied() };
        // Until the cost of a whole pull is known, equal shares could all be too small, so one pull gets everything.
        let share = (unclaimed / free as f64).max(whole.unwrap_or(f64::INFINITY)).min(unclaimed);
        Some(share).filter(|&share| self.could_finish(resource, share))
    }

    pub(super) fn could_finish(&self, resource: &str, amount: f64) -> bool {
        match self.needed.get(resource) {
            Some(&needed) => amount > 0.0 && amount * (1.0 + 1e-9) >= needed,
            None => amount > self.too_little.get(resource).copied().unwrap_or(0.0),
        }
    }
}
