//! What the test of the winner or the blend on unseen rows adds to the result and the model.

use super::evaluation::evaluate;
use crate::arms::model::{ModelArms, Residuals, Tested};
use crate::data::Task;
use crate::store::result::{Holdout, RunResult, by_name};

pub(super) fn report_test(
    models: &ModelArms,
    tested: &Tested,
    cut_short: bool,
    is_drawn: bool,
    result: &mut RunResult,
) {
    let Tested { truth, training_rows, .. } = tested;
    let on_holdout = models.holdout_rows() > 0;
    result.evaluation = is_drawn.then(|| evaluate(tested, on_holdout));
    report_metrics(tested, result);
    if on_holdout {
        let score = models.score(tested);
        result.holdout = Some(Holdout { rows: truth.len(), score, guess: models.holdout_guess() });
        let subject = "the model tested on held-out rows";
        result.warnings.extend(shortfall(subject, *training_rows, models.open_rows(), cut_short));
    }
}

pub(super) fn report_metrics(tested: &Tested, result: &mut RunResult) {
    result.metrics = Some(by_name(&tested.metrics()));
    result.metrics_rows = Some(tested.truth.len());
}

pub(super) fn residuals(models: &ModelArms, tested: &Tested) -> Option<Residuals> {
    let [lowest, _] = models.dataset.range();
    let is_usable =
        models.dataset.task() == Task::Regression && tested.truth.len() > 0 && tested.predictions.sum().is_finite();
    is_usable.then(|| Residuals::new(&tested.truth.numbers, tested.predictions.iter().copied(), lowest >= 0.0))
}

pub(super) fn shortfall(subject: &str, rows: usize, all_rows: usize, cut_short: bool) -> Option<String> {
    let mut limits = Vec::from_iter((rows < all_rows).then(|| format!("learned from {rows} of the {all_rows} rows")));
    limits.extend(cut_short.then(|| "may have been hurried, or stopped before its last tree or iteration".to_owned()));
    (!limits.is_empty())
        .then(|| format!("for lack of time {subject} {}; a larger --budget avoids that", limits.join(" and ")))
}
