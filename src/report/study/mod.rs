//! The output of `compare`, `simulate` and `bound`.

pub(crate) mod against_random;
pub(crate) mod bound;
pub(crate) mod plot;

use super::machine::{cell, csv};
use super::text::{finish, paragraph, table};
use super::words;
use crate::bandit::StrategyKind;
use crate::store::comparison::Performance;
use crate::store::comparison::{Comparison, Entry};
use crate::study::simulate::Simulation;
use crate::study::trials::pooled;

pub(super) fn budget_label(entry: &Entry) -> String {
    let seconds = |budget: f64| words::amount(format!("{budget:.2e}").parse().unwrap_or(budget));
    entry
        .budget
        .zip(entry.rounds)
        .map_or("the limits".into(), |(budget, rounds)| format!("{} s ({} rounds)", seconds(budget), seconds(rounds)))
}

pub(super) fn method(comparison: &Comparison) -> String {
    let trials = comparison.strategies.first().map_or(0, |entry| entry.performance.trials);
    let how = if comparison.live { "live" } else { "replayed" };
    let splits = if comparison.shared_splits { "shared" } else { "independent" };
    format!(
        "{trials} {how} trials per strategy on {splits} splits. One round, a pull of each of the {} arms, takes {:.3} s.",
        comparison.arms.len(),
        comparison.round_seconds
    )
}

/// The entries of each budget, with the least failure first.
pub(super) fn by_budget(comparison: &Comparison) -> Vec<Vec<&Entry>> {
    let sorted = |entries| {
        let mut entries: Vec<&Entry> = Vec::from_iter(entries);
        entries.sort_by(|a, b| {
            let (a, b) = (&a.performance, &b.performance);
            a.failure.total_cmp(&b.failure).then(a.regret.total_cmp(&b.regret))
        });
        entries
    };
    comparison.strategies.chunk_by(|a, b| a.budget == b.budget).map(sorted).collect()
}

/// Which strategy to use, from the sorted entries of one budget.
pub(super) fn advice(entries: &[&Entry]) -> String {
    let best = &entries[0].performance;
    let close = entries.iter().map(|entry| &entry.performance).filter(|other| !is_clearly_worse(other, best));
    let close: Vec<_> = close.map(|performance| performance.name).collect();
    let (budget, rate) = (budget_label(entries[0]), format!("{:.1}%", 100.0 * best.failure));
    match close[..] {
        _ if entries.len() == 1 => format!("With {budget}, {} named a wrong arm in {rate} of trials.", best.name),
        [only] => {
            format!("With {budget}, use --strategy {only}: it named a wrong arm least often, in {rate} of trials.")
        }
        _ => {
            let names = Vec::from_iter(close.iter().map(StrategyKind::to_string)).join(", ");
            let usual = StrategyKind::default();
            let choice = if close.contains(&usual) {
                format!("the default, {usual}, will do")
            } else {
                format!("use any, such as --strategy {}", best.name)
            };
            format!("With {budget}, these fail least and cannot be told apart: {names}; {choice}.")
        }
    }
}

/// By the test for two proportions, at the 95% level.
fn is_clearly_worse(other: &Performance, best: &Performance) -> bool {
    let pooled = other.failure.midpoint(best.failure);
    other.failure - best.failure > 1.96 * (2.0 * pooled * (1.0 - pooled) / best.trials as f64).sqrt()
}

pub(super) fn legend(comparison: &Comparison) -> String {
    format!(
        "A trial is one whole search. Failure is the share of trials that did not name the best arm over {} recorded \
         splits, {}. Regret is how much worse the arm that they named is, on average, and pulls is how many they made.",
        comparison.splits, comparison.best
    )
}

pub(crate) fn compare_text(comparison: &Comparison) -> String {
    let mut lines = Vec::new();
    for entries in by_budget(comparison) {
        lines.extend(paragraph(&advice(&entries)));
        lines.push(String::new());
        let rows = entries.iter().map(|entry| {
            let Performance { name, failure, ci95: [low, high], regret, mean_pulls, .. } = entry.performance;
            [
                name.to_string(),
                format!("{failure:.3}"),
                format!("{low:.3} to {high:.3}"),
                format!("{regret:.5}"),
                format!("{mean_pulls:.0}"),
            ]
        });
        lines.extend(table(["strategy", "failure", "95% interval", "regret", "pulls"], &[1, 3, 4], rows));
        lines.push(String::new());
    }
    lines.extend(paragraph(&format!("{} {}", legend(comparison), method(comparison))));
    lines.extend(certainty(comparison.strategies.iter().map(|entry| &entry.performance).collect()));
    finish(&lines)
}

