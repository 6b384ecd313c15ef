//! Ways to go through arms that several strategies share.

use crate::bandit::history::History;
use crate::support::seed;

/// ceil(log2 K), and one phase for a lone arm.
pub(in crate::bandit) fn phases(arms: usize) -> usize {
    (arms.next_power_of_two().ilog2() as usize).max(1)
}

/// The next arm of `circle` from `turn` on, which it advances. An arm whose first pull is still out may be hanging, so it
/// is passed over unless no other can be pulled.
pub(super) fn next_in_turn(circle: &[usize], turn: &mut usize, history: &History) -> Option<usize> {
    let start = *turn % circle.len().max(1);
    let order = || (start..circle.len()).chain(0..start);
    let arm = |place: &usize| &history.arms[circle[*place]];
    let place = order().find(|place| arm(place).is_scored()).or_else(|| order().find(|place| !arm(place).failed))?;
    *turn += (place + circle.len() - start) % circle.len() + 1;
    Some(circle[place])
}

/// For when no arm has a score yet: the one that has been handed out least.
pub(super) fn least_started(history: &History) -> Option<usize> {
    (0..history.arms.len()).filter(|&arm| !history.arms[arm].failed).min_by_key(|&arm| history.arms[arm].started)
}

/// The arms by descending value, with ties broken by the seed.
pub(super) fn ranked(arms: &[usize], values: &[f64], seed: u64) -> Vec<usize> {
    let mut entries: Vec<_> =
        arms.iter().zip(values).map(|(&arm, &value)| (value + 0.0, seed::derive(seed, arm as u64), arm)).collect();
    entries.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    entries.into_iter().map(|(_, _, arm)| arm).collect()
}
