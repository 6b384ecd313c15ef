//! A race between a leader and one challenger at a time.
//!
//! The challenger is the arm for which one more unit of cost is most likely to change the answer: the one with the least
//! evidence against it, penalised by the logarithm of its pulls and of their cost. `docs/strategies.md` has the reasoning.

use super::order::least_started;
use super::rule::Strategy;
use crate::bandit::confidence::Test;
use crate::bandit::duel::{Duels, Prior};
use crate::bandit::history::{History, first_maximum};
use crate::bandit::ledger::Ledger;
use crate::bandit::pull::Pull;

/// How many pulls the prior on the variance is worth. Scores such as log loss have rare large jumps.
const PRIOR_WEIGHT: f64 = 3.0;
/// How many pulls the belief that an arm costs the average is worth.
const COST_PRIOR_WEIGHT: f64 = 0.3;
/// The weights of ln(pulls) and ln(cost) against the evidence.
const PULLS_PENALTY: f64 = 0.1;
const COST_PENALTY: f64 = 0.6;
/// Unpaired pulls give evidence more slowly, so cost counts for less beside it.
const UNPAIRED_COST_PENALTY: f64 = 0.25;
/// Most of a reward's variance is its split's luck, and a paired difference is usually left with this share.
const PAIRED_VARIANCE: f64 = 0.15;
/// Below this cost, where the average pull costs 1, an arm is worth the pulls that allow for all of the variance.
const CHEAP: f64 = 0.4;
/// On independent splits the leader is compared with every arm, so it gets this many times the pulls of an equally dear one.
const LEADER_PULLS: f64 = 2.0;
/// The standard errors by which an arm with fewer pulls must be ahead to take the lead.
const CAUTION: f64 = 1.0;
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
    /// For each arm, the share of the prior variance that its gap is judged by.
    variance_shares: Vec<f64>,
    /// Arms whose own pulls have changed since their priority was worked out.
    changed: Vec<usize>,
    /// The leader, its pulls and all pulls when every priority was last worked out.
    reviewed: Option<(usize, u64, u64)>,
    retired: usize,
}

impl Race {
    pub(super) fn new(arms: usize, within: f64, test: Option<Test>) -> Self {
        let priorities = vec![f64::NEG_INFINITY; arms];
        Self {
            within,
            test,
            leader: None,
            duels: Duels::new(arms),
            priorities,
            variance_shares: vec![1.0; arms],
            changed: Vec::new(),
            reviewed: None,
            retired: 0,
        }
    }

    fn prior(&self, history: &History, leader: usize, arm: usize) -> Prior {
        // Until some spread shows, arms can only be ordered by their gaps, which any positive variance does.
        let fallback = Prior { variance: history.width_seen().powi(2), weight: PRIOR_WEIGHT };
        let prior =
            Prior::learned(history, leader, PRIOR_WEIGHT).filter(|prior| prior.variance > 0.0).unwrap_or(fallback);
        Prior { variance: prior.variance * self.variance_shares[arm], ..prior }
    }

    /// The cost of a pull of `arm`, where the average pull costs 1.
    fn cost(history: &History, ledger: &Ledger, arm: usize) -> f64 {
        (ledger.share_of_spending(arm) * history.finished as f64 + COST_PRIOR_WEIGHT)
            / (history.arms[arm].count as f64 + COST_PRIOR_WEIGHT)
    }

    /// What one more comparison of `arm` with the leader is taken to cost.
    fn price(history: &History, ledger: &Ledger, leader: usize, arm: usize, is_ahead: bool) -> f64 {
        let own = Self::cost(history, ledger, arm);
        if !history.shared_splits {
            return own;
        }
        let has_caught_up = history.arms[arm].started >= history.arms[leader].started;
        let price = if has_caught_up { own + Self::cost(history, ledger, leader) } else { own };
        // An arm that is ahead must be heard out, however dear it is.
        if is_ahead { price.min(1.0) } else { price }
    }

    fn priority(&mut self, history: &History, ledger: &Ledger, leader: usize, arm: usize) -> f64 {
        let own = &history.arms[arm];
        if arm == leader || !own.is_scored() {
            return f64::NEG_INFINITY;
        }
        let duel = self.duels.between(history, leader, arm);
        if history.shared_splits {
            let cheapness = 1.0 / (1.0 + (Self::cost(history, ledger, arm) / CHEAP).powi(2));
            self.variance_shares[arm] = PAIRED_VARIANCE + cheapness * (1.0 - PAIRED_VARIANCE);
        }
        let gap = duel.standardised(self.within, self.prior(history, leader, arm));
        // Pulls in flight will add to the evidence, which sends other workers to other arms.
        let square = gap * gap * if gap > 0.0 { own.started as f64 / own.count as f64 } else { 1.0 };
        // Minus the log density of Student's t, whose heavy tails never rule out an arm after a few pulls.
        let freedom = duel.pulls + 1.0;
        let evidence = (0.5 * freedom * (square / freedom).ln_1p()).copysign(gap);
        let ties = if duel.tied && history.shared_splits { EVIDENCE_PER_TIE * duel.pulls } else { 0.0 };
        let cleared = if self.test.is_some_and(|test| test.clears(&duel)) { CLEARED } else { 0.0 };
        let cost_penalty = if history.shared_splits { COST_PENALTY } else { UNPAIRED_COST_PENALTY };
        let price = Self::price(history, ledger, leader, arm, gap < 0.0);
        let penalty = PULLS_PENALTY * (own.started as f64).ln() + cost_penalty * price.ln();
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
        ahead
            <= LEADER_PULLS
                * behind
                * (Self::cost(history, ledger, challenger) / Self::cost(history, ledger, leader)).sqrt()
    }

    /// A mean marked down for being uncertain, so that a few lucky pulls do not take the lead.
    fn cautious_mean(history: &History, arm: usize) -> f64 {
        history.means[arm]
            - CAUTION * (history.pooled_variance().unwrap_or(0.0) / history.arms[arm].count.max(1) as f64).sqrt()
    }

    fn most_cautious(history: &History) -> Option<usize> {
        first_maximum((0..history.arms.len()).map(|arm| Self::cautious_mean(history, arm)))
    }

    /// On shared splits, whether `arm` is ahead of the leader on all of the leader's splits, or clearly so on fewer.
    fn overtakes(&mut self, history: &History, leader: usize, arm: usize) -> bool {
        let duel = self.duels.between(history, leader, arm);
        duel.gap < 0.0
            && ((duel.pulls as usize).max(history.arms[arm].splits()) >= history.arms[leader].splits()
                || duel.standardised(0.0, self.prior(history, leader, arm)) < -CAUTION)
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
        // One arm's pull can retire another, by passing a split on which that one failed.
        if std::mem::replace(&mut self.retired, history.retired) != history.retired {
            self.changed.extend((0..history.arms.len()).filter(|&arm| history.arms[arm].failed));
        }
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
