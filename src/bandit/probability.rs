//! The probability that the leader is the best arm, by empirical Bayes.
//!
//! With a flat prior, hundreds of arms with a pull or two each would all seem likely to beat the leader. So each arm's
//! prior is learned from where the other arms lie, as a histogram over the arms' means relative to the leader's.

use std::f64::consts::{PI, SQRT_2};

use statrs::function::erf::erfc;

/// Cell edges taken from all arms, and further ones around the leader and its closest rivals.
const SPREAD_EDGES: usize = 60;
const CLOSE_ARMS: usize = 5;
const EDGE_STEPS: [f64; 9] = [-3.0, -2.0, -1.2, -0.6, 0.0, 0.6, 1.2, 2.0, 3.0];
/// The prior starts as a wide Cauchy distribution around the leader, worth this many arms.
const BASE_WEIGHT: f64 = 7.0;
const LEARNING_ROUNDS: usize = 16;

/// An arm's mean minus the leader's, with a Student t error.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) mean: f64,
    pub(super) error: f64,
    pub(super) freedom: f64,
}

/// The normal deviate with about the same tail as Student's `t`, by Wallace's approximation.
pub(super) fn normal_equivalent(t: f64, freedom: f64) -> f64 {
    (8.0 * freedom + 1.0) / (8.0 * freedom + 3.0) * (freedom * (t * t / freedom).ln_1p()).sqrt().copysign(t)
}

impl Estimate {
    fn chance_below(self, value: f64) -> f64 {
        match (value - self.mean) / self.error {
            t if t.is_nan() => 1.0,
            t => 0.5 * erfc(-normal_equivalent(t.clamp(-1e9, 1e9), self.freedom) / SQRT_2),
        }
    }
}

/// That no rival is more than `within` above the leader. `rivals` start with the closest.
pub(super) fn leader_is_best(leader: Estimate, rivals: &[Estimate], within: f64) -> f64 {
    let mut distances: Vec<f64> = rivals.iter().map(|rival| rival.mean.abs() + 2.0 * rival.error).collect();
    distances.sort_by(f64::total_cmp);
    let Some(&scale) = distances.get(distances.len() / 2).filter(|scale| scale.is_normal()) else {
        return rivals.iter().map(|rival| rival.chance_below(within)).product();
    };
    let edges = edges(leader, rivals, within, scale);
    let widths = between(&edges, |edge| edge / scale);
    let base = between(&edges, |edge| BASE_WEIGHT * (edge / scale).atan() / PI);
    let likelihood = |arm: Estimate| -> Vec<f64> {
        between(&edges, |edge| arm.chance_below(edge))
            .iter()
            .zip(&widths)
            .map(|(chance, width)| chance / width)
            .collect()
    };
    let likelihoods: Vec<_> = rivals.iter().copied().map(likelihood).collect();

    // Expectation-maximisation in which no arm informs its own prior.
    let (mut prior, mut posteriors) = (base.clone(), vec![vec![0.0; widths.len()]; rivals.len()]);
    for _ in 0..LEARNING_ROUNDS {
        let mut next = base.clone();
        for (posterior, likelihood) in posteriors.iter_mut().zip(&likelihoods) {
            for (cell, own) in posterior.iter_mut().enumerate() {
                *own = (prior[cell] - *own).max(base[cell]) * likelihood[cell];
            }
            normalise(posterior);
            next.iter_mut().zip(posterior).for_each(|(total, own)| *total += *own);
        }
        prior = next;
    }

    for posterior in &mut posteriors {
        (1..posterior.len()).for_each(|cell| posterior[cell] += posterior[cell - 1]);
    }
    let all_below = |value: f64| {
        let cell = edges.partition_point(|&edge| edge < value).clamp(1, widths.len()) - 1;
        let part = ((value - edges[cell]) / (edges[cell + 1] - edges[cell])).clamp(0.0, 1.0);
        let below =
            |sums: &Vec<f64>| part * sums[cell] + (1.0 - part) * cell.checked_sub(1).map_or(0.0, |last| sums[last]);
        posteriors.iter().map(below).product::<f64>()
    };
    if leader.error == 0.0 {
        return all_below(within).min(1.0);
    }
    let mut places: Vec<f64> =
        likelihood(leader).iter().zip(&prior).map(|(likelihood, prior)| likelihood * prior).collect();
    normalise(&mut places);
    edges
        .windows(2)
        .zip(places)
        .map(|(cell, chance)| chance * all_below(cell[0].midpoint(cell[1]) + within))
        .sum::<f64>()
        .min(1.0)
}

/// Ascending, and close together where the arms are.
fn edges(leader: Estimate, rivals: &[Estimate], within: f64, scale: f64) -> Vec<f64> {
    let around = |arm: &Estimate| EDGE_STEPS.map(|step| arm.mean + step * arm.error);
    let mut spread: Vec<f64> = rivals.iter().flat_map(around).collect();
    spread.sort_by(f64::total_cmp);
    let reach = scale + within + spread[0].abs().max(spread[spread.len() - 1].abs());
    let mut edges: Vec<f64> = spread.iter().copied().step_by(spread.len().div_ceil(SPREAD_EDGES)).collect();
    edges.extend(rivals.iter().take(CLOSE_ARMS).chain([&leader]).flat_map(around));
    edges.extend([-4.0 * reach, -reach, within, reach, 4.0 * reach]);
    edges.sort_by(f64::total_cmp);
    edges.dedup_by(|next, last| *next - *last <= 1e-12 * scale);
    edges
}

/// How much `function` grows across each cell.
fn between(edges: &[f64], function: impl Fn(f64) -> f64) -> Vec<f64> {
    let values: Vec<f64> = edges.iter().map(|&edge| function(edge)).collect();
    values.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0)).collect()
}

fn normalise(weights: &mut [f64]) {
    let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    weights.iter_mut().for_each(|weight| *weight /= total);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn normal(mean: f64, error: f64) -> Estimate {
        Estimate { mean, error, freedom: 1e6 }
    }

    #[test]
    fn one_of_four_equal_arms_is_the_best_about_a_quarter_of_the_time() {
        assert!((leader_is_best(normal(0.0, 1.0), &[normal(0.0, 1.0); 3], 0.0) - 0.25).abs() < 0.03);
    }

    #[test]
    fn against_one_rival_it_is_close_to_the_normal_probability() {
        assert!((leader_is_best(normal(0.0, 0.0), &[normal(-1.96, 1.0)], 0.0) - 0.975).abs() < 0.01);
        assert!((leader_is_best(normal(0.0, 0.0), &[normal(0.0, 1e-7)], 1e-7) - 0.84).abs() < 0.05);
        assert_eq!(leader_is_best(normal(0.0, 0.0), &[normal(-1.0, 0.0)], 0.0), 1.0);
    }

    #[test]
    fn tabulated_t_quantiles_map_to_the_normal_one() {
        for (t, freedom) in [(4.303, 2.0), (2.571, 5.0), (2.042, 30.0)] {
            assert!((normal_equivalent(t, freedom) - 1.96).abs() < 0.05);
        }
    }
}
