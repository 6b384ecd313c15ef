//! Fitting the arms of a model several times each, within the time and the burden that a model may have.

use std::sync::{Arc, OnceLock};

use super::batch::{Batch, Chore, Need};
use super::candidate::Candidate;
use crate::arms::model::{Bag, Member, sizing};
use crate::models::{HasInferenceCost, InferenceCost, ModelError};

/// Each arm may have its weight's share of this.
pub(super) const MOST_INFERENCE_COST: InferenceCost = InferenceCost { bytes: 80e6, nanoseconds: 45_000.0 };
/// If the first fits take more than this share of the time, spare threads hurry them rather than make further ones.
const TIGHT_SHARE: f64 = 0.8;

pub(super) struct Bagging<'a> {
    pub(super) candidates: &'a [Candidate],
    /// One for each candidate. Those with 0 are not fitted.
    pub(super) weights: &'a [f64],
    /// The most fits beyond each one's first. They are shared out by weight.
    pub(super) further_fits: f64,
    pub(super) sees_holdout: bool,
}

pub(super) struct Bagged {
    /// For each candidate.
    pub(super) fits: Vec<Vec<Member>>,
    /// The fewest that a first fit had.
    pub(super) rows: usize,
    /// Whether any first fit was.
    pub(super) was_cut_short: bool,
}

/// One fit to make.
#[derive(Clone, Copy)]
struct Slot {
    candidate: usize,
    bag: u64,
}

impl Bagging<'_> {
    /// None if no first fit was made in time.
    pub(super) fn run(&self, batch: &mut Batch, deadline: f64, what: &str) -> Option<Bagged> {
        let (rows, seconds) = (batch.models.dataset.rows(), batch.seconds_until(deadline));
        let slots = self.slots(rows);
        let at_once = self.at_once(batch, &slots, seconds);
        let threads = batch.threads / at_once;
        let first_inference_costs: Vec<Arc<OnceLock<f64>>> = self.candidates.iter().map(|_| Arc::default()).collect();
        let chore = |(place, &Slot { candidate, bag }): (usize, &Slot)| {
            let cost = self.candidates[candidate].cost.on(threads);
            let bag = Bag { number: bag, sees_holdout: self.sees_holdout, most_rows: cost.rows_in(seconds), threads };
            // Those that start together are equally well placed.
            let is_needed = bag.number == 0 || place < at_once;
            let need = if is_needed {
                Need::AT_ANY_COST
            } else {
                Need::Optional { likely_seconds: cost.likely_seconds_for(rows) }
            };
            self.chore(candidate, bag, need, Arc::clone(&first_inference_costs[candidate]))
        };
        let outcomes = batch.run(slots.iter().enumerate().map(chore).collect(), at_once, deadline, what);

        let mut bagged =
            Bagged { fits: vec![Vec::new(); self.candidates.len()], rows: usize::MAX, was_cut_short: false };
        for (Slot { candidate, bag }, done) in slots.into_iter().zip(outcomes) {
            let Some(done) = done else { continue };
            let (member, rows) = done.value;
            if bag == 0 {
                bagged.rows = bagged.rows.min(rows);
                bagged.was_cut_short |= done.was_cut_short;
            }
            // Asked again, so that the model does not depend on which fit ended first.
            if has_room(bag, &first_inference_costs[candidate], self.weights[candidate]) {
                bagged.fits[candidate].push(member);
            }
        }
        (bagged.rows < usize::MAX).then_some(bagged)
    }

    /// First fits come first, the slowest ahead so that threads end together. Then each goes where it is worth most.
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
        let worth = |slot: &Slot| self.weights[slot.candidate] / (slot.bag + 1) as f64;
        further.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
        [firsts, further].concat()
    }

    /// How many fits run side by side. They share the threads.
    fn at_once(&self, batch: &Batch, slots: &[Slot], seconds: f64) -> usize {
        let dataset = &batch.models.dataset;
        let firsts = || slots.iter().filter(|slot| slot.bag == 0).map(|slot| self.candidates[slot.candidate].cost);
        let is_tight =
            firsts().any(|cost| cost.speed_up(2) > 1.0 && cost.seconds_for(dataset.rows()) > TIGHT_SHARE * seconds);
        let useful = if is_tight { firsts().count() } else { slots.len() };
        useful.min(batch.threads).min(sizing::fits_at_once(dataset)).max(1)
    }

    /// A first fit notes its share of the most burden in `first_inference_cost`, from which further ones see if there is room.
    fn chore(
        &self,
        candidate: usize,
        bag: Bag,
        need: Need,
        first_inference_cost: Arc<OnceLock<f64>>,
    ) -> Chore<(Member, usize)> {
        let (recipe, weight) = (self.candidates[candidate].recipe.clone(), self.weights[candidate]);
        Chore {
            need,
            like: Some(candidate),
            work: Box::new(move |models, stop| {
                if !has_room(bag.number, &first_inference_cost, weight) {
                    return Err(ModelError::Stopped);
                }
                let (mut member, rows) = models.member(&recipe, bag, stop)?;
                let inference_cost = member.inference_cost().share_of(MOST_INFERENCE_COST);
                if inference_cost > weight {
                    member.model.thin(weight / inference_cost);
                }
                if bag.number == 0 {
                    first_inference_cost.get_or_init(|| inference_cost);
                }
                Ok((member, rows))
            }),
        }
    }
}

fn has_room(bag: u64, first_inference_cost: &OnceLock<f64>, weight: f64) -> bool {
    bag == 0 || first_inference_cost.get().is_none_or(|inference_cost| (bag + 1) as f64 * inference_cost <= weight)
}
