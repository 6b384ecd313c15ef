//! What the steps after the search hand back, and what they make of a model's test on unseen rows.

use ndarray::Array2;

use super::bounds::ModelCost;
use crate::arms::model::{Decision, ModelArms, Residuals, Tested, TrainedModel, UnpredictedClasses};
use crate::data::Task;
use crate::space::Params;
use crate::store::charts::{CalibrationBin, Evaluation, Scatter};
use crate::store::result::{Ensemble, Holdout, Importance, by_name};

/// The report's calibration curve has so many bins, and its scatter plot at most so many points.
const BINS: usize = 10;
const MOST_POINTS: usize = 600;

#[derive(Default)]
pub(crate) struct Findings {
    /// None if no model was wanted or the run was cancelled. Otherwise the model, or why it could not be fitted.
    pub(crate) model: Option<Result<TrainedModel, String>>,
    /// That of the model, if it was measured.
    pub(super) cost: Option<ModelCost>,
    pub(super) test: Option<TestScores>,
    pub(super) ensemble: Option<Ensemble>,
    pub(super) importance: ImportanceFindings,
    pub(crate) warnings: Vec<String>,
}

#[derive(Default)]
pub(super) struct ImportanceFindings {
    /// Those of the fit that it was found on, for a result that has no other test.
    pub(super) metrics: Option<(Params, usize)>,
    /// With the number of rows that it is from.
    pub(super) columns: Option<(Vec<Importance>, usize)>,
    pub(super) has_too_few_rows: bool,
}

pub(super) struct TestScores {
    pub(super) metrics: (Params, usize),
    pub(super) holdout: Option<Holdout>,
    pub(super) evaluation: Option<Evaluation>,
    pub(super) unpredicted: UnpredictedClasses,
}

impl TestScores {
    /// `is_drawn` says whether a report will want its charts.
    pub(super) fn new(models: &ModelArms, tested: &Tested, is_drawn: bool) -> Self {
        let on_holdout = models.holdout_rows() > 0;
        let holdout =
            || Holdout { rows: tested.truth.len(), score: models.score(tested), guess: models.holdout_guess() };
        let evaluation = is_drawn.then(|| evaluate(tested, on_holdout));
        let unpredicted = UnpredictedClasses::new(models, tested);
        Self { metrics: Self::metrics(models, tested), holdout: on_holdout.then(holdout), evaluation, unpredicted }
    }

    /// Every metric by name, and the number of rows.
    pub(super) fn metrics(models: &ModelArms, tested: &Tested) -> (Params, usize) {
        let mut metrics = by_name(&tested.metrics());
        metrics.extend(models.scorer().custom_name().map(|name| (name.into(), models.score(tested).into())));
        (metrics, tested.truth.len())
    }
}

/// How far a fit may have fallen short of what its arm names.
#[derive(Clone, Copy)]
pub(super) struct Shortfall {
    /// The rows that it learned from, and the most that its model can take.
    pub(super) rows: usize,
    pub(super) limit: usize,
    pub(super) was_cut_short: bool,
}

impl Shortfall {
    /// A warning, if the fit that `subject` names should have had `all_rows` and all the time it needs.
    pub(super) fn of(self, subject: &str, all_rows: usize) -> Option<String> {
        let rows = format!("learned from {} of the {all_rows} rows", self.rows);
        let hurried = "may have been hurried, or stopped before its last tree or iteration";
        // A sample that keeps groups whole can be a little smaller than was asked for.
        let is_at_limit = self.limit < all_rows && self.rows >= self.limit - self.limit / 20;
        let lack = match (self.rows < all_rows, self.was_cut_short) {
            (false, false) => return None,
            (_, false) if is_at_limit => {
                return Some(format!("{subject} {rows}, since its kind takes at most {}", self.limit));
            }
            (true, false) => rows,
            (false, true) => hurried.into(),
            (true, true) => format!("{rows} and {hurried}"),
        };
        Some(format!("for lack of time {subject} {lack}; a larger --budget avoids that"))
    }

    pub(super) fn of_the_test(self, models: &ModelArms) -> Option<String> {
        self.of("the model tested on held-out rows", models.open_rows()).filter(|_| models.holdout_rows() > 0)
    }
}

/// The `model` with all else that its file holds: what it is for, and the errors of the model that was `tested`.
pub(super) fn for_saving(models: &ModelArms, model: TrainedModel, tested: Option<&Tested>) -> TrainedModel {
    TrainedModel { aim: Some(models.aim()), residuals: tested.and_then(|tested| residuals(models, tested)), ..model }
}

/// The errors from which a model of numbers gives its intervals.
fn residuals(models: &ModelArms, tested: &Tested) -> Option<Residuals> {
    let [lowest, _] = models.dataset.range();
    let is_usable =
        models.dataset.task() == Task::Regression && tested.truth.len() > 0 && tested.predictions.sum().is_finite();
    is_usable.then(|| Residuals::new(&tested.truth.numbers, tested.predictions.iter().copied(), lowest >= 0.0))
}

/// A confusion matrix and a calibration curve, or a scatter plot.
fn evaluate(tested: &Tested, on_holdout: bool) -> Evaluation {
    let Tested { truth, predictions, decision, .. } = tested;
    if truth.numbers.is_empty() {
        return of_classes(&truth.labels, predictions, decision, on_holdout);
    }
    let pairs = predictions.iter().zip(&truth.numbers).map(|(&predicted, &actual)| [predicted, actual]);
    let scatter =
        Scatter { rows: truth.len(), points: pairs.step_by(truth.len().div_ceil(MOST_POINTS).max(1)).collect() };
    Evaluation { on_holdout, confusion: Vec::new(), calibration: Vec::new(), scatter: Some(scatter) }
}

fn of_classes(labels: &[u32], probabilities: &Array2<f64>, decision: &Decision, on_holdout: bool) -> Evaluation {
    let classes = probabilities.ncols();
    let mut confusion = vec![vec![0; classes]; classes];
    let mut bins = vec![CalibrationBin { predicted: 0.0, observed: 0.0, rows: 0 }; BINS];
    for (row, &label) in probabilities.rows().into_iter().zip(labels) {
        let predicted = decision.class_of(row);
        confusion[label as usize][predicted] += 1;
        let class = if classes == 2 { 1 } else { predicted };
        let bin = &mut bins[((row[class] * BINS as f64) as usize).min(BINS - 1)];
        bin.predicted += row[class];
        bin.observed += f64::from(label as usize == class);
        bin.rows += 1;
    }
    bins.retain(|bin| bin.rows > 0);
    for bin in &mut bins {
        bin.predicted /= f64::from(bin.rows);
        bin.observed /= f64::from(bin.rows);
    }
    Evaluation { on_holdout, confusion, calibration: bins, scatter: None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_rows_worked_by_hand() {
        let evaluation = of_classes(
            &[1, 0, 0],
            &ndarray::array![[0.25, 0.75], [0.25, 0.75], [1.0, 0.0]],
            &Decision::default(),
            false,
        );
        assert_eq!(evaluation.confusion, [[1, 1], [0, 1]]);
        let bin = |predicted, observed, rows| CalibrationBin { predicted, observed, rows };
        assert_eq!(evaluation.calibration, [bin(0.0, 0.0, 1), bin(0.75, 0.5, 2)]);
    }
}
