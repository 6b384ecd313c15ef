//! The output of `compare` on an open space.

use crate::report::machine::{cell, csv};
use crate::report::text::{finish, table};
use crate::report::words;
use crate::store::comparison::RandomComparison;

pub(in crate::report) fn method(comparison: &RandomComparison) -> String {
    let trials = comparison.methods.first().map_or(0, |method| method.scores.len());
    let limits: Vec<_> =
        comparison.limits.iter().map(|(name, limit)| format!("{} {name}", words::amount(*limit))).collect();
    format!(
        "{} of each search, with {}. Every winner is then scored on the same {}; {} is better.",
        words::count(trials as u64, "live trial"),
        limits.join(" and "),
        words::count(comparison.splits as u64, "fresh split"),
        if comparison.higher_is_better { "higher" } else { "lower" }
    )
}

pub(crate) fn text(comparison: &RandomComparison) -> String {
    let rows = comparison.methods.iter().map(|method| {
        let (mean, pulls) = (words::score(method.mean), format!("{:.0}", method.mean_pulls));
        [method.name.clone(), mean, words::span(method.ci95), method.wins.to_string(), pulls]
    });
    let mut lines = vec![method(comparison), String::new()];
    lines.extend(table(["method", &comparison.metric, "95% interval", "trials won", "pulls"], &[1, 3, 4], rows));
    finish(&lines)
}

pub(crate) fn to_csv(comparison: &RandomComparison) -> String {
    let rows = comparison.methods.iter().map(|method| {
        let [low, high] = [0, 1].map(|end| cell(method.ci95.map(|ends| ends[end])));
        let (trials, pulls) = (method.scores.len().to_string(), method.mean_pulls.to_string());
        [method.name.clone(), trials, method.mean.to_string(), low, high, method.wins.to_string(), pulls]
    });
    csv(["method", "trials", "mean", "ci95_low", "ci95_high", "wins", "mean_pulls"], rows)
}
