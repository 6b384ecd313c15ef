//! Strategies on recorded pulls, or on real ones judged by the recording.

use std::sync::Arc;

use rand::Rng as _;

use super::trials::{Design, World};
use crate::arms::puller::Arms;
use crate::arms::recorded::Recorded;
use crate::bandit::{Pull, Resource, StrategyKind};
use crate::search::{Job, Seeds};
use crate::space::ArmId;
use crate::space::resources::{PULLS, Usage};
use crate::store::comparison::{ArmMean, Comparison, Entry};
use crate::support::seed::{self, Rng};
use crate::support::stop::Stop;
use crate::support::text::list;

/// A trial of more pulls would take seconds, and a study thousands of those.
const MOST_PULLS: f64 = 1e8;

pub(crate) struct Contest {
    pub(crate) table: Recorded,
    pub(crate) higher_is_better: bool,
    pub(crate) reward_width: Option<f64>,
    pub(crate) shared_splits: bool,
    pub(crate) budgets: Vec<Option<f64>>,
    pub(crate) limits: Usage,
    pub(crate) strategies: Vec<StrategyKind>,
    /// Real arms, with each recorded arm's id among them.
    pub(crate) live: Option<(Arc<dyn Arms>, Vec<ArmId>)>,
    pub(crate) command: String,
}

impl Contest {
    pub(crate) fn run(&self, design: &Design) -> Result<Comparison, String> {
        let table = &self.table;
        let sign = if self.higher_is_better { 1.0 } else { -1.0 };
        let (scores, seconds, round_seconds) = (table.means(0), table.means(1), table.round_seconds());
        let truth: Vec<f64> = scores.iter().map(|score| sign * score).collect();
        let mut entries = Vec::new();
        for &budget in &self.budgets {
            let (names, limits): (Vec<&str>, Vec<f64>) = budget
                .map(|budget| (&table.resources[0], budget))
                .into_iter()
                .chain(self.limits.iter().map(|(name, &limit)| (name, limit)))
                .map(|(name, limit)| (name.as_str(), limit))
                .unzip();
            let columns = self.columns(&names, &limits)?;
            let resource = |(index, &limit)| match columns[index] {
                Some(1) => Resource::metered(limit),
                Some(column) => Resource::new(limit)
                    .at_most_per_pull(table.pulls.iter().flatten().map(|pull| pull[column]).fold(0.0, f64::max)),
                None => Resource::new(limit).at_most_per_pull(1.0),
            };
            let pull = |trial: u64, asked: Pull, rng: &mut Rng, used: &mut [f64]| {
                if let Some((arms, places)) = &self.live {
                    let job = Job { arm: places[asked.arm], split: asked.number };
                    let pulled = arms
                        .pull(
                            &job.arm.into(),
                            Seeds { seed: trial, independent: !self.shared_splits }.of(job),
                            None,
                            &Stop::default(),
                        )
                        .ok()?;
                    used.iter_mut().zip(&names).for_each(|(used, name)| *used = pulled.used(name));
                    return pulled.score.value().map(|score| sign * score);
                }
                let draw = if self.shared_splits { seed::derive(trial, asked.number) } else { rng.r#gen() };
                let pull = &table.pulls[asked.arm][(draw % table.splits() as u64) as usize];
                used.iter_mut()
                    .zip(&columns)
                    .for_each(|(used, column)| *used = column.map_or(1.0, |column| pull[column]));
                Some(sign * pull[0])
            };
            let resources = limits.iter().enumerate().map(resource).collect();
            let world = World {
                truth: &truth,
                resources,
                limits: limits.clone(),
                timed: budget.is_some(),
                shared_splits: self.shared_splits,
                reward_width: self.reward_width,
                pull,
            };
            for &strategy in &self.strategies {
                let performance = world.measure(strategy, design).map_err(|error| error.to_string())?;
                entries.push(Entry {
                    performance,
                    budget,
                    rounds: budget.map(|budget| (budget / round_seconds * 1e6).round() / 1e6),
                });
            }
        }
        let mut order: Vec<usize> = (0..truth.len()).collect();
        order.sort_by(|&a, &b| truth[b].total_cmp(&truth[a]));
        Ok(Comparison {
            format: 1,
            kind: "compare".into(),
            best: table.arms[order[0]].clone(),
            strategies: entries,
            arms: order
                .iter()
                .map(|&arm| ArmMean { id: table.arms[arm].clone(), mean: scores[arm], seconds: seconds[arm] })
                .collect(),
            splits: table.splits(),
            round_seconds,
            shared_splits: self.shared_splits,
            live: self.live.is_some(),
            warnings: table.warnings.iter().cloned().chain(doubt(table, &order)).collect(),
            command: self.command.clone(),
        })
    }

    /// Where each resource is in a recorded pull; None for the count of pulls.
    fn columns(&self, names: &[&str], limits: &[f64]) -> Result<Vec<Option<usize>>, String> {
        let column = |&name: &&str| match self.table.resources.iter().position(|known| known == name) {
            None if name != PULLS => Err(format!(
                "--limit names {name}, which nothing reports; the table has {}",
                list(&self.table.resources)
            )),
            place => Ok(place.map(|place| place + 1)),
        };
        let columns: Vec<_> = names.iter().map(column).collect::<Result<_, _>>()?;
        let least_cost = |column: &Option<usize>| {
            column.map_or(1.0, |column| self.table.means(column).into_iter().fold(f64::MAX, f64::min))
        };
        if columns.iter().zip(limits).all(|(column, limit)| limit / least_cost(column) > MOST_PULLS) {
            return Err(format!(
                "a trial could make more than {MOST_PULLS:e} pulls; lower the budget, or add --limit pulls=N"
            ));
        }
        Ok(columns)
    }
}

/// A warning if some arm, not a copy of the best, is within two standard errors of it on the recorded splits.
fn doubt(table: &Recorded, order: &[usize]) -> Option<String> {
    let splits = table.splits() as f64;
    let is_close = |&&arm: &&usize| {
        let differences =
            || table.pulls[order[0]].iter().zip(&table.pulls[arm]).map(|(best, other)| best[0] - other[0]);
        let mean = differences().sum::<f64>() / splits;
        let variance = differences().map(|difference| (difference - mean).powi(2)).sum::<f64>() / (splits - 1.0);
        splits < 2.0 || mean.abs() < 2.0 * (variance / splits).sqrt()
    };
    let close: Vec<_> = order[1..].iter().filter(is_close).map(|&arm| &table.arms[arm]).collect();
    (!close.is_empty()).then(|| {
        let cure = "so what counts as a failure is itself uncertain; record more splits, or go by regret or --within";
        format!("{splits} splits cannot tell the best arm from {}, {cure}", list(&close))
    })
}
