//! Results for programs: JSON and CSV.

use super::words;
use crate::Predictions;
use crate::store::document::to_json;
use crate::store::result::RunResult;

/// One row per arm, best first.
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
    ];
    let rows = result.arms.iter().enumerate().map(|(index, arm)| {
        [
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
        ]
    });
    csv(header, rows)
}

/// With `classes`, each one's probability too.
pub(crate) fn predictions_csv(predictions: &Predictions, classes: Option<&[String]>) -> String {
    let classes = classes.unwrap_or_default();
    let header: Vec<String> =
        ["prediction".into()].into_iter().chain(classes.iter().map(|class| format!("p_{class}"))).collect();
    let rows = predictions.labels().zip(predictions.probabilities().rows()).map(|(label, probabilities)| {
        // Debug switches to an exponent for tiny numbers, and keeps every digit.
        [label.to_owned()]
            .into_iter()
            .chain(probabilities.iter().take(classes.len()).map(|probability| format!("{probability:?}")))
            .collect()
    });
    crate::support::text::csv([header].into_iter().chain(rows))
}

pub(crate) fn predictions_json(predictions: &Predictions, classes: Option<&[String]>) -> String {
    let mut document = serde_json::json!({"format": 1, "predictions": predictions.labels().collect::<Vec<_>>(), "warnings": predictions.warnings()});
    if let Some(classes) = classes {
        document["classes"] = classes.into();
        document["probabilities"] = predictions.probabilities().rows().into_iter().map(|row| row.to_vec()).collect();
    }
    to_json(&document)
}

pub(crate) fn numbers_csv(numbers: &[f64], intervals: Option<&[[f64; 2]]>) -> String {
    let mut text = String::from(if intervals.is_some() { "prediction,lower,upper\n" } else { "prediction\n" });
    for (row, number) in numbers.iter().enumerate() {
        let ends = intervals.map(|intervals| format!(",{:?},{:?}", intervals[row][0], intervals[row][1]));
        text.push_str(&format!("{number:?}{}\n", ends.unwrap_or_default()));
    }
    text
}

pub(crate) fn numbers_json(predictions: &Predictions, intervals: Option<&[[f64; 2]]>) -> String {
    let mut document =
        serde_json::json!({"format": 1, "predictions": predictions.numbers(), "warnings": predictions.warnings()});
    if let Some(intervals) = intervals {
        document["lower"] = intervals.iter().map(|[lower, _]| *lower).collect();
        document["upper"] = intervals.iter().map(|[_, upper]| *upper).collect();
    }
    to_json(&document)
}

pub(super) fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

pub(crate) fn csv<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    crate::support::text::csv([header.map(String::from)].into_iter().chain(rows))
}
