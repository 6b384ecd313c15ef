//! What the report draws of predictions on unseen rows: a confusion matrix and a calibration curve, or a scatter.

use ndarray::Array2;

use crate::arms::model::{Decision, Tested};
use crate::store::charts::{CalibrationBin, Evaluation, Scatter};

const BINS: usize = 10;
const MOST_POINTS: usize = 600;

pub(super) fn evaluate(tested: &Tested, on_holdout: bool) -> Evaluation {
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
