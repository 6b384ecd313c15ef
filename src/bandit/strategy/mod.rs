//! The rules for choosing a pull. Each is consulted once every arm has been handed out once.

mod at_lucb;
mod dsh;
mod order;
mod race;
mod rule;
mod sh_rr;
mod ucb;
mod uniform;

pub(super) use self::order::phases;
pub(super) use self::rule::Strategy;
use super::confidence::Test;
use super::options::{Options, StrategyKind};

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
