//! The Pareto front of a trade-off: the arms that no other beats in both reward and the traded number.

use super::history::History;
use super::surrogate::Fit;

/// The front among the arms that meet any bounds, with the least number first. `levels` are the arms' means less the
/// effects of their splits.
///
/// Noise would fill it with arms that were lucky once, so an arm must then also be on the front of the model's estimates.
pub(super) fn of(history: &History, fit: &Fit, levels: &[Option<f64>]) -> Vec<usize> {
    let candidates = match history.repeats.are_noisy() {
        true => undominated(history, fit.ranked.iter().map(|(arm, own)| (*arm, own.mean))),
        false => history.scored().collect(),
    };
    undominated(history, candidates.into_iter().filter_map(|arm| Some((arm, levels[arm]?))))
}

/// Of arms that are equal in both, the first stays.
fn undominated(history: &History, rewards: impl Iterator<Item = (usize, f64)>) -> Vec<usize> {
    let feasible = rewards.filter(|&(arm, _)| history[arm].is_feasible());
    let mut arms = Vec::from_iter(feasible.map(|(arm, reward)| (arm, history.warped_trade(&history[arm]), reward)));
    arms.sort_by(|a, b| a.1.total_cmp(&b.1).then(b.2.total_cmp(&a.2)));
    arms.dedup_by(|next, kept| next.2 <= kept.2);
    arms.into_iter().map(|(arm, ..)| arm).collect()
}
