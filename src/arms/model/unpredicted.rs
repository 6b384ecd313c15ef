//! Classes that a model never predicts, because another is always likelier.

use ndarray::Array2;

use super::arms::ModelArms;
use super::decision::Decision;
use super::final_fits::Tested;
use super::trained::TrainedModel;
use crate::data::Task;
use crate::models::Metric;
use crate::support::text::list;

/// A test with fewer rows of a class may have missed the few that the model would find.
const FEWEST_TESTED_ROWS: usize = 10;
/// The saved model is tried on at most so many rows of such classes, since the time for it is up.
const MOST_TRIED_ROWS: usize = 200;

/// The classes that a model predicted for none of the rows that it was tested on.
pub(crate) struct UnpredictedClasses {
    classes: Vec<UnpredictedClass>,
    tested_rows: usize,
}

struct UnpredictedClass {
    label: usize,
    tested_rows: usize,
    /// The metrics whose decision rules would have predicted it.
    metrics: Vec<Metric>,
}

impl UnpredictedClasses {
    pub(crate) fn new(arms: &ModelArms, Tested { truth, predictions, decision, .. }: &Tested) -> Self {
        let shares = match arms.dataset.task() {
            Task::Classification => arms.dataset.class_shares(&arms.search_rows),
            Task::Regression => return Self { classes: Vec::new(), tested_rows: truth.len() },
        };
        let own_correction = arms.protocol.metric.usual_prior_correction().unwrap_or(0.0);
        let with_rule = |metric: Metric| {
            let correction = metric.usual_prior_correction().filter(|&correction| correction > own_correction)?;
            Some((metric, predicted(&Decision::prior_corrected(&shares, correction), predictions)))
        };
        let others = Vec::from_iter(Metric::all_for(Task::Classification).into_iter().filter_map(with_rule));
        let is_predicted = predicted(decision, predictions);
        let classes = (0..shares.len()).filter(|&label| !is_predicted[label]).map(|label| UnpredictedClass {
            label,
            tested_rows: truth.rows().filter(|row| row.0 == label).count(),
            metrics: others.iter().filter(|(_, is_predicted)| is_predicted[label]).map(|other| other.0).collect(),
        });
        Self { classes: classes.collect(), tested_rows: truth.len() }
    }

    /// A class that the test says little about is only named if the `saved` model misses even its training rows.
    pub(crate) fn warning(&self, arms: &ModelArms, saved: &TrainedModel) -> Option<String> {
        let dataset = &arms.dataset;
        let mut is_in_doubt = vec![false; dataset.classes.len()];
        self.classes.iter().for_each(|class| is_in_doubt[class.label] = class.tested_rows < FEWEST_TESTED_ROWS);
        let mut classes = Vec::from_iter(&self.classes);
        if is_in_doubt.contains(&true) {
            let own = (0..dataset.rows() as u32).filter(|&row| is_in_doubt[dataset.labels[row as usize] as usize]);
            let outputs = saved.outputs(&dataset.columns, &Vec::from_iter(own.take(MOST_TRIED_ROWS)));
            let is_predicted = predicted(&saved.decision, &outputs);
            classes.retain(|class| !(is_in_doubt[class.label] && is_predicted[class.label]));
        }
        let names = Vec::from_iter(classes.iter().map(|class| format!("{:?}", dataset.classes[class.label])));
        let helps = |metric: &Metric| classes.iter().any(|class| class.metrics.contains(metric));
        let metrics = Metric::all_for(Task::Classification).into_iter().filter(helps);
        let cure = match Vec::from_iter(metrics.map(|metric| format!("--metric {}", metric.name()))).join(" or ") {
            flags if flags.is_empty() => {
                "no other metric would change that, but more rows or better columns may".into()
            }
            flags => format!("a model for {flags} would, since its rule favours rare classes"),
        };
        (!names.is_empty()).then(|| {
            format!(
                "the saved model may never predict {}: in a test on {} unseen rows it did not once; {cure}",
                list(&names),
                self.tested_rows
            )
        })
    }
}

/// For each class, whether the rule predicts it for any of the rows.
fn predicted(decision: &Decision, probabilities: &Array2<f64>) -> Vec<bool> {
    let mut is_predicted = vec![false; probabilities.ncols()];
    probabilities.rows().into_iter().for_each(|row| is_predicted[decision.class_of(row)] = true);
    is_predicted
}
