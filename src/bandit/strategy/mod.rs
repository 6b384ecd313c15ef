//! The rules for choosing a pull. Each is consulted once every arm has been handed out once.

mod at_lucb;
mod dsh;
mod race;
mod sh_rr;
mod ucb;
mod uniform;

use super::confidence::Test;
use super::history::History;
use super::ledger::Ledger;
use super::machine::Pull;
use super::options::{Options, StrategyKind};
use crate::support::seed;

pub(super) trait Strategy: std::fmt::Debug + Send + Sync {
    /// An arm that has not failed, of which there is at least one; or None to wait for a pull in flight.
    fn choose(&mut self, history: &History, ledger: &Ledger) -> Option<usize>;

    /// A pull of `arm` was handed out.
    fn started(&mut self, _arm: usize, _history: &History) {}

    /// A pull finished; `history` already holds it.
    fn observe(&mut self, _pull: Pull, _reward: Option<f64>, _history: &History) {}

    fn leader(&self, history: &History) -> Option<usize> {
        history.best_mean()
    }

    fn is_provisional(&self, _history: &History) -> bool {
        false
    }

    fn phase(&self) -> Option<(usize, usize)> {
        None
    }

    fn left_in_phase(&self, _arm: usize) -> Option<usize> {
        None
    }
}

pub(super) fn new(arms: usize, options: &Options, test: Option<Test>) -> Box<dyn Strategy> {
    match options.strategy {
        StrategyKind::ShRr => Box::new(sh_rr::ShRr::new(arms, options.seed)),
        StrategyKind::AtLucb => Box::new(at_lucb::AtLucb::new(arms, options.reward_width)),
        StrategyKind::Ucb => Box::new(ucb::Ucb::new(arms, options.reward_width)),
        StrategyKind::Uniform => Box::new(uniform::Uniform::new(arms)),
        StrategyKind::Dsh => Box::new(dsh::Dsh::new(arms, options.seed)),
        StrategyKind::Race => Box::new(race::Race::new(arms, options.within, test)),
    }
}

/// ceil(log2 K), and one phase for a lone arm.
pub(super) fn phases(arms: usize) -> usize {
    (arms.next_power_of_two().ilog2() as usize).max(1)
}

/// The next arm of `circle` from `turn` on, which it advances. An arm whose first pull is still out may be hanging, so it
/// is passed over unless no other can be pulled.
fn next_in_turn(circle: &[usize], turn: &mut usize, history: &History) -> Option<usize> {
    let start = *turn % circle.len().max(1);
    let order = || (start..circle.len()).chain(0..start);
    let arm = |place: &usize| &history.arms[circle[*place]];
    let place = order().find(|place| arm(place).is_scored()).or_else(|| order().find(|place| !arm(place).failed))?;
    *turn += (place + circle.len() - start) % circle.len() + 1;
    Some(circle[place])
}

/// For when no arm has a score yet: the one that has been handed out least.
fn least_started(history: &History) -> Option<usize> {
    (0..history.arms.len()).filter(|&arm| !history.arms[arm].failed).min_by_key(|&arm| history.arms[arm].started)
}

/// The arms by descending value, with ties broken by the seed.
fn ranked(arms: &[usize], values: &[f64], seed: u64) -> Vec<usize> {
    let mut entries: Vec<_> =
        arms.iter().zip(values).map(|(&arm, &value)| (value + 0.0, seed::derive(seed, arm as u64), arm)).collect();
    entries.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    entries.into_iter().map(|(_, _, arm)| arm).collect()
}
