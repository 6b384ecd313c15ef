//! What the pulls have used, and how the search stood along the way.

use crate::arms::pull::Pulled;
use crate::bandit::Chooser;
use crate::space::resources::{CPU, PULLS, Usage};
use crate::store::result::Settled;

/// A look at the leader goes through every reward, so there is one only when the pulls have grown by this factor: for
/// listed arms, and for an open search, whose leaders the report draws.
const GROWTH_BETWEEN_LOOKS: (f64, f64) = (1.15, 1.01);

#[derive(Clone, Debug, Default)]
pub(crate) struct Spending {
    pub(crate) pulls: u64,
    pub(crate) cpu: f64,
    pub(crate) reported: Usage,
    /// The seconds of the longest pull that gave a score.
    pub(super) longest_scored: Option<f64>,
    /// Each pull's end and length in seconds, and its arm's place.
    pub(crate) log: Vec<(f32, f32, u32)>,
}

impl Spending {
    pub(super) fn count(&mut self, now: f64, arm: usize, pulled: &Pulled) {
        self.pulls += 1;
        self.log.push((now as f32, pulled.seconds as f32, arm as u32));
        self.cpu += pulled.cpu;
        if pulled.score.value().is_some() {
            self.longest_scored = Some(self.longest_scored.unwrap_or(0.0).max(pulled.seconds));
        }
        self.add(&pulled.reported);
    }

    pub(super) fn add(&mut self, usage: &Usage) {
        for (resource, amount) in usage {
            *if resource == CPU { &mut self.cpu } else { self.reported.entry(resource.clone()).or_default() } += amount;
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

#[derive(Debug, Default)]
pub(crate) struct Milestones {
    pulls: u64,
    pulls_at_last_look: u64,
    /// Among listed arms, the one that was first seen to be certain, and when. Another that takes the lead replaces it.
    certain: Option<(usize, Settled)>,
    /// In an open search, each time at which the lead was seen to have changed, and to whom.
    pub(crate) leaders: Vec<(f64, usize)>,
}

impl Milestones {
    /// Is called after each pull that the `chooser` hears.
    pub(super) fn watch(&mut self, chooser: &dyn Chooser, seconds: f64) {
        self.pulls += 1;
        let growth = if chooser.bandit().is_some() { GROWTH_BETWEEN_LOOKS.0 } else { GROWTH_BETWEEN_LOOKS.1 };
        if (self.pulls as f64) < growth * self.pulls_at_last_look as f64 {
            return;
        }
        self.pulls_at_last_look = self.pulls;
        let leader = chooser.leader();
        match chooser.bandit() {
            Some(bandit) if self.settled(leader).is_none() => {
                let settled = Settled { seconds, pulls: self.pulls };
                self.certain = bandit.certain_leader(Settled::CONFIDENCE).map(|leader| (leader, settled));
            }
            None if leader != self.leaders.last().map(|(_, arm)| *arm) => {
                self.leaders.extend(Some(seconds).zip(leader))
            }
            _ => {}
        }
    }

    /// When this leader became certain, if it has.
    pub(crate) fn settled(&self, leader: Option<usize>) -> Option<Settled> {
        self.certain.filter(|&(arm, _)| Some(arm) == leader).map(|(_, settled)| settled)
    }
}
