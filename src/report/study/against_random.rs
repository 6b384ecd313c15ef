//! The output of `compare` on an open space.

use statrs::statistics::Statistics;

use crate::bandit::interval;
use crate::report::machine::{cell, csv};
use crate::report::text::{finish, paragraph, table};
use crate::report::words;
use crate::store::comparison::{Method, RandomComparison};

pub(in crate::report) fn method(comparison: &RandomComparison) -> String {
    let trials = comparison.methods.first().map_or(0, |method| method.scores.len());
    let limits: Vec<_> =
        comparison.limits.iter().map(|(name, limit)| format!("{} {name}", words::amount(*limit))).collect();
    format!(
        "{} of each search, with {}. Every winner is then scored on the same {}; {} is better. A method wins a trial if its winner scores better than the other's.",
        words::count(trials as u64, "live trial"),
        limits.join(" and "),
        words::count(comparison.splits as u64, "fresh split"),
        if comparison.higher_is_better { "higher" } else { "lower" }
    )
}

/// Best first.
pub(in crate::report) fn sorted(comparison: &RandomComparison) -> Vec<&Method> {
    let sign = if comparison.higher_is_better { -1.0 } else { 1.0 };
    let mut methods = Vec::from_iter(&comparison.methods);
    methods.sort_by(|a, b| (sign * a.mean).total_cmp(&(sign * b.mean)));
    methods
}

/// By a t test of the trials, which are in pairs.
pub(in crate::report) fn advice(comparison: &RandomComparison) -> String {
    let [best, other, ..] = sorted(comparison)[..] else { return String::new() };
    let gaps: Vec<f64> = best.scores.iter().zip(&other.scores).map(|(ours, theirs)| ours - theirs).collect();
    let ends = (gaps.len() > 1).then(|| interval((&gaps).mean(), (&gaps).variance(), gaps.len() as u64)).flatten();
    if ends.is_some_and(|[low, high]| low > 0.0 || high < 0.0) {
        format!(
            "The better method here is {}, by {} on average.",
            best.name,
            words::difference((best.mean - other.mean).abs(), best.mean)
        )
    } else {
        "The two methods cannot be told apart here; more --trials would narrow the doubt.".into()
    }
}

pub(crate) fn text(comparison: &RandomComparison) -> String {
    let rows = sorted(comparison).into_iter().map(|method| {
        let (mean, pulls) = (words::score(method.mean), format!("{:.0}", method.mean_pulls));
        [method.name.clone(), mean, words::span(method.ci95), method.wins.to_string(), pulls]
    });
    let mut lines = paragraph(&advice(comparison));
    lines.push(String::new());
    lines.extend(table(["method", &comparison.metric, "95% interval", "trials won", "pulls"], &[1, 3, 4], rows));
    lines.push(String::new());
    lines.extend(paragraph(&method(comparison)));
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
