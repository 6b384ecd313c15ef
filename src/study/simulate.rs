//! Strategies on synthetic arms.

use serde::Serialize;

use super::trials::{Design, World};
use crate::arms::synthetic::{Consumption, Instance};
use crate::bandit::{Pull, Resource, SetupError, StrategyKind};
use crate::store::comparison::Performance;
use crate::support::seed::Rng;

#[derive(Debug, Serialize)]
pub(crate) struct Simulation {
    format: u32,
    kind: &'static str,
    pub(crate) seed: u64,
    pub(crate) setups: Vec<Setup>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Setup {
    pub(crate) resources: usize,
    pub(crate) rewards: String,
    #[serde(rename = "match")]
    pub(crate) costs: String,
    pub(crate) consumption: Consumption,
    pub(crate) strategies: Vec<Performance>,
    #[serde(skip)]
    pub(crate) label: String,
    #[serde(skip)]
    pub(crate) equal_cost: Option<f64>,
}

pub(crate) fn simulate(
    instances: &[Instance],
    strategies: &[StrategyKind],
    design: &Design,
) -> Result<Simulation, SetupError> {
    let setup = |(index, instance): (usize, &Instance)| {
        let world = World {
            truth: &instance.rewards,
            resources: instance
                .budgets
                .iter()
                .enumerate()
                .map(|(resource, &budget)| Resource::new(budget).at_most_per_pull(instance.most_per_pull(resource)))
                .collect(),
            limits: instance.budgets.clone(),
            timed: false,
            shared_splits: false,
            reward_width: Some(1.0),
            pull: |_, pull: Pull, rng: &mut Rng, used: &mut [f64]| Some(instance.pull(pull.arm, rng, used)),
        };
        let design = Design { seed: crate::support::seed::derive(design.seed, index as u64), ..design.clone() };
        Ok(Setup {
            resources: instance.budgets.len(),
            rewards: instance.rewards_name.clone(),
            costs: instance.costs_name.clone(),
            consumption: instance.consumption,
            strategies: strategies
                .iter()
                .map(|&strategy| world.measure(strategy, &design))
                .collect::<Result<_, _>>()?,
            label: instance.label(),
            equal_cost: instance.equal_cost,
        })
    };
    Ok(Simulation {
        format: 1,
        kind: "simulate",
        seed: design.seed,
        setups: instances.iter().enumerate().map(setup).collect::<Result<_, _>>()?,
    })
}
