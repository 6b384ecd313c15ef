//! Bagging, which both engines and both tasks share: many trees, each on its own draw of the rows.
//!
//! A tree's randomness comes from its number alone, so the forest is the same on any number of threads.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::params::ForestValidParams;
use super::whole_weights::WeightRange;
use crate::models::training::unless_stopped;
use crate::models::trees::draw::below;
use crate::models::trees::workers::Workers;
use crate::models::{ModelError, Training};
use crate::support::seed::{self, Rng};

/// Each thread makes a kernel, which grows a tree from a whole weight for each training row: the number of times it was
/// drawn, times its own weight brought into `range` if rows have weights. Once stopped, it returns any finished trees.
pub(super) fn bag<T: Send, K: FnMut(&[u32], &mut Rng) -> Result<T, ModelError>>(
    params: &ForestValidParams,
    training: &Training<impl Sync>,
    workers: &Workers,
    range: WeightRange,
    new_kernel: impl Fn() -> K + Sync,
) -> Result<Vec<T>, ModelError> {
    let started = AtomicUsize::new(0);
    let by_thread = workers.map(0..workers.count(), |_| {
        let mut grow = new_kernel();
        let mut draws = vec![1; training.rows.len()];
        let mut whole = Vec::new();
        let mut trees = Vec::new();
        loop {
            let number = started.fetch_add(1, Ordering::Relaxed);
            if number >= params.trees {
                return Ok(trees);
            }
            let mut rng = seed::rng(seed::derive(training.seed, number as u64));
            if params.bootstraps() {
                draw_with_replacement(&mut draws, &mut rng);
            }
            let weights = match training.weights {
                Some(row_weights) => {
                    range.round(row_weights, &draws, &mut whole);
                    &whole
                }
                None => &draws,
            };
            match unless_stopped(training.stop).and_then(|()| grow(weights, &mut rng)) {
                Ok(tree) => trees.push((number, tree)),
                Err(ModelError::Stopped) => return Ok(trees),
                Err(error) => return Err(error),
            }
        }
    });
    let mut numbered = Vec::new();
    for trees in by_thread {
        numbered.extend(trees?);
    }
    if numbered.is_empty() {
        return Err(ModelError::Stopped);
    }
    numbered.sort_unstable_by_key(|(number, _)| *number);
    Ok(numbered.into_iter().map(|(_, tree)| tree).collect())
}

fn draw_with_replacement(draws: &mut [u32], rng: &mut Rng) {
    draws.fill(0);
    for _ in 0..draws.len() {
        draws[below(rng, draws.len())] += 1;
    }
}
