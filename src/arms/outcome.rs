//! What a caller says of a pull that it made itself.

use std::time::Duration;

use serde_json::Value;

use super::command::ScoreLine;
use super::pull::Pulled;
use super::steps::StoppingRule;
use crate::space::resources::Usage;

/// How a pull went, and what it used.
#[derive(Debug)]
#[must_use]
pub struct Outcome {
    said: ScoreLine,
    cpu: Duration,
    details: Option<Value>,
    pub(crate) rule: Option<StoppingRule>,
}

impl Outcome {
    /// A pull that gave a score. One that is not finite is a failure.
    pub fn score(score: f64) -> Self {
        Self { said: ScoreLine::only(Ok(score)), cpu: Duration::ZERO, details: None, rule: None }
    }

    /// A pull that failed. It is paid for, and counts in no mean.
    pub fn failure(cause: impl Into<String>) -> Self {
        Self { said: ScoreLine::only(Err(cause.into())), cpu: Duration::ZERO, details: None, rule: None }
    }

    /// A number of 0 or more is the amount used of the resource `name`. Any other value is kept as a note.
    pub fn report(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.said.add(name.into(), value.into());
        self
    }

    /// The processor time that it took, for a limit on `cpu`.
    pub fn cpu(mut self, time: Duration) -> Self {
        self.cpu = time;
        self
    }

    /// Anything to keep with the pull, in the journal and the [history](crate::Found::history). The search does not read it.
    pub fn details(mut self, details: impl Into<Value>) -> Self {
        self.details = Some(details.into());
        self
    }

    /// For a pull whose steps went to a copy of its rule rather than to the session: that copy, as the pull left it.
    pub fn after(mut self, rule: StoppingRule) -> Self {
        self.rule = Some(rule);
        self
    }

    pub(crate) fn into_pulled(mut self, seconds: f64, max_per_pull: &Usage) -> Pulled {
        self.rule.iter().for_each(|rule| rule.fill_in(&mut self.said.reported));
        self.said.charge_unreported(max_per_pull);
        let ScoreLine { score, reported, notes } = self.said;
        let pulled = Pulled {
            reported,
            notes,
            details: self.details,
            ..Pulled::new(score.into(), seconds, self.cpu.as_secs_f64())
        };
        self.rule.into_iter().fold(pulled, |pulled, rule| rule.conclude(pulled))
    }
}

impl StoppingRule {
    /// Takes in a step: its score, and the pull's totals so far. False means that the pull should end now.
    pub fn report(&mut self, step: u64, so_far: &Outcome) -> bool {
        self.hear(step, so_far.said.score.as_ref().ok().copied(), &so_far.said.reported)
    }
}
