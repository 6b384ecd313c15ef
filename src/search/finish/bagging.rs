//! Bagging: fitting the arms of a model several times each, within the time and the inference cost that it may have.

use std::sync::{Arc, OnceLock};

use super::candidate::Candidate;
use super::findings::Shortfall;
use super::tasks::{Need, Runner, Task};
use crate::arms::model::{Bag, Member, sizing};
use crate::models::{HasInferenceCost, InferenceCost, ModelError};

pub(super) struct Bagging<'a> {
    pub(super) candidates: &'a [Candidate],
    /// One for each candidate. Those with 0 are not fitted.
    pub(super) weights: &'a [f64],
    /// The most fits beyond each one's first. They are shared out by weight.
    pub(super) further_fits: f64,
    pub(super) sees_holdout: bool,
}

pub(super) struct Bagged {
    /// Each candidate's fits.
    pub(super) fits: Vec<Vec<Member>>,
    /// The worst among the first fits.
    pub(super) shortfall: Shortfall,
}

/// One fit to make.
#[derive(Clone, Copy)]
struct Slot {
    candidate: usize,
    bag: u64,
}

impl Bagging<'_> {
    /// None if no first fit was made in time.
    pub(super) fn run(&self, runner: &mut Runner, deadline: f64, what: &str) -> Option<Bagged> {
        let (rows, seconds) = (runner.models.dataset.rows(), runner.seconds_until(deadline));
        let slots = self.slots(rows);
        let at_once = slots.len().min(runner.threads).min(sizing::fits_at_once(&runner.models.dataset)).max(1);
        let threads = runner.threads / at_once;
        let most = runner.bounds.while_fitting();
        let first_shares: Vec<Arc<OnceLock<f64>>> = self.candidates.iter().map(|_| Arc::default()).collect();
        let task = |(place, &Slot { candidate, bag }): (usize, &Slot)| {
            let cost = self.candidates[candidate].cost.on(threads);
            let bag = Bag { number: bag, sees_holdout: self.sees_holdout, most_rows: cost.rows_in(seconds), threads };
            // A further fit that starts at once has as much time as a first one.
            let likely_seconds = cost.likely_seconds_for(self.candidates[candidate].rows_of(rows));
            let need =
                if bag.number == 0 || place < at_once { Need::AT_ANY_COST } else { Need::Optional { likely_seconds } };
            self.task(candidate, bag, need, most, Arc::clone(&first_shares[candidate]))
        };
        let outcomes = runner.run(slots.iter().enumerate().map(task).collect(), at_once, deadline, what);

        let mut fits = vec![Vec::new(); self.candidates.len()];
        let mut worst = Shortfall { rows: usize::MAX, limit: usize::MAX, was_cut_short: false };
        for (Slot { candidate, bag }, done) in slots.into_iter().zip(outcomes) {
            let Some(done) = done else { continue };
            let (member, rows) = done.value;
            if bag == 0 {
                if rows < worst.rows {
                    (worst.rows, worst.limit) = (rows, self.candidates[candidate].recipe.most_rows());
                }
                worst.was_cut_short |= done.was_cut_short;
            }
            // This is asked again, so that the model does not depend on which fit ended first.
            if has_room(bag, &first_shares[candidate], self.weights[candidate]) {
                fits[candidate].push(member);
            }
        }
        (worst.rows < usize::MAX).then_some(Bagged { fits, shortfall: worst })
    }

    /// First fits come first, the slowest ahead so that threads end together. Further ones follow by the weight
    /// that each would carry.
    fn slots(&self, rows: usize) -> Vec<Slot> {
        let mut firsts = Vec::new();
        let mut further = Vec::new();
        for (candidate, &weight) in self.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            firsts.push(Slot { candidate, bag: 0 });
            if self.candidates[candidate].recipe.gains_from_bagging() {
                further.extend((1..=(self.further_fits * weight).round() as u64).map(|bag| Slot { candidate, bag }));
            }
        }
        let seconds = |slot: &Slot| self.candidates[slot.candidate].cost.seconds_for(rows);
        firsts.sort_by(|a, b| seconds(b).total_cmp(&seconds(a)));
        let value = |slot: &Slot| self.weights[slot.candidate] / (slot.bag + 1) as f64;
        further.sort_by(|a, b| value(b).total_cmp(&value(a)));
        [firsts, further].concat()
    }

    /// A first fit notes its share of the `most` that the model may cost in `first_share`, from which further ones see if there is room.
    fn task(
        &self,
        candidate: usize,
        bag: Bag,
        need: Need,
        most: InferenceCost,
        first_share: Arc<OnceLock<f64>>,
    ) -> Task<(Member, usize)> {
        let (recipe, weight) = (self.candidates[candidate].recipe.clone(), self.weights[candidate]);
        Task {
            need,
            like: Some(candidate),
            work: Box::new(move |models, stop| {
                if !has_room(bag.number, &first_share, weight) {
                    return Err(ModelError::Stopped);
                }
                let (mut member, rows) = models.member(&recipe, bag, stop)?;
                let share = member.inference_cost().share_of(most);
                if share > weight && recipe.is_forest() {
                    member.model.thin(weight / share);
                }
                if bag.number == 0 {
                    first_share.get_or_init(|| share);
                }
                Ok((member, rows))
            }),
        }
    }
}

fn has_room(bag: u64, first_share: &OnceLock<f64>, weight: f64) -> bool {
    bag == 0 || first_share.get().is_none_or(|share| (bag + 1) as f64 * share <= weight)
}
