//! The output of `tune predict`.

use serde_json::{Value, json};

use crate::Predictions;
use crate::store::document::to_json;

/// Predictions, with the columns that were asked for beside them.
pub(crate) struct Sheet<'a> {
    pub(crate) predictions: &'a Predictions,
    /// The name and the cells of each.
    pub(crate) ids: Vec<(&'a str, Vec<String>)>,
    /// If their probabilities are wanted.
    pub(crate) classes: Option<&'a [String]>,
    pub(crate) intervals: Option<Vec<[f64; 2]>>,
}

impl Sheet<'_> {
    /// The header, and then a row for each prediction.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        let classes = self.classes.unwrap_or_default();
        let mut header = Vec::from_iter(self.ids.iter().map(|(name, _)| (*name).to_owned()));
        header.push("prediction".into());
        header.extend(classes.iter().map(|class| format!("p_{class}")));
        header.extend(self.intervals.iter().flat_map(|_| ["lower".into(), "upper".into()]));

        // Debug switches to an exponent for tiny numbers, and keeps every digit.
        let spelled = |number: &f64| format!("{number:?}");
        let predicted =
            self.predictions.labels().map(String::from).chain(self.predictions.numbers().iter().map(spelled));
        let rows = predicted.enumerate().map(move |(row, prediction)| {
            let mut cells = Vec::from_iter(self.ids.iter().map(|(_, cells)| cells[row].clone()));
            cells.push(prediction);
            cells.extend((0..classes.len()).map(|class| spelled(&self.predictions.probabilities()[[row, class]])));
            cells.extend(self.intervals.iter().flat_map(|intervals| &intervals[row]).map(spelled));
            cells
        });
        [header].into_iter().chain(rows)
    }

    pub(crate) fn json(&self) -> String {
        let predictions = self.predictions;
        let predicted =
            predictions.labels().map(Value::from).chain(predictions.numbers().iter().map(|&number| number.into()));
        let mut document =
            json!({"format": 1, "predictions": Vec::from_iter(predicted), "warnings": predictions.warnings()});
        if !self.ids.is_empty() {
            document["ids"] = self.ids.iter().map(|(name, cells)| (*name, cells.clone())).collect();
        }
        if let Some(classes) = self.classes {
            document["classes"] = classes.into();
            document["probabilities"] =
                predictions.probabilities().rows().into_iter().map(|row| row.to_vec()).collect();
        }
        if let Some(intervals) = &self.intervals {
            document["lower"] = intervals.iter().map(|[lower, _]| *lower).collect();
            document["upper"] = intervals.iter().map(|[_, upper]| *upper).collect();
        }
        to_json(&document)
    }
}
