//! Which arms a candidate must beat, and how likely it is to be allowed to.
//!
//! Under bounds there is one contest, among the arms that meet them, and an improvement counts times the chance of
//! meeting them: constrained expected improvement. A trade-off has a contest for each of several caps on its number.
//! The sum over those is the expected improvement of the front's hypervolume, integrated along that number.

use std::f64::consts::SQRT_2;

use rand::Rng as _;

use super::domain::Position;
use super::goal::SURE_ERRORS;
use super::history::{History, ProposedArm};
use super::number_model::{Prediction, log_chance};
use super::surrogate::Fit;
use crate::support::seed::Rng;

/// A trade-off has so many caps, one at random in each equal part of their range. More would take longer to weigh.
const CAPS: usize = 12;
/// That range reaches beyond the front by this share of the span of all arms' numbers, so that its ends can grow.
/// It was set by judgement, as the other constants here were.
const REACH: f64 = 0.1;
/// A new arm should lie far enough inside a bound to be shown to meet it in so many pulls, or in as many as the best has.
const PULLS_TO_SHOW: usize = 4;

#[derive(Debug)]
pub(super) struct Contest {
    /// The most that an arm may have of the traded number, after warping.
    cap: f64,
    log_weight: f64,
    /// The places in the fit's ranking of the best arm in it and the next, if it has any. A lone arm is both.
    pub(super) leaders: Option<[usize; 2]>,
}

pub(super) struct Contests<'a> {
    history: &'a History,
    fit: &'a Fit,
    pub(super) all: Vec<Contest>,
}

impl<'a> Contests<'a> {
    pub(super) fn new(history: &'a History, fit: &'a Fit, rng: &mut Rng) -> Self {
        let arm = |place: usize| &history[fit.ranked[place].0];
        let mut feasible = Vec::from_iter((0..fit.ranked.len()).filter(|&place| arm(place).is_feasible()));
        feasible.sort_by(|&a, &b| fit.ranked[b].1.mean.total_cmp(&fit.ranked[a].1.mean));
        let traded = |place: usize| history.warped_trade(arm(place));
        let leaders = |cap: f64| {
            let mut entrants = feasible.iter().copied().filter(|&place| traded(place) <= cap);
            entrants.next().map(|best| [best, entrants.next().unwrap_or(best)])
        };
        let mut all = vec![Contest { cap: f64::INFINITY, log_weight: 0.0, leaders: leaders(f64::INFINITY) }];
        let cheapest = feasible.iter().copied().min_by(|&a, &b| traded(a).total_cmp(&traded(b)));
        if let Some(cheapest) = cheapest.filter(|_| history.trade_off().is_some()) {
            let (best, most) = (feasible[0], feasible.iter().map(|&place| traded(place)).fold(f64::MIN, f64::max));
            let reach = REACH * (most - traded(cheapest));
            let (low, high) = (traded(cheapest) - reach, traded(best) + reach);
            // The hypervolume is in the reward's own units, which the warping squeezes at the poor end of the front.
            let log_slope = |place: usize| fit.slope_at(arm(place).mean).ln();
            all.extend((0..CAPS).map(|part| {
                let cap = low + (high - low) * (part as f64 + rng.r#gen::<f64>()) / CAPS as f64;
                let leaders = leaders(cap);
                let log_weight = log_slope(leaders.map_or(cheapest, |[first, _]| first)) - log_slope(best);
                Contest { cap, log_weight, leaders }
            }));
        }
        Self { history, fit, all }
    }

    /// For each contest, the logarithm of its weight times the chance that a new arm turns out to belong in it.
    pub(super) fn log_weights_of_new(&self, position: &Position) -> Vec<f64> {
        let (mut of_bounds, mut traded) = (0.0, None);
        for (goal, model) in self.history.goals.iter().zip(self.fit.numbers.iter()) {
            let own = model.at(position);
            let pulls = self.history[self.fit.ranked[0].0].finished.max(PULLS_TO_SHOW) as f64;
            let needed = goal.margin_for(pulls);
            of_bounds += goal.slacks(own.mean).map(|slack| log_chance(slack - needed, own.deviation)).sum::<f64>();
            traded = traded.or(goal.is_traded.then_some(own));
        }
        self.log_weights(of_bounds, traded)
    }

    /// The same for further pulls of an arm. One that is in doubt counts by the chance that as many pulls again show it
    /// to meet the bounds.
    pub(super) fn log_weights_of_old(&self, arm: &ProposedArm) -> Vec<f64> {
        let of_bounds =
            if arm.is_feasible() { 0.0 } else { log_chance(SQRT_2 * arm.feasibility.margin - SURE_ERRORS, 1.0) };
        let traded = Prediction { mean: self.history.warped_trade(arm), deviation: 0.0 };
        self.log_weights(of_bounds, self.history.trade_off().map(|_| traded))
    }

    fn log_weights(&self, of_bounds: f64, traded: Option<Prediction>) -> Vec<f64> {
        let of_cap = |cap: f64| traded.map_or(0.0, |own| log_chance(cap - own.mean, own.deviation));
        self.all.iter().map(|contest| of_bounds + of_cap(contest.cap) + contest.log_weight).collect()
    }
}
