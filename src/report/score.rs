//! The output of `tune score`.

use serde_json::json;

use super::text::{finish, paragraph, table};
use super::{machine, words};
use crate::arms::model::{Metrics, Scored};
use crate::models::Metric;
use crate::store::document::to_json;
use crate::store::result::by_name;

fn value_of(metric: Metric, metrics: &Metrics) -> Option<f64> {
    metrics.iter().find(|(own, _)| *own == metric)?.1
}

/// Each metric with the model's score and that of guessing.
fn rows(scored: &Scored) -> impl Iterator<Item = (Metric, [Option<f64>; 2])> {
    scored.metrics.iter().zip(&scored.guesses).map(|(&(metric, score), &(_, guess))| (metric, [score, guess]))
}

/// `chosen` is the metric that comes first.
pub(crate) fn text(scored: &Scored, chosen: Metric) -> String {
    let spelled = |score: Option<f64>| score.map_or_else(|| "undefined".into(), words::score);
    let mut lines = paragraph(&format!(
        "On {}, the model's {} is {}, and that of always guessing is {}.",
        words::count(scored.rows as u64, "row"),
        chosen.name(),
        spelled(value_of(chosen, &scored.metrics)),
        spelled(value_of(chosen, &scored.guesses))
    ));
    lines.push(String::new());
    let rows = rows(scored).map(|(metric, [score, guess])| {
        let better = if metric.higher_is_better() { "higher" } else { "lower" };
        [metric.name().into(), spelled(score), spelled(guess), better.into()]
    });
    lines.extend(table(["metric", "model", "guessing", "better is"], &[1, 2], rows));
    finish(&lines)
}

pub(crate) fn json(scored: &Scored, chosen: Metric) -> String {
    to_json(&json!({
        "format": 1,
        "rows": scored.rows,
        "metric": chosen.name(),
        "score": value_of(chosen, &scored.metrics),
        "guess": value_of(chosen, &scored.guesses),
        "metrics": by_name(&scored.metrics),
        "warnings": scored.warnings,
    }))
}

pub(crate) fn csv(scored: &Scored) -> String {
    let rows =
        rows(scored).map(|(metric, [score, guess])| [metric.name().into(), machine::cell(score), machine::cell(guess)]);
    machine::csv(["metric", "score", "guess"], rows)
}
