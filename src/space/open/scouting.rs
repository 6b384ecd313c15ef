//! Random starts, for searches in which a poor arm can be told after a few cheap steps.
//!
//! Many scattered starts then find what a model of the reward misses. Such a start is called a scout. While few pulls have
//! finished, any decent scout would be let through, so the first ones are all stopped early and only the best of them is
//! pulled again, as in successive halving. The constants come from `benches/curves.py`.

use super::acquisition::Proposal;
use super::cost::Costs;
use super::domain::{MOST_ARMS, Point};
use super::history::ProposedArm;
use super::sampling;
use super::scout_turns::is_batch_complete;
use super::tuner::Tuner;

/// Scouting pays only if a stopped pull costs less than this share of a whole one.
const DEAREST_STOPPED_PULL: f64 = 0.5;
/// A scout is the best of so many random points by its upper confidence bound, less this multiple of its cost's logarithm.
/// The best of more would keep to one neighbourhood, as the other proposals do.
const DRAWS: usize = 8;
const COST_WEIGHT: f64 = 0.1;
/// A batch ends once what is left of the budget is less than so many times the cost of its best scout.
const LAST_CHANCE: f64 = 1.1;

impl Tuner {
    /// The second pull of a stopped scout, or a new scout. None when it is the turn of the other proposals.
    pub(super) fn next_scout(&mut self) -> Option<Proposal> {
        let is_scouts_turn = self.may_scout() && self.scouting.is_owed(&self.history);
        self.scouting.drawn.retain(|point| is_scouts_turn && !self.history.contains(point));
        if let Some(arm) = self.scout_to_revive(is_scouts_turn) {
            return Some(Proposal::Again(arm));
        }
        if is_scouts_turn && self.scouting.drawn.is_empty() {
            self.scouting.drawn = self.draw_scouts();
        }
        self.scouting.drawn.pop().map(Proposal::Scout)
    }

    /// Whether starts are so cheap and so telling that many scattered ones beat a few well-chosen ones.
    fn may_scout(&self) -> bool {
        let (history, limits) = (&self.history, self.ledger.limits());
        let mean_cost = |is_counted: fn(&ProposedArm) -> bool| {
            let arms = history.arms.iter().filter(|arm| is_counted(arm));
            let (cost, pulls) = arms.fold((0.0, 0), |sum, arm| (sum.0 + arm.spent(&limits), sum.1 + arm.finished));
            cost / pulls.max(1) as f64
        };
        self.forecast.batch_rung(history).is_some()
            && history.goals.is_empty()
            && history.arms.len() < MOST_ARMS
            && self.domain.guesses.iter().all(|guess| history.contains(guess))
            && self.may_stop(history.arms.len())
            && mean_cost(ProposedArm::is_stopped) <= DEAREST_STOPPED_PULL * mean_cost(ProposedArm::is_scored)
    }

    /// The best stopped scout that deserved to go on and can be paid for, unless its batch may still bring a better one.
    fn scout_to_revive(&self, is_scouts_turn: bool) -> Option<usize> {
        let history = &self.history;
        self.forecast.best_to_revive(history, |arm| arm.is_scout)?;
        let (limits, left) = (self.ledger.limits(), 1.0 - self.ledger.share_gone());
        let costs = Costs::fit(&self.domain, history, &limits);
        let arm = self.forecast.best_to_revive(history, |arm| arm.is_scout && costs.of(arm) <= left)?;
        let can_wait = left >= LAST_CHANCE * costs.of(&history[arm]) * (self.ledger.in_flight() + 1) as f64;
        let is_batch_open = is_scouts_turn && self.scouting.is_batching(history) && !is_batch_complete(history);
        (!(can_wait && is_batch_open)).then_some(arm)
    }

    /// A longer search draws more at a time, since each draw needs a fit of the surrogate.
    fn draw_scouts(&mut self) -> Vec<Point> {
        let Self { domain, history, explorer, ledger, .. } = self;
        let Some(fit) = explorer.surrogate.refit(history) else { return Vec::new() };
        let limits = ledger.limits();
        let costs = Costs::fit(domain, history, &limits);
        let valued = |point: Point| {
            let position = domain.position(&point);
            let (cost, own) = (costs.at(&position).expected, fit.process.posterior(position));
            (own.mean + own.variance.sqrt() - COST_WEIGHT * cost.ln(), point)
        };
        let best_of_a_few = |_| {
            let draws = (0..DRAWS).filter_map(|_| sampling::untried(domain, history, &mut explorer.rng));
            draws.map(valued).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
        };
        (0..=history.pulls / 10).filter_map(best_of_a_few).collect()
    }
}
