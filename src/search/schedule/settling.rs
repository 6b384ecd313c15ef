//! Noting when the answer became clear, so that the user can be told that less would have done.

use super::chooser::Chooser;
use crate::store::result::Settled;

/// A look goes through every reward, so there is one only when the pulls have grown by this factor.
const LOOKING_GROWTH: f64 = 1.15;

#[derive(Debug, Default)]
pub(crate) struct Settling {
    pulls: u64,
    looked_at_pulls: u64,
    /// The arm that was first seen to be certain, and when. It is forgotten if another takes the lead.
    certain: Option<(usize, Settled)>,
}

impl Settling {
    /// After each pull that the `chooser` is told.
    pub(super) fn watch(&mut self, chooser: &Chooser, seconds: f64) {
        self.pulls += 1;
        // An open search is certain of nothing before its final.
        let Chooser::Listed(bandit) = chooser else { return };
        if (self.pulls as f64) < LOOKING_GROWTH * self.looked_at_pulls as f64 {
            return;
        }
        self.looked_at_pulls = self.pulls;
        if self.of(bandit.leader()).is_none() {
            let settled = Settled { seconds, pulls: self.pulls };
            self.certain = bandit.certain_leader(Settled::CONFIDENCE).map(|leader| (leader, settled));
        }
    }

    pub(crate) fn of(&self, leader: Option<usize>) -> Option<Settled> {
        self.certain.filter(|&(arm, _)| Some(arm) == leader).map(|(_, settled)| settled)
    }
}
