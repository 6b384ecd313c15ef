//! Which pulls are worth most for what they cost, among new arms and old ones alike.
//!
//! A pull is worth the expected improvement of its arm on the best one, times the part of that which noise lets it
//! reveal. Both are taken on the difference between the two arms, so a near copy of the best is worth next to nothing.

use std::f64::consts::{SQRT_2, TAU};

use rand::Rng as _;
use statrs::function::erf::erfc;

use super::domain::{Domain, Point};
use super::draw;
use super::model::{Belief, Cost, Costs, Fit};
use super::tried::Tried;
use crate::support::seed::Rng;

/// New arms are looked for in rounds of so many draws, each around so many of the best points yet.
const ROUNDS: usize = 4;
const DRAWS: usize = 50;
const ORIGINS: usize = 10;
const MOST_NEW_CANDIDATES: usize = 100;
/// A larger batch pulls its arms more often, rather than choosing more of them.
const MOST_CHOICES: usize = 32;
/// An arm that is pulled again gains this share of its pulls at once.
const GROWTH: f64 = 0.25;
/// Only the latest arms in flight are allowed for.
const MOST_AWAITED: usize = 64;
/// A fitted model is too sure of itself, so its errors are taken to be this much larger.
const BOLDNESS: f64 = 1.3;
/// Noise is weighed as if this share of the budget went to the arm, so it hides less of a cheap one.
const TRIAL_SHARE: f64 = 0.01;
/// The power of its cost by which a pull's worth is divided, at the start of the budget and at its end.
const THRIFT: (f64, f64) = (0.6, 0.2);
/// A pull that could cost more than this share of what is left, or of `LEAST_LEFT`, is steeply marked down.
const DEAR_SHARE: f64 = 0.25;
const LEAST_LEFT: f64 = 0.05;
/// Where splits matter, every new arm meets the same one, so a pull on another is worth this many times more.
const FRESH_SPLIT_WORTH: f64 = 4.0;
const LEAST_VARIANCE: f64 = 1e-12;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Proposal {
    New(Point),
    Again(usize),
}

struct Candidate {
    proposal: Proposal,
    belief: Belief,
    cost: Cost,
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
}

/// What one batch of proposals is made from.
pub(super) struct Proposer<'a> {
    pub(super) domain: &'a Domain,
    pub(super) tried: &'a Tried,
    pub(super) fit: &'a Fit,
    pub(super) costs: Costs<'a>,
    pub(super) budget: &'a Budget<'a>,
}

