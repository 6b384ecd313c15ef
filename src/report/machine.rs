//! Results as CSV.

use super::words;
use crate::store::result::RunResult;

/// One row per arm, best first. Goals add columns at the end.
pub(crate) fn run_csv(result: &RunResult) -> String {
    let header = [
        "rank",
        "arm",
        "model",
        "mean",
        "ci95_low",
        "ci95_high",
        "pulls",
        "seconds",
        "status",
        "left_in_phase",
        "cause",
        "failures",
        "worse_by",
        "shared_splits",
    ];
    let goals = &result.options.search.goals;
    let mut header = Vec::from(header.map(String::from));
    if !goals.is_empty() {
        header.extend(["meets_bounds", "on_front"].map(String::from));
        header.extend(goals.names().into_iter().map(|name| format!("mean_{name}")));
    }
    let rows = result.arms.iter().enumerate().map(|(index, arm)| {
        let mut row = vec![
            (index + 1).to_string(),
            arm.id.clone(),
            arm.model.clone(),
            cell(arm.mean),
            cell(arm.ci95.map(|[low, _]| low)),
            cell(arm.ci95.map(|[_, high]| high)),
            arm.pulls.to_string(),
            arm.seconds.to_string(),
            words::status_name(arm.status),
            cell(arm.left_in_phase),
            cell(arm.cause.as_ref()),
            arm.failures.to_string(),
            cell(arm.gap.map(|gap| gap.worse_by)),
            cell(arm.gap.map(|gap| gap.splits)),
        ];
        if !goals.is_empty() {
            row.extend([cell(arm.meets_bounds), result.front.iter().any(|own| own.id == arm.id).to_string()]);
            row.extend(goals.names().into_iter().map(|name| cell(arm.reported.get(name))));
        }
        row
    });
    crate::support::text::csv([header].into_iter().chain(rows))
}

pub(super) fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

pub(crate) fn csv<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    crate::support::text::csv([header.map(String::from)].into_iter().chain(rows))
}
