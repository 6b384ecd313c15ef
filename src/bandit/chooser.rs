//! What a live search needs of whatever chooses its pulls: a strategy among listed arms, or an open search.

use std::any::Any;

use serde::{Deserialize, Serialize};

use super::failures::{Outage, Reward};
use super::ledger::Ledger;
use super::pull::{ArmSummary, Ask, Pull};
use super::repeats::Repeats;
use super::verdict::Verdict;

/// A choice that bounds later ones. A journal keeps it, so that a resumed search need not arrive at it again. The
/// names here are stored, and so they stay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Decision {
    /// A strategy began a phase. In an open search it is that of the final.
    Phase(Phase),
    /// An open search began its final among these arms, on the splits from `first_split` on. It lasts for this span of
    /// the budget, in shares.
    Final { arms: Vec<usize>, first_split: u64, span: [f64; 2] },
    /// An open search named its winner, which it scores on the splits from `first_split` on.
    Winner { arm: usize, first_split: u64 },
    /// An open search went back to proposing arms, because its finalists failed.
    Explore,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Phase {
    /// From 1.
    pub(crate) number: usize,
    pub(crate) arms: Vec<usize>,
    /// For `dsh`: how many passes it has finished, and the last one's winner.
    pub(crate) passes: u32,
    pub(crate) winner: Option<usize>,
}

impl Decision {
    /// The same decision with other numbers for its arms. Those that have none are left out. None if no arm remains.
    pub(crate) fn renumbered(self, number: impl Fn(usize) -> Option<usize>) -> Option<Self> {
        let all = |arms: Vec<usize>| {
            Some(Vec::from_iter(arms.into_iter().filter_map(&number))).filter(|arms| !arms.is_empty())
        };
        Some(match self {
            Self::Phase(phase) => {
                Self::Phase(Phase { arms: all(phase.arms)?, winner: phase.winner.and_then(&number), ..phase })
            }
            Self::Final { arms, first_split, span } => Self::Final { arms: all(arms)?, first_split, span },
            Self::Winner { arm, first_split } => Self::Winner { arm: number(arm)?, first_split },
            Self::Explore => Self::Explore,
        })
    }
}

/// It knows nothing of clocks or files. The methods without a comment are those of [`Bandit`](super::Bandit).
pub(crate) trait Chooser: Any + Send + Sync {
    fn ask(&mut self) -> Ask;

    fn hear(&mut self, pull: Pull, reward: Reward, consumption: &[f64]);

    fn ledger(&mut self) -> &mut Ledger;

    /// Plans anew, with every pull so far, because the ledger's limits have grown.
    fn replan(&mut self);

    /// The decisions since the last call.
    fn take_decisions(&mut self) -> Vec<Decision>;

    /// Follows a decision that an earlier process made.
    fn restore_decision(&mut self, decision: &Decision);

    /// Takes a pull that an earlier process made as being in flight. False if it has been heard of already.
    fn restore_pull(&mut self, pull: Pull) -> bool;

    /// Called once, after the last pull and decision have been restored.
    fn finish_restoring(&mut self);

    /// The resource that the next pull is waiting for.
    fn awaited_resource(&self) -> Option<usize>;

    fn outage(&self) -> Option<Outage>;

    fn repeats(&self) -> &Repeats;

    /// Whether arms that it does not have yet may still be tried.
    fn can_propose(&self) -> bool;

    /// How many listed arms, or blocks of an open search, have yet to show whether they work.
    fn unjudged(&self) -> usize;

    fn is_retired(&self, arm: usize) -> bool;

    /// The arms that have neither failed nor been dropped.
    fn alive_arms(&self) -> Box<dyn Iterator<Item = usize> + '_>;

    fn phase(&self) -> Option<(usize, usize)>;

    /// An arm's mean, or minus infinity if it cannot win.
    fn mean(&self, arm: usize) -> f64;

    fn leader(&self) -> Option<usize>;

    fn ranking(&self) -> Vec<usize>;

    fn arm(&self, index: usize) -> ArmSummary;

    fn verdict(&self) -> Verdict;
}

/// Implements the methods of [`Chooser`] that both kinds also offer in public, by calling those.
macro_rules! public_methods {
    () => {
        fn ask(&mut self) -> Ask {
            self.ask()
        }

        fn leader(&self) -> Option<usize> {
            self.leader()
        }

        fn ranking(&self) -> Vec<usize> {
            self.ranking()
        }

        fn arm(&self, index: usize) -> ArmSummary {
            self.arm(index)
        }

        fn verdict(&self) -> Verdict {
            self.verdict()
        }
    };
}
pub(crate) use public_methods;
