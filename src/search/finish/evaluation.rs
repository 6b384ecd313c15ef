//! A confusion matrix and a calibration curve from probabilities on unseen rows.

use ndarray::Array2;

use crate::arms::model::Decision;
use crate::store::result::{CalibrationBin, Evaluation};

const BINS: usize = 10;

pub(super) fn evaluate(
    labels: &[u32],
    probabilities: &Array2<f64>,
    decision: &Decision,
    on_holdout: bool,
) -> Evaluation {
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
    Evaluation { on_holdout, confusion, calibration: bins }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_rows_worked_by_hand() {
        let evaluation =
            evaluate(&[1, 0, 0], &ndarray::array![[0.25, 0.75], [0.25, 0.75], [1.0, 0.0]], &Decision::default(), false);
        assert_eq!(evaluation.confusion, [[1, 1], [0, 1]]);
        let bin = |predicted, observed, rows| CalibrationBin { predicted, observed, rows };
        assert_eq!(evaluation.calibration, [bin(0.0, 0.0, 1), bin(0.75, 0.5, 2)]);
    }
}
