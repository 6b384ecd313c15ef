//! A race between a leader and one challenger at a time.
//!
//! The challenger is the arm for which one more unit of cost is most likely to change the answer: the one with the least
//! evidence against it, penalised by the logarithm of its pulls and of their cost. `docs/strategies.md` has the reasoning.

use super::{History, Ledger, Pull, Strategy, least_started};
use crate::bandit::confidence::Test;
use crate::bandit::duel::{Duels, Prior};
use crate::bandit::history::first_maximum;

pub static P: std::sync::LazyLock<Vec<f64>> = std::sync::LazyLock::new(|| {
    std::env::var("RACE").unwrap_or("4,8,1,1,1,1,1,0.5".into()).split(',').map(|x| x.parse().unwrap()).collect()
});

/// Evidence added by each split on which two arms score exactly alike, so that a copy of the leader is soon left alone.
const EVIDENCE_PER_TIE: f64 = 0.25;
/// Puts arms that the stopping rule has cleared behind all that it has not.
const CLEARED: f64 = 1e6;
/// Every priority is worked out afresh when the pulls, or the leader's, have grown by this factor.
const STALE_GROWTH: f64 = 1.05;

#[derive(Debug)]
pub(super) struct Race {
    within: f64,
    test: Option<Test>,
    leader: Option<usize>,
    duels: Duels,
    /// Minus the penalised evidence against each arm; minus infinity for the leader and for arms with no score.
    priorities: Vec<f64>,
    /// Arms whose own pulls have changed since their priority was worked out.
    changed: Vec<usize>,
    /// The leader, its pulls and all pulls when every priority was last worked out.
    reviewed: Option<(usize, u64, u64)>,
}

impl Race {
    pub(super) fn new(arms: usize, within: f64, test: Option<Test>) -> Self {
        let priorities = vec![f64::NEG_INFINITY; arms];
        Self { within, test, leader: None, duels: Duels::new(arms), priorities, changed: Vec::new(), reviewed: None }
    }

    fn prior(history: &History, leader: usize) -> Prior {
        // Until some spread shows, arms can only be ordered by their gaps, which any positive variance does.
        let fallback = Prior { variance: history.width_seen().powi(2), weight: P[0] };
        Prior::learned(history, leader, P[0]).filter(|prior| prior.variance > 0.0).unwrap_or(fallback)
    }

    /// The cost of a pull of `arm`, where the average pull costs 1.
    fn cost(history: &History, ledger: &Ledger, arm: usize) -> f64 {
        (ledger.share_of_spending(arm) * history.finished as f64 + P[7]) / (history.arms[arm].count as f64 + P[7])
    }

    fn priority(&mut self, history: &History, ledger: &Ledger, leader: usize, arm: usize) -> f64 {
        let own = &history.arms[arm];
        if arm == leader || !own.is_scored() {
            return f64::NEG_INFINITY;
        }
        let duel = self.duels.between(history, leader, arm);
        let gap = duel.standardised(self.within, Self::prior(history, leader));
        // Pulls in flight will add to the evidence, which sends other workers to other arms.
        let square = gap * gap * if gap > 0.0 { own.started as f64 / own.count as f64 } else { 1.0 };
        let freedom = duel.pulls + P[1];
        let evidence = (0.5 * freedom * (square / freedom).ln_1p()).copysign(gap);
        let ties = if duel.tied && history.shared_splits { EVIDENCE_PER_TIE * duel.pulls } else { 0.0 };
        let cleared = if self.test.is_some_and(|test| test.clears(&duel)) { CLEARED } else { 0.0 };
        let penalty = P[2] * (own.started as f64).ln() + P[3] * Self::cost(history, ledger, arm).ln();
        (-(evidence + ties + cleared + penalty)).max(f64::MIN)
    }

    fn refresh(&mut self, history: &History, ledger: &Ledger, leader: usize) {
        let now = (leader, history.arms[leader].count, history.finished);
        let grown = |then: u64, now: u64| now as f64 > then as f64 * STALE_GROWTH;
        if self.reviewed.is_none_or(|then| then.0 != now.0 || grown(then.1, now.1) || grown(then.2, now.2)) {
            self.reviewed = Some(now);
            self.changed.clear();
            self.changed.extend(0..history.arms.len());
        }
        while let Some(arm) = self.changed.pop() {
            self.priorities[arm] = self.priority(history, ledger, leader, arm);
        }
    }

    /// Whether the gap between the two is narrowed more cheaply by pulling the leader.
    fn leader_is_due(history: &History, ledger: &Ledger, leader: usize, challenger: usize) -> bool {
        let [ahead, behind] = [leader, challenger].map(|arm| history.arms[arm].started as f64);
        if history.shared_splits {
            return ahead <= behind;
        }
        ahead <= P[4] * behind * (Self::cost(history, ledger, challenger) / Self::cost(history, ledger, leader)).sqrt()
    }

    /// A mean marked down for being uncertain, so that a few lucky pulls do not take the lead.
    fn cautious_mean(history: &History, arm: usize) -> f64 {
        history.means[arm]
            - P[5] * (history.pooled_variance().unwrap_or(0.0) / history.arms[arm].count.max(1) as f64).sqrt()
    }

    fn most_cautious(history: &History) -> Option<usize> {
        first_maximum((0..history.arms.len()).map(|arm| Self::cautious_mean(history, arm)))
    }

    /// On shared splits, whether `arm` is ahead of the leader on enough of the leader's splits to take its place.
    fn overtakes(&mut self, history: &History, leader: usize, arm: usize) -> bool {
        let duel = self.duels.between(history, leader, arm);
        duel.gap < 0.0 && duel.pulls >= P[6] * history.arms[leader].splits() as f64
    }
}

impl Strategy for Race {
    fn choose(&mut self, history: &History, ledger: &Ledger) -> Option<usize> {
        let Some(leader) = self.leader else {
            return least_started(history);
        };
        self.refresh(history, ledger, leader);
        let challenger = first_maximum(self.priorities.iter().copied());
        Some(challenger.filter(|&arm| !Self::leader_is_due(history, ledger, leader, arm)).unwrap_or(leader))
    }

    fn started(&mut self, arm: usize, _history: &History) {
        self.changed.push(arm);
    }

    fn observe(&mut self, pull: Pull, _reward: Option<f64>, history: &History) {
        self.changed.push(pull.arm);
        let Some(leader) = self.leader.filter(|&leader| !history.arms[leader].failed) else {
            self.leader = Self::most_cautious(history);
            return;
        };
        self.leader = match (history.shared_splits, pull.arm == leader) {
            (false, true) => Self::most_cautious(history),
            (false, false) if Self::cautious_mean(history, pull.arm) > Self::cautious_mean(history, leader) => {
                Some(pull.arm)
            }
            (true, false) if history.arms[pull.arm].is_scored() && self.overtakes(history, leader, pull.arm) => {
                Some(pull.arm)
            }
            // The leader's own pull may have been the one that a challenger's last was waiting to be compared with.
            (true, true) => {
                let level = |arm: &usize| {
                    history.arms[*arm].is_scored() && history.arms[*arm].splits() >= history.arms[leader].splits()
                };
                (0..history.arms.len())
                    .filter(level)
                    .find(|&arm| arm != leader && self.overtakes(history, leader, arm))
                    .or(self.leader)
            }
            _ => self.leader,
        };
    }

    fn leader(&self, _history: &History) -> Option<usize> {
        self.leader
    }
}
