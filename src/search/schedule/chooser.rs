//! Whatever chooses the pulls: a strategy among listed arms, or an open search.

use crate::bandit::{ArmSummary, Ask, Bandit, Pull, Verdict};
use crate::space::open::Tuner;

/// Its arms are the entrants. Each method is the one of that name on both kinds.
#[derive(Debug)]
pub(crate) enum Chooser {
    Listed(Box<Bandit>),
    Open(Box<Tuner>),
}

macro_rules! either {
    ($chooser:expr, $inner:ident => $call:expr) => {
        match $chooser {
            Chooser::Listed($inner) => $call,
            Chooser::Open($inner) => $call,
        }
    };
}

impl Chooser {
    pub(crate) fn tuner(&self) -> Option<&Tuner> {
        if let Self::Open(tuner) = self { Some(tuner) } else { None }
    }

    /// Whether arms that it does not have yet may still be tried.
    pub(crate) fn can_propose(&self) -> bool {
        self.tuner().is_some_and(Tuner::has_untried)
    }

    pub(super) fn ask(&mut self) -> Ask {
        either!(self, inner => inner.ask())
    }

    pub(super) fn tell(&mut self, pull: Pull, reward: Option<f64>, consumption: &[f64]) {
        either!(self, inner => inner.tell(pull, reward, consumption));
    }

    pub(super) fn tell_fatal(&mut self, pull: Pull, consumption: &[f64]) {
        either!(self, inner => inner.tell_fatal(pull, consumption));
    }

    pub(super) fn set_remaining(&mut self, resource: usize, remaining: f64) {
        either!(self, inner => inner.set_remaining(resource, remaining));
    }

    pub(super) fn raise_limits(&mut self, limits: impl Iterator<Item = f64>) {
        either!(self, inner => inner.raise_limits(limits));
    }

    pub(super) fn awaited_resource(&self) -> Option<usize> {
        either!(self, inner => inner.awaited_resource())
    }

    pub(super) fn unjudged(&self) -> usize {
        either!(self, inner => inner.unjudged())
    }

    pub(super) fn is_retired(&self, arm: usize) -> bool {
        either!(self, inner => inner.is_retired(arm))
    }

    pub(super) fn alive(&self) -> usize {
        self.alive_arms().count()
    }

    pub(super) fn alive_arms(&self) -> Box<dyn Iterator<Item = usize> + '_> {
        either!(self, inner => Box::new(inner.alive_arms()))
    }

    pub(super) fn phase(&self) -> Option<(usize, usize)> {
        either!(self, inner => inner.phase())
    }

    pub(crate) fn mean(&self, arm: usize) -> f64 {
        either!(self, inner => inner.mean(arm))
    }

    pub(crate) fn leader(&self) -> Option<usize> {
        either!(self, inner => inner.leader())
    }

    pub(crate) fn ranking(&self) -> Vec<usize> {
        either!(self, inner => inner.ranking())
    }

    pub(crate) fn arm(&self, index: usize) -> ArmSummary {
        either!(self, inner => inner.arm(index))
    }

    pub(crate) fn verdict(&self) -> Verdict {
        either!(self, inner => inner.verdict())
    }

    pub(crate) fn is_provisional(&self) -> bool {
        matches!(self, Self::Listed(bandit) if bandit.is_provisional())
    }
}
