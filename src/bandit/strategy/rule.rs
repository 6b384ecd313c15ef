//! What every strategy is.

use crate::bandit::chooser::Phase;
use crate::bandit::history::History;
use crate::bandit::ledger::Ledger;
use crate::bandit::pull::Pull;

pub(in crate::bandit) trait Strategy: std::fmt::Debug + Send + Sync {
    /// An arm that has not failed, of which there is at least one; or None to wait for a pull in flight.
    fn choose(&mut self, history: &History, ledger: &Ledger) -> Option<usize>;

    /// A pull of `arm` was handed out.
    fn started(&mut self, _arm: usize, _history: &History) {}

    /// A pull finished; `history` already holds it.
    fn observe(&mut self, _pull: Pull, _reward: Option<f64>, _history: &History) {}

    /// The limits have grown, so a plan that was made for the old ones no longer holds.
    fn replan(&mut self, _history: &History) {}

    /// A count that changes whenever a phase begins.
    fn phases_begun(&self) -> u64 {
        0
    }

    /// The current phase, for a journal.
    fn save_phase(&self) -> Option<Phase> {
        None
    }

    /// Begins a phase that a journal holds. It has at least one arm.
    fn restore_phase(&mut self, _phase: &Phase, _history: &History) {}

    /// An earlier process chose a pull, other than an arm's first.
    fn pass_turn(&mut self) {}

    /// Ends the phases that are over by now, in case a journal lacks them.
    fn catch_up(&mut self, _history: &History, _ledger: &Ledger) {}

    fn leader(&self, history: &History) -> Option<usize> {
        history.best_mean()
    }

    fn is_provisional(&self, _history: &History) -> bool {
        false
    }

    fn phase(&self) -> Option<(usize, usize)> {
        None
    }

    fn left_in_phase(&self, _arm: usize) -> Option<usize> {
        None
    }
}
