//! Every finished pull, for a caller that wants to see them.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::Value;

use super::state::Schedule;
use crate::arms::pull::{Pulled, Score};
use crate::search::job::Job;
use crate::space::Params;

/// A pull that ran to its end, with a score or without.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct FinishedPull {
    /// Its arm's id in the result.
    pub arm: String,
    /// Its arm's model, as the result has it.
    pub model: String,
    /// Its arm's parameters.
    pub params: Arc<Params>,
    /// Arms are compared on the pulls that have the same number.
    pub number: u64,
    /// The seed that a command or the caller was given.
    pub seed: u32,
    /// None if it failed.
    pub score: Option<f64>,
    /// Why it failed.
    pub cause: Option<String>,
    /// How long it took.
    pub seconds: f64,
    /// The numbers and notes that came with its score.
    pub reported: Params,
    /// What the caller [attached](crate::session::Outcome::details).
    pub details: Option<Value>,
}

#[derive(Debug, Default)]
pub(crate) struct History {
    /// In the order in which they finished.
    pub(super) pulls: Vec<(Job, Pulled)>,
    /// Each job's place in the order in which the search wanted them, which no timing changes if it is repeatable.
    turns: HashMap<Job, usize>,
}

impl History {
    pub(super) fn want(&mut self, job: Job) {
        let turn = self.turns.len();
        self.turns.entry(job).or_insert(turn);
    }
}

impl Schedule {
    /// The pulls that finished after the first `known`, in the order in which the search wanted them.
    pub(crate) fn history_after(&self, known: u64) -> Vec<FinishedPull> {
        let Some(History { pulls, turns }) = &self.history else { return Vec::new() };
        let mut pulls = Vec::from_iter(pulls.iter().skip(known as usize));
        pulls.sort_by_key(|(job, _)| turns.get(job));
        let describe = |&(job, ref pulled): &(Job, Pulled)| FinishedPull {
            arm: self.arm(job).name.clone(),
            model: self.arm(job).family.clone(),
            params: Arc::clone(&self.arm(job).params),
            number: job.split,
            seed: self.setup.seeds.short(job),
            score: pulled.score.value(),
            cause: if let Score::Failed(cause) = &pulled.score { Some(cause.clone()) } else { None },
            seconds: pulled.seconds,
            reported: pulled.all_reported(),
            details: pulled.details.clone(),
        };
        pulls.into_iter().map(describe).collect()
    }
}
