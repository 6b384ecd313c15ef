//! The first stage of a search: the guesses, a space-filling design, and then batch after batch of proposals.

use std::collections::VecDeque;

use super::acquisition::{Budget, Proposal, Proposer};
use super::cost::Costs;
use super::domain::{Domain, MOST_ARMS, Point};
use super::history::History;
use super::sampling;
use super::surrogate::Surrogate;
use crate::bandit::Variation;
use crate::support::seed::{self, Rng};

/// The initial design ends when this share of the budget has gone.
const DESIGN_SHARE: f64 = 0.25;
/// It leaves out points that could cost more than this share, unless that is typical.
const DESIGN_COST: f64 = 0.015;
/// It follows the model of cost from this many pulls on.
const PULLS_TO_PRICE: usize = 3;
/// With no limit on time, a batch is this share of the pulls so far.
const BATCH_SHARE: f64 = 1.0 / 40.0;
/// Otherwise it is large enough for proposing to take about this share of the time.
const PROPOSING_SHARE: f64 = 0.025;
/// The seconds that a batch takes: the least, and what a model of full size adds.
const BATCH_SECONDS: (f64, f64) = (0.001, 0.004);
/// Progressive widening: with noise, n pulls are spread over at most 3.5 n^0.7 arms, so that a longer search
/// also looks harder at each.
const WIDENING: (f64, f64) = (3.5, 0.7);

#[derive(Debug)]
pub(super) struct Explorer {
    pub(super) surrogate: Surrogate,
    /// How long the whole search may take, if time is limited.
    pub(super) seconds: Option<f64>,
    pub(super) rng: Rng,
    design: Vec<Point>,
    /// The first batch is the guesses.
    batch: VecDeque<Proposal>,
}

impl Explorer {
    pub(super) fn new(domain: &Domain, seed: u64, shared_splits: bool) -> Self {
        let mut rng = seed::rng(seed);
        Self {
            surrogate: Surrogate::new(domain, shared_splits),
            seconds: None,
            design: sampling::initial_design(domain, &mut rng),
            batch: domain.guesses.iter().cloned().map(Proposal::New).collect(),
            rng,
        }
    }

    /// None if nothing is left to try.
    pub(super) fn next(&mut self, domain: &Domain, history: &History, budget: &Budget) -> Option<Proposal> {
        while let Some(proposal) = self.batch.pop_front() {
            match &proposal {
                Proposal::New(point) | Proposal::Scout(point) if history.contains(point) => {}
                Proposal::Again(arm) if history[*arm].is_retired => {}
                _ => return Some(proposal),
            }
        }
        if let Some(point) = self.next_of_design(domain, history, budget) {
            return Some(Proposal::New(point));
        }
        self.batch = self.propose(domain, history, budget).into();
        let has_room = history.arms.len() < MOST_ARMS;
        self.batch
            .pop_front()
            .or_else(|| sampling::untried(domain, history, &mut self.rng).filter(|_| has_room).map(Proposal::New))
    }

    /// Has these proposals come next, the last of them first.
    pub(super) fn put_back(&mut self, proposals: impl IntoIterator<Item = Proposal>) {
        proposals.into_iter().for_each(|proposal| self.batch.push_front(proposal));
    }

    fn next_of_design(&mut self, domain: &Domain, history: &History, budget: &Budget) -> Option<Point> {
        self.design.retain(|point| budget.spent < DESIGN_SHARE && !history.contains(point));
        self.design.first()?;
        if history.pulls < PULLS_TO_PRICE {
            return Some(self.design.remove(0));
        }
        let costs = Costs::fit(domain, history, budget.limits);
        let upper = self.design.iter().map(|point| costs.at(&domain.position(point)).upper).enumerate();
        let (cheapest, cost) = upper.min_by(|a, b| a.1.total_cmp(&b.1))?;
        if cost > DESIGN_COST.max(2.0 * costs.mean_logarithm.exp()) {
            self.design.clear();
            return None;
        }
        Some(self.design.remove(cheapest))
    }

    fn propose(&mut self, domain: &Domain, history: &History, budget: &Budget) -> Vec<Proposal> {
        let Some(fit) = self.surrogate.refit(history) else {
            return Vec::new();
        };
        // Now and then a good arm is pulled a second time, to see whether noise or split effects show.
        let costs = Costs::fit(domain, history, budget.limits);
        let is_unchecked = |&arm: &usize| {
            let may_vary = history.repeats.variation(arm) != Variation::Never;
            may_vary && history[arm].sound_pulls() == 1 && costs.of(&history[arm]) <= budget.dearest_repeat
        };
        let checks = history.arms.iter().filter(|arm| arm.sound_pulls() > 1).count();
        let unchecked = fit.ranked.iter().map(|(arm, _)| *arm).find(is_unchecked);
        if let Some(arm) = unchecked.filter(|_| checks < history.repeats.checks_wanted()) {
            return vec![Proposal::Again(arm)];
        }
        let pulls = self.batch_size(history.pulls, budget.spent);
        let stopped = history.arms.iter().filter(|arm| arm.is_stopped()).count();
        let widest = if history.repeats.are_noisy() {
            WIDENING.0 * ((history.pulls - stopped + pulls) as f64).powf(WIDENING.1) + stopped as f64
        } else {
            f64::MAX
        };
        let proposer = Proposer { domain, history, fit: &fit, costs, budget };
        proposer.batch(pulls, (widest as usize).min(MOST_ARMS).saturating_sub(history.arms.len()), &mut self.rng)
    }

    /// The size of the next batch, after `pulls` pulls, at least one, have taken the share `spent` of the budget.
    fn batch_size(&self, pulls: usize, spent: f64) -> usize {
        let Some(seconds) = self.seconds else {
            return 1 + (BATCH_SHARE * pulls as f64) as usize;
        };
        let allowed_per_pull = PROPOSING_SHARE * seconds * spent / pulls as f64;
        let needed = BATCH_SECONDS.0 + BATCH_SECONDS.1 * self.surrogate.fullness().powi(2);
        ((needed / allowed_per_pull).ceil() as usize).clamp(1, pulls.div_ceil(2))
    }
}
