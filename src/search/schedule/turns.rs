//! Pulls that a strategy has asked for ahead of time, whose outcomes it must hear in the order it asked.
//!
//! A strategy that hears outcomes in a fixed order, a fixed number of pulls behind, makes the same choices however
//! long each pull takes.

use std::collections::{HashMap, VecDeque};

use crate::arms::pull::Pulled;
use crate::search::plan::Job;

#[derive(Debug, Default)]
pub(super) struct Turns {
    asked: VecDeque<Job>,
    unstarted: VecDeque<Job>,
    outcomes: HashMap<Job, Pulled>,
}

impl Turns {
    /// Asked for and not yet heard of.
    pub(super) fn open(&self) -> usize {
        self.asked.len()
    }

    pub(super) fn add(&mut self, job: Job) {
        self.asked.push_back(job);
        self.unstarted.push_back(job);
    }

    pub(super) fn start(&mut self) -> Option<Job> {
        self.unstarted.pop_front()
    }

    pub(super) fn finish(&mut self, job: Job, pulled: Pulled) {
        self.outcomes.insert(job, pulled);
    }

    /// The oldest open pull, if it has finished.
    pub(super) fn due(&mut self) -> Option<(Job, Pulled)> {
        let due = self.outcomes.remove_entry(self.asked.front()?)?;
        self.asked.pop_front();
        Some(due)
    }

    /// Every pull that finished out of turn, for a search that ends early.
    pub(super) fn take_finished(&mut self) -> Vec<(Job, Pulled)> {
        self.asked.drain(..).filter_map(|job| self.outcomes.remove_entry(&job)).collect()
    }
}