pub(crate) fn compare_csv(comparison: &Comparison) -> String {
    let rows = comparison.strategies.iter().map(|entry| {
        let Performance { name, trials, failure, ci95: [low, high], regret, mean_pulls, .. } = entry.performance;
        let [failure, low, high, regret, mean_pulls] =
            [failure, low, high, regret, mean_pulls].map(|value| value.to_string());
        [
            name.to_string(),
            cell(entry.budget),
            cell(entry.rounds),
            trials.to_string(),
            failure,
            low,
            high,
            regret,
            mean_pulls,
        ]
    });
    csv(["strategy", "budget", "rounds", "trials", "failure", "ci95_low", "ci95_high", "regret", "mean_pulls"], rows)
}

const SIMULATE_COLUMNS: [&str; 8] =
    ["resources", "rewards", "match", "consumption", "strategy", "trials", "failure", "mean_pulls"];

fn simulate_rows(simulation: &Simulation) -> impl Iterator<Item = [String; 8]> {
    simulation.setups.iter().flat_map(|setup| {
        setup.strategies.iter().map(|run| {
            let (resources, consumption) = (setup.resources.to_string(), setup.consumption.to_string());
            [
                resources,
                setup.rewards.clone(),
                setup.costs.clone(),
                consumption,
                run.name.to_string(),
                run.trials.to_string(),
                words::amount(run.failure),
                format!("{:.1}", run.mean_pulls),
            ]
        })
    })
}

pub(crate) fn simulate_csv(simulation: &Simulation) -> String {
    csv(SIMULATE_COLUMNS, simulate_rows(simulation))
}

pub(crate) fn simulate_text(simulation: &Simulation) -> String {
    let mut lines = table(SIMULATE_COLUMNS, &[5, 7], simulate_rows(simulation));
    let runs: Vec<_> = simulation.setups.iter().flat_map(|setup| &setup.strategies).collect();
    let means = by_strategy(&runs).into_iter().map(|runs| {
        format!("{} {:.3}", runs[0].name, runs.iter().map(|run| run.failure).sum::<f64>() / runs.len() as f64)
    });
    lines.extend([String::new(), format!("Mean failure: {}", means.collect::<Vec<_>>().join(", "))]);
    lines.extend(certainty(runs));
    finish(&lines)
}

fn by_strategy<'a>(runs: &[&'a Performance]) -> Vec<Vec<&'a Performance>> {
    let of = |kind| runs.iter().copied().filter(|run| run.name == kind).collect::<Vec<_>>();
    StrategyKind::ALL.iter().map(|&kind| of(kind)).filter(|runs| !runs.is_empty()).collect()
}

/// How `--confidence` and the reported probability did, over all the runs of each strategy.
fn certainty(runs: Vec<&Performance>) -> Vec<String> {
    let mut lines = Vec::new();
    for runs in by_strategy(&runs) {
        let (name, trials) = (runs[0].name, runs.iter().map(|run| run.trials).sum::<usize>());
        let stops = || runs.iter().filter_map(|run| run.stopping.as_ref());
        if stops().next().is_some() {
            let (stopped, wrong) = stops().fold((0, 0), |sums, stop| (sums.0 + stop.stopped, sums.1 + stop.wrong));
            let saved = 100.0 * stops().map(|stop| stop.saved).sum::<f64>() / runs.len() as f64;
            lines.extend([String::new(), format!("{name}: {stopped} of {trials} trials stopped early, {wrong} of them wrongly; {saved:.0}% of all budget was handed back.")]);
        }
        let bins = pooled(runs.iter().flat_map(|run| run.calibration.clone()));
        if !bins.is_empty() {
            let rows = bins.iter().map(|bin| {
                [
                    name.to_string(),
                    format!("{:.2}", bin.up_to),
                    bin.trials.to_string(),
                    format!("{:.3}", bin.reported),
                    format!("{:.3}", bin.right),
                ]
            });
            lines.push(String::new());
            lines.extend(table(
                ["strategy", "probability up to", "trials", "mean reported", "right"],
                &[1, 2, 3, 4],
                rows,
            ));
        }
    }
    lines
}
