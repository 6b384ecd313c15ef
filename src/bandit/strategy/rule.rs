//! What every strategy is.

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
