//! How sure a choice is.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc;

use super::duel::{Duels, Prior};
use super::history::History;

/// Lets an arm with one or two pulls borrow its spread from the others.
const PRIOR_WEIGHT: f64 = 2.0;
/// The two-sided 95% point of the normal distribution.
const CLEARLY: f64 = 1.96;
/// A rival this many standard deviations behind changes the probability by nothing worth computing.
const HOPELESS: f64 = 7.0;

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

/// `ranking` starts with the leader.
pub(super) fn judge(history: &History, ranking: &[usize], within: f64) -> Verdict {
    let mut scored = ranking.iter().copied().filter(|&arm| history.arms[arm].is_scored());
    let Some(leader) = scored.next() else {
        return Verdict::default();
    };
    let Some(prior) = Prior::learned(history, leader, PRIOR_WEIGHT) else {
        return Verdict { indistinguishable: scored.collect(), ..Verdict::default() };
    };
    let mut verdict = Verdict::default();
    let mut duels = Duels::new(history.arms.len());
    let mut threats = Vec::new();
    let mut twins = std::collections::HashSet::new();
    for rival in scored {
        let duel = duels.between(history, leader, rival);
        let deviations = |margin| normal_equivalent(duel.standardised(margin, prior), duel.pulls - 1.0 + PRIOR_WEIGHT);
        if deviations(0.0) < CLEARLY {
            verdict.indistinguishable.push(rival);
        }
        let [rival_part, leader_part] = duel.variances(prior);
        // Copies of one arm are one threat.
        let is_copy =
            history.shared_splits && duel.pulls > 1.0 && !twins.insert((duel.gap.to_bits(), rival_part.to_bits()));
        if duel.tied && duel.pulls > 1.0 {
            verdict.tied.push(rival);
        } else if deviations(within) < HOPELESS && !is_copy {
            // Paired differences do not show whose luck they hold, so the two arms are given half each.
            let leader_share = if leader_part > 0.0 { leader_part / (leader_part + rival_part) } else { 0.5 };
            threats.push((deviations(within), leader_share.min(0.95)));
        }
    }
    verdict.probability = Some(chance_of_beating_all(&threats));
    verdict
}

/// The normal deviate with about the same tail as Student's `t`, by Wallace's approximation.
fn normal_equivalent(t: f64, freedom: f64) -> f64 {
    (8.0 * freedom + 1.0) / (8.0 * freedom + 3.0) * (freedom * (t * t / freedom).ln_1p()).sqrt().copysign(t)
}

/// Each threat is a gap in standard deviations, and the share of its variance that is the leader's own luck. Given that
/// luck, the gaps are independent.
fn chance_of_beating_all(threats: &[(f64, f64)]) -> f64 {
    let (mut weighted, mut weights) = (0.0, 0.0);
    for luck in (-20..=20).map(|step| f64::from(step) / 4.0) {
        let beats =
            |&(gap, share): &(f64, f64)| 0.5 * erfc(-(gap + share.sqrt() * luck) / (1.0 - share).sqrt() / SQRT_2);
        let weight = (-0.5 * luck * luck).exp();
        weighted += weight * threats.iter().map(beats).product::<f64>();
        weights += weight;
    }
    weighted / weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_of_four_equal_arms_is_the_best_a_quarter_of_the_time() {
        assert!((chance_of_beating_all(&[(0.0, 0.5); 3]) - 0.25).abs() < 1e-4);
        assert!((chance_of_beating_all(&[(1.96, 0.3)]) - 0.975).abs() < 1e-4);
    }

    #[test]
    fn tabulated_t_quantiles_map_to_the_normal_one() {
        for (t, freedom) in [(4.303, 2.0), (2.571, 5.0), (2.042, 30.0)] {
            assert!((normal_equivalent(t, freedom) - 1.96).abs() < 0.05);
        }
    }
}
