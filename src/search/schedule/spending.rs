//! What the pulls have used, whether or not they came to a score.

use crate::arms::pull::Pulled;
use crate::space::ArmId;
use crate::space::resources::{CPU, PULLS, Usage};

#[derive(Clone, Debug, Default)]
pub(crate) struct Spending {
    pub(crate) pulls: u64,
    pub(crate) cpu: f64,
    pub(crate) reported: Usage,
    /// The seconds of the longest pull that gave a score.
    pub(super) longest_scored: Option<f64>,
    /// Each pull's end and length in seconds, and its arm's id.
    pub(crate) log: Vec<(f32, f32, u32)>,
}

impl Spending {
    pub(super) fn count(&mut self, now: f64, arm: ArmId, pulled: &Pulled) {
        self.pulls += 1;
        self.log.push((now as f32, pulled.seconds as f32, arm.0 as u32));
        self.cpu += pulled.cpu;
        if pulled.score.value().is_some() {
            self.longest_scored = Some(self.longest_scored.unwrap_or(0.0).max(pulled.seconds));
        }
        self.add(&pulled.reported);
    }

    pub(super) fn add(&mut self, usage: &Usage) {
        for (resource, amount) in usage {
            match self.reported.get_mut(resource) {
                _ if resource == CPU => self.cpu += amount,
                Some(total) => *total += amount,
                None => {
                    self.reported.insert(resource.clone(), *amount);
                }
            }
        }
    }

    /// None for a resource that no pull has reported.
    pub(crate) fn of(&self, resource: &str) -> Option<f64> {
        match resource {
            PULLS => Some(self.pulls as f64),
            CPU => Some(self.cpu),
            _ => self.reported.get(resource).copied(),
        }
    }
}
