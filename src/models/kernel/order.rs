//! The order in which a fit takes its rows. Those that the link is fitted on come last.

use rand::seq::SliceRandom;

use crate::models::training::weight_at;
use crate::support::seed::Rng;

/// The share of the rows that is held back to fit the link from scores to probabilities.
pub(super) const LINK_SHARE: f64 = 0.3;

/// The positions of the training rows: those that are not held back, shuffled, and then those that are.
pub(super) struct Order {
    pub(super) positions: Vec<usize>,
    pub(super) first_held: usize,
}

impl Order {
    pub(super) fn new(is_held: &[bool], rng: &mut Rng) -> Self {
        let (held, mut positions): (Vec<usize>, Vec<usize>) = (0..is_held.len()).partition(|&at| is_held[at]);
        positions.shuffle(rng);
        let first_held = positions.len();
        positions.extend(held);
        Self { positions, first_held }
    }
}

/// Marks rows at random for the link, so that each class and each weight has its share among them.
pub(super) fn held_for_link(labels: &[u32], weights: Option<&[f32]>, rng: &mut Rng) -> Vec<bool> {
    let mut positions = Vec::from_iter(0..labels.len());
    positions.shuffle(rng);
    positions.sort_by(|&a, &b| labels[a].cmp(&labels[b]).then(weight_at(weights, a).total_cmp(&weight_at(weights, b))));
    let held_among = |count: usize| (LINK_SHARE * count as f64) as usize;
    let mut is_held = vec![false; labels.len()];
    for (place, at) in positions.into_iter().enumerate() {
        is_held[at] = held_among(place + 1) > held_among(place);
    }
    is_held
}
