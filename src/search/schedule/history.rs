//! Every finished pull, for a caller that wants to see them.

use std::collections::HashMap;

use crate::arms::pull::Pulled;
use crate::search::job::Job;

#[derive(Debug, Default)]
pub(super) struct History {
    /// In the order in which they finished.
    pub(super) pulls: Vec<(Job, Pulled)>,
    /// In a repeatable search, each job's place in the order of asking, which no timing changes.
    turns: HashMap<Job, usize>,
}

impl History {
    pub(super) fn note_turn(&mut self, job: Job) {
        let turn = self.turns.len();
        self.turns.entry(job).or_insert(turn);
    }

    /// The pulls that finished after the first `known`.
    pub(super) fn after(&self, known: u64) -> Vec<&(Job, Pulled)> {
        let mut pulls = Vec::from_iter(self.pulls.iter().skip(known as usize));
        pulls.sort_by_key(|(job, _)| self.turns.get(job));
        pulls
    }
}
