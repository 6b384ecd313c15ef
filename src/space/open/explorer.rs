//! The first stage of a search: the opening, and then batch after batch of proposals.

use std::collections::VecDeque;

use super::domain::{Domain, MOST_ARMS, Point};
use super::draw;
use super::model::{Costs, Surrogate};
use super::propose::{Budget, Proposal, Proposer};
use super::tried::Tried;
use crate::support::seed::{self, Rng};

/// The space-filling start ends when this share of the budget has gone.
const OPENING_SHARE: f64 = 0.25;
/// It leaves out points that could cost more than this share, unless that is usual.
const OPENING_COST: f64 = 0.015;
/// It follows the model of cost from this many pulls on.
const PULLS_TO_PRICE: usize = 3;
/// With no limit on time, a batch is this share of the pulls so far.
const BATCH_SHARE: f64 = 1.0 / 40.0;
/// Otherwise it is large enough for proposing to take about this share of the time.
const PROPOSING_SHARE: f64 = 0.025;
/// The seconds that a batch takes: the least, and what a model of full size adds.
const BATCH_SECONDS: (f64, f64) = (0.001, 0.004);
/// With noise, n pulls are spread over at most 3.5 n^0.7 arms, so that a longer search also looks harder at each.
const WIDENING: (f64, f64) = (3.5, 0.7);

#[derive(Debug)]
pub(super) struct Explorer {
    pub(super) surrogate: Surrogate,
    /// How long the whole search may take, if time is limited.
    pub(super) seconds: Option<f64>,
    rng: Rng,
    guesses: VecDeque<Point>,
    opening: Vec<Point>,
    batch: VecDeque<Proposal>,
}

impl Explorer {
    pub(super) fn new(domain: &Domain, seed: u64, shared_splits: bool) -> Self {
        let mut rng = seed::rng(seed);
        Self {
            surrogate: Surrogate::new(domain, shared_splits),
            seconds: None,
            guesses: domain.guesses.iter().cloned().collect(),
            opening: draw::opening(domain, &mut rng),
            batch: VecDeque::new(),
            rng,
        }
    }

    /// None if nothing is left to try.
    pub(super) fn next(&mut self, domain: &Domain, tried: &Tried, budget: &Budget) -> Option<Proposal> {
        while let Some(proposal) = self.batch.pop_front() {
            match &proposal {
                Proposal::New(point) if tried.contains(point) => {}
                Proposal::Again(arm) if tried[*arm].failed => {}
                _ => return Some(proposal),
            }
        }
        if let Some(point) = self.next_of_opening(domain, tried, budget) {
            return Some(Proposal::New(point));
        }
        self.batch = self.propose(domain, tried, budget).into();
        let has_room = tried.arms.len() < MOST_ARMS;
        self.batch
            .pop_front()
            .or_else(|| draw::untried(domain, tried, &mut self.rng).filter(|_| has_room).map(Proposal::New))
    }

    /// Makes this the next proposal.
    pub(super) fn put_back(&mut self, proposal: Proposal) {
        self.batch.push_front(proposal);
    }

    fn next_of_opening(&mut self, domain: &Domain, tried: &Tried, budget: &Budget) -> Option<Point> {
        while let Some(guess) = self.guesses.pop_front() {
            if !tried.contains(&guess) {
                return Some(guess);
            }
        }
        self.opening.retain(|point| budget.spent < OPENING_SHARE && !tried.contains(point));
        self.opening.first()?;
        if tried.pulls < PULLS_TO_PRICE {
            return Some(self.opening.remove(0));
        }
        let costs = Costs::fit(domain, tried, budget.limits);
        let feared = self.opening.iter().map(|point| costs.at(&domain.site(point)).feared).enumerate();
        let (cheapest, cost) = feared.min_by(|a, b| a.1.total_cmp(&b.1))?;
        if cost > OPENING_COST.max(2.0 * costs.usual()) {
            self.opening.clear();
            return None;
        }
        Some(self.opening.remove(cheapest))
    }

    fn propose(&mut self, domain: &Domain, tried: &Tried, budget: &Budget) -> Vec<Proposal> {
        let Some(fit) = self.surrogate.refit(tried) else {
            return Vec::new();
        };
        let is_unchecked = |&arm: &usize| tried[arm].may_vary && tried[arm].next_number == 1 + tried[arm].failures;
        if let Some(arm) = fit.rated.iter().map(|(arm, _)| *arm).find(is_unchecked).filter(|_| tried.is_due_a_check()) {
            return vec![Proposal::Again(arm)];
        }
        let pulls = self.batch_size(tried.pulls, budget.spent);
        let widest =
            if tried.is_noisy { WIDENING.0 * ((tried.pulls + pulls) as f64).powf(WIDENING.1) } else { f64::MAX };
        let proposer = Proposer { domain, tried, fit: &fit, costs: Costs::fit(domain, tried, budget.limits), budget };
        proposer.batch(pulls, (widest as usize).min(MOST_ARMS).saturating_sub(tried.arms.len()), &mut self.rng)
    }

    /// After `pulls` pulls, at least one, which took the share `spent` of the budget.
    fn batch_size(&self, pulls: usize, spent: f64) -> usize {
        let Some(seconds) = self.seconds else {
            return 1 + (BATCH_SHARE * pulls as f64) as usize;
        };
        let allowed_per_pull = PROPOSING_SHARE * seconds * spent / pulls as f64;
        let needed = BATCH_SECONDS.0 + BATCH_SECONDS.1 * self.surrogate.fullness().powi(2);
        ((needed / allowed_per_pull).ceil() as usize).clamp(1, pulls.div_ceil(2))
    }
}