impl Proposer<'_> {
    /// About `pulls` proposals, with at most `room` new arms. Each allows for those before it and for the pulls in flight.
    pub(super) fn batch(&self, pulls: usize, mut room: usize, rng: &mut Rng) -> Vec<Proposal> {
        let mut leaders: Vec<Belief> = self.fit.rated.iter().take(2).map(|(_, belief)| belief.clone()).collect();
        let mut pool = if room > 0 { self.new_arms(&leaders, rng) } else { Vec::new() };
        pool.extend(self.old_arms());
        self.allow_for_pulls_in_flight(&mut pool, &mut leaders);
        let mut batch = Vec::new();
        while batch.len() < pulls {
            let worths = pool.iter().map(|candidate| self.log_worth(candidate, &leaders)).enumerate();
            let Some((best, _)) = worths.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let chosen = pool.swap_remove(best);
            let times = match chosen.proposal {
                Proposal::New(_) => 1,
                Proposal::Again(arm) => {
                    pulls.div_ceil(MOST_CHOICES) + (GROWTH * self.tried[arm].finished as f64) as usize
                }
            };
            room -= usize::from(chosen.new_point().is_some());
            pool.retain(|candidate| room > 0 || candidate.new_point().is_none());
            batch.extend(std::iter::repeat_n(chosen.proposal, times.min(pulls)));
            for belief in pool.iter_mut().map(|candidate| &mut candidate.belief).chain(&mut leaders) {
                self.fit.process.expect(&chosen.belief, times, belief);
            }
        }
        batch
    }

    /// Points from all over and from around the best arms, and then from around the most promising of those.
    fn new_arms(&self, leaders: &[Belief], rng: &mut Rng) -> Vec<Candidate> {
        let best_arms = self.fit.rated.iter().map(|(arm, _)| &self.tried[*arm].point);
        let mut origins: Vec<Point> =
            best_arms.filter(|point| !point.values.is_empty()).take(ORIGINS).cloned().collect();
        let mut points: Vec<Point> = (0..DRAWS).map(|_| draw::anywhere(self.domain, rng)).collect();
        let mut pool: Vec<(f64, Candidate)> = Vec::new();
        for _ in 0..ROUNDS {
            for _ in 0..DRAWS {
                let favoured = (origins.len() as f64 * rng.r#gen::<f64>().powi(2)) as usize;
                points.extend(origins.get(favoured).map(|origin| draw::near(origin, self.domain, rng)));
            }
            for point in points.drain(..).filter(|point| !self.tried.contains(point)) {
                if pool.iter().all(|(_, other)| other.new_point() != Some(&point)) {
                    let site = self.domain.site(&point);
                    let cost = self.costs.at(&site);
                    let candidate =
                        Candidate { proposal: Proposal::New(point), belief: self.fit.process.belief(site), cost };
                    pool.push((self.log_worth(&candidate, leaders), candidate));
                }
            }
            pool.sort_by(|a, b| b.0.total_cmp(&a.0));
            pool.truncate(MOST_NEW_CANDIDATES);
            origins = pool.iter().take(ORIGINS).filter_map(|(_, candidate)| candidate.new_point().cloned()).collect();
        }
        pool.into_iter().map(|(_, candidate)| candidate).collect()
    }

    fn old_arms(&self) -> Vec<Candidate> {
        let varying = || self.fit.rated.iter().filter(|(arm, _)| self.tried.is_noisy && self.tried[*arm].may_vary);
        let mut depths: Vec<u64> = varying().map(|(arm, _)| self.tried[*arm].next_number).collect();
        depths.sort_unstable();
        // A shared split that no other arm has had tells more of its own luck than of the arm.
        let deepest = depths.iter().rev().nth(1).filter(|_| self.fit.shared_splits).map_or(u64::MAX, |&depth| depth);
        let candidate = |(arm, belief): &(usize, Belief)| {
            let known = self.costs.of(&self.tried[*arm]);
            Candidate {
                proposal: Proposal::Again(*arm),
                belief: belief.clone(),
                cost: Cost { likely: known, feared: known },
            }
        };
        varying().filter(|(arm, _)| self.tried[*arm].next_number <= deepest).map(candidate).collect()
    }

    fn allow_for_pulls_in_flight(&self, pool: &mut [Candidate], leaders: &mut [Belief]) {
        let process = &self.fit.process;
        let in_flight = self.tried.arms.iter().rev().filter(|trial| trial.in_flight > 0).take(MOST_AWAITED);
        let mut awaited: Vec<_> =
            in_flight.map(|trial| (process.belief(trial.site.clone()), trial.in_flight)).collect();
        while let Some((pulled, pulls)) = awaited.pop() {
            let others = awaited.iter_mut().map(|(belief, _)| belief);
            for belief in others.chain(&mut *leaders).chain(pool.iter_mut().map(|candidate| &mut candidate.belief)) {
                process.expect(&pulled, pulls, belief);
            }
        }
    }

    /// `leaders` are the best arm and the next, against which the best itself is weighed.
    fn log_worth(&self, candidate: &Candidate, leaders: &[Belief]) -> f64 {
        let (own, cost) = (&candidate.belief, candidate.cost);
        let is_leader = candidate.proposal == Proposal::Again(self.fit.rated[0].0);
        let rival = &leaders[usize::from(is_leader).min(leaders.len() - 1)];
        let gap = if is_leader { rival.mean - own.mean } else { own.mean - rival.mean };
        let covariance = self.fit.process.covariance(own, rival);
        let gap_variance = (own.variance + rival.variance - 2.0 * covariance).max(LEAST_VARIANCE);
        let error = BOLDNESS * gap_variance.sqrt();
        let improvement = error.ln() + log_improvement(gap / error);

        let signal = ((own.variance - covariance).powi(2) / gap_variance).max(LEAST_VARIANCE);
        let noise = self.fit.process.noise() * cost.likely / TRIAL_SHARE;
        let revealed = (1.0 - (noise / (noise + signal)).sqrt()).max(f64::MIN_POSITIVE);
        let is_fresh_split = self.fit.shows_luck && candidate.new_point().is_none();
        let revealed = if is_fresh_split { FRESH_SPLIT_WORTH * revealed } else { revealed };

        let thrift = THRIFT.0 + self.budget.spent.min(1.0) * (THRIFT.1 - THRIFT.0);
        let excess = (cost.feared / (DEAR_SHARE * self.budget.left.max(LEAST_LEFT))).max(1.0);
        improvement + revealed.ln() - thrift * cost.likely.ln() - 3.0 * excess.ln()
    }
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
