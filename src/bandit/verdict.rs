//! How sure a choice is.

use super::duel::{Duels, Prior};
use super::history::History;
use super::probability::{Estimate, leader_is_best, normal_equivalent};

/// Lets an arm with one or two pulls borrow its spread from the others.
const PRIOR_WEIGHT: f64 = 2.0;
/// The two-sided 95% point of the normal distribution.
const CLEARLY: f64 = 1.96;
/// Arms ranked below this many change the probability by nothing worth its time.
const MOST_RIVALS: usize = 1000;

/// How the leader stands against the other arms that have a score.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// That the leader is the best of them, or within [`Options::within`](super::Options::within) of it. None while no
    /// arm has two pulls, as nothing is known of the noise.
    pub probability: Option<f64>,
    /// The arms whose gap to the leader could be chance, at the 95% level.
    pub indistinguishable: Vec<usize>,
    /// Those among them that scored exactly as the leader did, every time.
    pub tied: Vec<usize>,
}

/// `ranking` starts with the leader. A retired arm with a better mean is a rival too.
pub(super) fn judge(history: &History, ranking: &[usize], within: f64) -> Verdict {
    let mut scored = ranking.iter().copied().filter(|&arm| history.arms[arm].is_scored());
    let Some(leader) = scored.next() else {
        return Verdict::default();
    };
    let was_ahead = |&arm: &usize| {
        let own = &history.arms[arm];
        own.failed && own.count > 0 && own.mean > history.means[leader]
    };
    let scored = ranking.iter().copied().filter(was_ahead).chain(scored);
    let Some(prior) = Prior::learned(history, leader, PRIOR_WEIGHT) else {
        return Verdict { indistinguishable: scored.collect(), ..Verdict::default() };
    };
    let mut verdict = Verdict::default();
    let mut duels = Duels::new(history.arms.len());
    let (mut rivals, mut leader_variance) = (Vec::new(), 0.0);
    let mut twins = std::collections::HashSet::new();
    for rival in scored {
        let duel = duels.between(history, leader, rival);
        let freedom = duel.pulls - 1.0 + PRIOR_WEIGHT;
        if normal_equivalent(duel.standardised(0.0, prior), freedom) < CLEARLY {
            verdict.indistinguishable.push(rival);
        }
        let [variance, leader_part] = duel.variances(prior);
        leader_variance = leader_part;
        // Copies of one arm are one rival.
        let is_copy =
            history.shared_splits && duel.pulls > 1.0 && !twins.insert((duel.gap.to_bits(), variance.to_bits()));
        if duel.tied && duel.pulls > 1.0 && (history.shared_splits || variance == 0.0) {
            verdict.tied.push(rival);
        } else if !is_copy && rivals.len() < MOST_RIVALS {
            rivals.push(Estimate { mean: -duel.gap, error: variance.sqrt(), freedom });
        }
    }
    let freedom = history.arms[leader].count as f64 - 1.0 + PRIOR_WEIGHT;
    let probability = leader_is_best(Estimate { mean: 0.0, error: leader_variance.sqrt(), freedom }, &rivals, within);
    verdict.probability = Some(probability).filter(|probability| probability.is_finite());
    verdict
}
