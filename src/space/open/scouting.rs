//! Random starts, for searches in which a poor arm can be told after a few cheap steps.
//!
//! Many scattered starts then find what a model of the reward misses. Such a start is called a scout. While few pulls have
//! finished, any decent scout would be let through, so the first ones are all stopped early and only the best of them is
//! pulled again, as in successive halving. The constants come from `benches/curves.py`.

use super::acquisition::Proposal;
use super::cost::Costs;
use super::domain::{Domain, MOST_ARMS, Point};
use super::explorer::Explorer;
use super::forecast::Forecast;
use super::history::{History, ProposedArm};
use super::sampling;
use crate::bandit::Ledger;

/// Scouting pays only if a stopped pull costs less than this share of a whole one.
const DEAREST_STOPPED_PULL: f64 = 0.5;
/// The share of the work that scouts get: as a rule, and while the surrogate's own proposals clearly lead.
const SHARES: (f64, f64) = (0.85, 0.3);
/// A clear lead is this share of the gap between the best arm and the median one.
const CLEAR_LEAD: f64 = 0.2;
/// Neither kind of proposal is owed more work than so many whole pulls.
const MOST_OWED: f64 = 1.0;
/// A scout is the best of so many random points by its upper confidence bound, less this multiple of its cost's logarithm.
/// The best of more would keep to one neighbourhood, as the other proposals do.
const DRAWS: usize = 8;
const COST_WEIGHT: f64 = 0.1;
/// Scouts are compared in batches until so many have run to their ends.
const BATCHES: usize = 2;
/// A batch ends once what is left of the budget is less than so many times the cost of its best scout.
const LAST_CHANCE: f64 = 1.1;

#[derive(Debug, Default)]
pub(super) struct Scouting {
    /// False under a limit on pulls, where a second pull of a scout would cost as much as a new arm.
    pub(super) may_batch: bool,
    drawn: Vec<Point>,
    /// The work of scouts and of other arms at the last proposal, and how much scouts were owed then.
    work: (f64, f64),
    owed: f64,
}

/// How the search stands.
pub(super) struct Search<'a> {
    pub(super) domain: &'a Domain,
    pub(super) history: &'a History,
    pub(super) forecast: &'a Forecast,
    pub(super) ledger: &'a Ledger,
    /// Whether enough is known of the curves for the next arm to be stopped.
    pub(super) may_stop: bool,
}

impl Search<'_> {
    /// Whether starts are so cheap and so telling that many scattered ones beat a few well-chosen ones.
    fn may_scout(&self) -> bool {
        let (history, limits) = (self.history, self.ledger.limits());
        let mean_cost = |is_stopped: bool| {
            let arms = history.arms.iter().filter(|arm| if is_stopped { arm.is_stopped() } else { arm.is_scored() });
            let (cost, pulls) = arms.fold((0.0, 0), |sum, arm| (sum.0 + arm.spent(&limits), sum.1 + arm.finished));
            cost / pulls.max(1) as f64
        };
        self.forecast.batch_rung(history).is_some()
            && history.goals.is_empty()
            && history.arms.len() < MOST_ARMS
            && self.domain.guesses.iter().all(|guess| history.contains(guess))
            && self.may_stop
            && mean_cost(true) <= DEAREST_STOPPED_PULL * mean_cost(false)
    }
}

impl Scouting {
    /// A new scout, or the second pull of a stopped one. None when it is the turn of the other proposals.
    pub(super) fn next(&mut self, search: &Search, explorer: &mut Explorer) -> Option<Proposal> {
        let &Search { domain, history, forecast, ledger, .. } = search;
        let scouts = search.may_scout() && self.is_owed(history);
        if !scouts && !history.arms.iter().any(|arm| arm.is_scout) {
            return None;
        }
        let limits = ledger.limits();
        let costs = Costs::fit(domain, history, &limits);
        let left = 1.0 - ledger.share_gone();
        let waiting = forecast.best_to_revive(history, |arm| arm.is_scout && costs.of(arm) <= left);
        if let Some(arm) = waiting {
            let needed = LAST_CHANCE * costs.of(&history[arm]) * (ledger.in_flight() + 1) as f64;
            if !scouts || left < needed || !self.is_batching(history) || is_batch_complete(history) {
                return Some(Proposal::Again(arm));
            }
        }
        let drawn = &mut self.drawn;
        drawn.retain(|point| scouts && !history.contains(point));
        if scouts && drawn.is_empty() {
            let fit = explorer.surrogate.refit(history)?;
            let valued = |point: Point| {
                let position = domain.position(&point);
                let (cost, own) = (costs.at(&position).expected, fit.process.posterior(position));
                (own.mean + own.variance.sqrt() - COST_WEIGHT * cost.ln(), point)
            };
            for _ in 0..1 + history.pulls / 10 {
                let draws = (0..DRAWS).filter_map(|_| sampling::untried(domain, history, &mut explorer.rng));
                drawn.extend(draws.map(valued).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point));
            }
        }
        drawn.pop().map(Proposal::Scout)
    }

    pub(super) fn is_batching(&self, history: &History) -> bool {
        self.may_batch && history.scored().filter(|&arm| history[arm].is_scout).count() < BATCHES
    }

    /// Whether scouts have had less than their share of the work.
    fn is_owed(&mut self, history: &History) -> bool {
        // A pull under way will probably run to its end, unless it is a scout's first.
        let work =
            |arm: &ProposedArm| arm.work + if arm.is_scout && arm.finished == 0 { 0.0 } else { arm.in_flight as f64 };
        let of = |is_scout| history.arms.iter().filter(|arm| arm.is_scout == is_scout).map(work).sum::<f64>();
        let before = std::mem::replace(&mut self.work, (of(true), of(false)));
        let share = if are_scouts_clearly_behind(history) { SHARES.1 } else { SHARES.0 };
        self.owed += share * (self.work.1 - before.1) - (1.0 - share) * (self.work.0 - before.0);
        self.owed = self.owed.clamp(-MOST_OWED, MOST_OWED);
        self.owed >= 0.0
    }
}

fn are_scouts_clearly_behind(history: &History) -> bool {
    let mut arms = Vec::from_iter(history.scored().map(|arm| &history[arm]));
    arms.sort_by(|a, b| b.mean.total_cmp(&a.mean));
    let behind = |arm: &ProposedArm| arms[0].mean - arm.mean;
    arms.iter().find(|arm| arm.is_scout).is_some_and(|scout| behind(scout) > CLEAR_LEAD * behind(arms[arms.len() / 2]))
}

/// A batch takes the work of one whole pull, and ends when one of its scouts has finished.
fn is_batch_complete(history: &History) -> bool {
    let scouts = || history.arms.iter().filter(|arm| arm.is_scout && arm.finished > 0);
    let promoted = scouts().filter(|arm| arm.is_scored() || arm.in_flight > 0).count();
    scouts().filter(|arm| arm.is_stopped()).map(|arm| arm.work).sum::<f64>() >= (promoted + 1) as f64
}
