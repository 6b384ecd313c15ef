//! The acquisition function, which ranks new arms and further pulls of old ones alike, and its maximisation.
//!
//! It is the logarithm of augmented expected improvement (Huang and others, 2006) per unit of cost. The improvement is
//! taken on the difference from the best arm, so a near copy of that arm is worth next to nothing.

use std::f64::consts::{SQRT_2, TAU};

use rand::Rng as _;
use statrs::function::erf::erfc;

use super::contests::Contests;
use super::cost::{Cost, Costs};
use super::domain::{Domain, Point};
use super::gaussian_process::Posterior;
use super::history::{History, ProposedArm};
use super::sampling;
use super::surrogate::Fit;
use crate::bandit::Variation;
use crate::support::seed::Rng;

/// The maximum is sought by local random search: in so many rounds, with so many draws around so many of the best
/// points so far. Twice as many points as a round's draws are kept.
const ROUNDS: usize = 4;
const DRAWS: usize = 50;
const ORIGINS: usize = 10;
/// A batch of more pulls than this repeats its arms, since each choice takes time. Twice as many arms with pulls in
/// flight are allowed for.
const MOST_CHOICES: usize = 32;
/// An arm that is pulled again gains this share of its pulls at once.
const GROWTH: f64 = 0.25;
/// A fitted model is too sure of itself, so its standard errors are multiplied by this.
const ERROR_INFLATION: f64 = 1.3;
/// Noise is weighed as if this share of the budget went to the arm, so it hides less of a cheap one.
const REPEATING_SHARE: f64 = 0.01;
/// The power of the cost by which the value is divided, at the start of the budget and at its end (cost cooling).
const COST_EXPONENTS: (f64, f64) = (0.6, 0.2);
/// A pull that could cost more than this share of what is left, or of `LEAST_LEFT`, is steeply marked down.
const DEAR_SHARE: f64 = 0.25;
const LEAST_LEFT: f64 = 0.05;
/// Every new arm meets the same first split. Where splits have effects, a pull on another is worth this many times more.
const FRESH_SPLIT_FACTOR: f64 = 4.0;
/// Being the first arm to meet the bounds, or a cap of a trade-off, counts as an improvement of this much.
const FIRST_ENTRY: f64 = 0.3;
const LEAST_VARIANCE: f64 = 1e-12;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Proposal {
    New(Point),
    /// A new arm that is tried only in the hope of a surprise, and is stopped strictly.
    Scout(Point),
    Again(usize),
}

struct Candidate {
    proposal: Proposal,
    posterior: Posterior,
    cost: Cost,
    /// How much an improvement in each contest counts.
    log_weights: Vec<f64>,
}

/// The best arm of a contest, and the next, against which the best itself is weighed.
struct Leaders {
    best: usize,
    posteriors: [Posterior; 2],
}

fn posteriors(leaders: &mut [Option<Leaders>]) -> impl Iterator<Item = &mut Posterior> {
    leaders.iter_mut().flatten().flat_map(|leaders| &mut leaders.posteriors)
}

impl Candidate {
    fn new_point(&self) -> Option<&Point> {
        if let Proposal::New(point) = &self.proposal { Some(point) } else { None }
    }
}

/// How the resources stand.
pub(super) struct Budget<'a> {
    pub(super) limits: &'a [f64],
    /// The share that has gone, and the share that is left for exploring.
    pub(super) spent: f64,
    pub(super) left: f64,
    /// An arm that costs more than this is not pulled again merely to measure it.
    pub(super) dearest_repeat: f64,
}

/// What one batch of proposals is made from.
pub(super) struct Proposer<'a> {
    pub(super) domain: &'a Domain,
    pub(super) history: &'a History,
    pub(super) fit: &'a Fit,
    pub(super) costs: Costs<'a>,
    pub(super) budget: &'a Budget<'a>,
}

