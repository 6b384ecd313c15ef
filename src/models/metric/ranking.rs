//! How well one class's probabilities rank its rows above the others.

use ndarray::ArrayView1;

use super::truth::Truth;

/// For each distinct probability, from the lowest, the weight of the class's rows and that of the others.
pub(super) struct Ranking(Vec<(f64, f64)>);

impl Ranking {
    pub(super) fn of(class: usize, truth: &Truth, probabilities: ArrayView1<f64>) -> Self {
        let mut rows: Vec<(f64, (usize, f64))> = probabilities.iter().copied().zip(truth.rows()).collect();
        rows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let weights = |tied: &[(f64, (usize, f64))]| {
            let of = |is_positive| {
                tied.iter().filter(|(_, row)| (row.0 == class) == is_positive).map(|(_, row)| row.1).sum()
            };
            (of(true), of(false))
        };
        Self(rows.chunk_by(|a, b| a.0 == b.0).map(weights).collect())
    }

    fn positives(&self) -> f64 {
        self.0.iter().map(|(positives, _)| positives).sum()
    }

    /// The share of pairs of a positive and a negative that are in order; ties count half. None with no such pair.
    pub(super) fn roc_area(&self) -> Option<f64> {
        let (mut negatives_below, mut pairs_in_order) = (0.0, 0.0);
        for (positives, negatives) in &self.0 {
            pairs_in_order += positives * (negatives_below + negatives / 2.0);
            negatives_below += negatives;
        }
        let pairs = self.positives() * negatives_below;
        (pairs > 0.0).then(|| pairs_in_order / pairs)
    }

    /// The mean, over the positives, of the precision of flagging all rows at or above each. None with no positive.
    pub(super) fn average_precision(&self) -> Option<f64> {
        let (mut found, mut flagged, mut sum) = (0.0, 0.0, 0.0);
        for (positives, negatives) in self.0.iter().rev() {
            found += positives;
            flagged += positives + negatives;
            sum += positives * found / flagged;
        }
        (found > 0.0).then(|| sum / found)
    }
}