impl Proposer<'_> {
    /// About `pulls` proposals, with at most `room` new arms. Each allows for those before it and for the pulls in flight.
    pub(super) fn batch(&self, pulls: usize, mut room: usize, rng: &mut Rng) -> Vec<Proposal> {
        let (contests, ranked) = (Contests::new(self.history, self.fit, rng), &self.fit.ranked);
        let at = |places: [usize; 2]| Leaders {
            best: ranked[places[0]].0,
            posteriors: places.map(|place| ranked[place].1.clone()),
        };
        let mut leaders = Vec::from_iter(contests.all.iter().map(|contest| contest.leaders.map(at)));
        let mut pool = if room > 0 { self.new_arms(&contests, &leaders, rng) } else { Vec::new() };
        pool.extend(self.old_arms(&contests));
        self.condition_on_pending_pulls(&mut pool, &mut leaders);
        let mut batch = Vec::new();
        while batch.len() < pulls {
            let values = pool.iter().map(|candidate| self.log_acquisition(candidate, &leaders)).enumerate();
            let Some((best, _)) = values.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let chosen = pool.swap_remove(best);
            let times = match chosen.proposal {
                Proposal::New(_) | Proposal::Scout(_) => 1,
                Proposal::Again(arm) => {
                    pulls.div_ceil(MOST_CHOICES) + (GROWTH * self.history[arm].finished as f64) as usize
                }
            };
            room -= usize::from(chosen.new_point().is_some());
            pool.retain(|candidate| room > 0 || candidate.new_point().is_none());
            batch.extend(std::iter::repeat_n(chosen.proposal, times.min(pulls)));
            for posterior in pool.iter_mut().map(|candidate| &mut candidate.posterior).chain(posteriors(&mut leaders)) {
                self.fit.process.condition(&chosen.posterior, times, posterior);
            }
        }
        batch
    }

    /// Points from all over and from around the best arms, and then from around the most promising of those.
    fn new_arms(&self, contests: &Contests, leaders: &[Option<Leaders>], rng: &mut Rng) -> Vec<Candidate> {
        let best_arms = self.fit.ranked.iter().map(|(arm, _)| &self.history[*arm].point);
        let mut origins: Vec<Point> =
            best_arms.filter(|point| !point.values.is_empty()).take(ORIGINS).cloned().collect();
        let mut points: Vec<Point> = (0..DRAWS).map(|_| sampling::anywhere(self.domain, rng)).collect();
        let mut pool: Vec<(f64, Candidate)> = Vec::new();
        for _ in 0..ROUNDS {
            for _ in 0..DRAWS {
                let favoured = (origins.len() as f64 * rng.r#gen::<f64>().powi(2)) as usize;
                points.extend(origins.get(favoured).map(|origin| sampling::near(origin, self.domain, rng)));
            }
            for point in points.drain(..).filter(|point| !self.history.contains(point)) {
                if pool.iter().all(|(_, other)| other.new_point() != Some(&point)) {
                    let position = self.domain.position(&point);
                    let (cost, log_weights) = (self.costs.at(&position), contests.log_weights_of_new(&position));
                    let candidate = Candidate {
                        proposal: Proposal::New(point),
                        posterior: self.fit.process.posterior(position),
                        cost,
                        log_weights,
                    };
                    pool.push((self.log_acquisition(&candidate, leaders), candidate));
                }
            }
            pool.sort_by(|a, b| b.0.total_cmp(&a.0));
            pool.truncate(2 * DRAWS);
            origins = pool.iter().take(ORIGINS).filter_map(|(_, candidate)| candidate.new_point().cloned()).collect();
        }
        pool.into_iter().map(|(_, candidate)| candidate).collect()
    }

    fn old_arms(&self, contests: &Contests) -> Vec<Candidate> {
        let repeats = &self.history.repeats;
        let may_vary = |arm: usize| repeats.are_noisy() && repeats.variation(arm) != Variation::Never;
        let varying = || self.fit.ranked.iter().filter(|(arm, _)| may_vary(*arm));
        let mut depths: Vec<u64> = varying().map(|(arm, _)| self.history[*arm].next_number).collect();
        depths.sort_unstable();
        // A shared split that no other arm has had tells more about the split than about the arm.
        let deepest = depths.iter().rev().nth(1).filter(|_| self.fit.shared_splits).map_or(u64::MAX, |&depth| depth);
        let candidate = |(arm, posterior): &(usize, Posterior)| {
            let known = self.costs.of(&self.history[*arm]);
            let cost = Cost { expected: known, upper: known };
            let log_weights = contests.log_weights_of_old(&self.history[*arm]);
            Candidate { proposal: Proposal::Again(*arm), posterior: posterior.clone(), cost, log_weights }
        };
        let is_telling = |arm: &ProposedArm| arm.next_number <= deepest || !arm.is_feasible();
        varying().filter(|(arm, _)| is_telling(&self.history[*arm])).map(candidate).collect()
    }

    fn condition_on_pending_pulls(&self, pool: &mut [Candidate], leaders: &mut [Option<Leaders>]) {
        let process = &self.fit.process;
        let in_flight = self.history.arms.iter().rev().filter(|own| own.in_flight > 0).take(2 * MOST_CHOICES);
        let mut pending: Vec<_> =
            in_flight.map(|own| (process.posterior(own.position.clone()), own.in_flight)).collect();
        while let Some((pulled, pulls)) = pending.pop() {
            let others = pending.iter_mut().map(|(posterior, _)| posterior);
            for posterior in
                others.chain(posteriors(leaders)).chain(pool.iter_mut().map(|candidate| &mut candidate.posterior))
            {
                process.condition(&pulled, pulls, posterior);
            }
        }
    }

    fn log_acquisition(&self, candidate: &Candidate, leaders: &[Option<Leaders>]) -> f64 {
        let gains = leaders.iter().zip(&candidate.log_weights);
        let gains = gains.map(|(leaders, weight)| self.log_gain(candidate, leaders.as_ref()) + weight);
        let (gain, cost) = (gains.reduce(log_sum).unwrap_or(f64::NEG_INFINITY), candidate.cost);
        let exponent = COST_EXPONENTS.0 + self.budget.spent.min(1.0) * (COST_EXPONENTS.1 - COST_EXPONENTS.0);
        let excess = (cost.upper / (DEAR_SHARE * self.budget.left.max(LEAST_LEFT))).max(1.0);
        gain - exponent * cost.expected.ln() - 3.0 * excess.ln()
    }

    /// The expected improvement in one contest, times the part of it that noise lets a pull reveal.
    fn log_gain(&self, candidate: &Candidate, leaders: Option<&Leaders>) -> f64 {
        let own = &candidate.posterior;
        let (gap, rival_variance, covariance) = leaders.map_or((FIRST_ENTRY, 0.0, 0.0), |leaders| {
            let is_best = candidate.proposal == Proposal::Again(leaders.best);
            let rival = &leaders.posteriors[usize::from(is_best)];
            let gap = if is_best { rival.mean - own.mean } else { own.mean - rival.mean };
            (gap, rival.variance, self.fit.process.covariance(own, rival))
        });
        let gap_variance = (own.variance + rival_variance - 2.0 * covariance).max(LEAST_VARIANCE);
        let error = ERROR_INFLATION * gap_variance.sqrt();
        let improvement = error.ln() + log_improvement(gap / error);

        let signal = ((own.variance - covariance).powi(2) / gap_variance).max(LEAST_VARIANCE);
        let noise = self.fit.process.noise() * candidate.cost.expected / REPEATING_SHARE;
        let revealed = (1.0 - (noise / (noise + signal)).sqrt()).max(f64::MIN_POSITIVE);
        let is_fresh_split = self.fit.has_split_effects && candidate.new_point().is_none();
        let revealed = if is_fresh_split { FRESH_SPLIT_FACTOR * revealed } else { revealed };
        improvement + revealed.ln()
    }
}

/// The logarithm of the sum of two numbers, from their logarithms.
fn log_sum(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

/// The logarithm of the mean of max(0, z + a standard normal).
fn log_improvement(z: f64) -> f64 {
    let log_density = -0.5 * (z * z + TAU.ln());
    // Far below 0 the two terms cancel, and an approximation of the tail serves.
    if z < -6.0 { log_density - (z * z + 3.0).ln() } else { (log_density.exp() + z * 0.5 * erfc(-z / SQRT_2)).ln() }
}

#[cfg(test)]
mod tests {
    #[test]
    fn expected_improvement_matches_the_table_of_the_normal_loss_function() {
        for (z, expected) in [(0.0, 0.3989), (-1.0, 0.08332), (-3.0, 3.822e-4), (-7.0, 1.760e-13), (2.0, 2.0085)] {
            assert!((super::log_improvement(z).exp() / expected - 1.0).abs() < 0.005, "{z}");
        }
    }
}
