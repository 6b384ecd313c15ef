//! From a score for each class to probabilities: the softmax of one slope times the scores, plus an offset for each.
//!
//! Both are fitted to rows that the scores did not learn from, as in Platt scaling.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::models::training::weight_at;

const STEPS: usize = 25;
const MOST_SLOPE: f64 = 1000.0;
/// Each class gets this much of a row spread over all rows' labels, so that a few rows, all right, give no certainty.
const DOUBT: f64 = 0.1;

pub(super) struct Link {
    pub(super) slope: f64,
    pub(super) offsets: Array1<f64>,
}

impl Link {
    /// `shares` are the classes' shares of the training rows, and scores are 0 for a row of which nothing is known.
    pub(super) fn fit(scores: ArrayView2<f32>, labels: &[u32], weights: Option<&[f32]>, shares: &[f64]) -> Self {
        let mut link = Self { slope: 1.0, offsets: shares.iter().map(|share| share.ln()).collect() };
        if labels.is_empty() {
            return link;
        }
        let scores = scores.mapv(f64::from);
        let mut weights = Array1::from_shape_fn(labels.len(), |at| weight_at(weights, at));
        weights /= weights.sum();
        let doubt = DOUBT / (labels.len() as f64 + DOUBT * shares.len() as f64);
        let mut wanted = Array2::from_elem(scores.dim(), doubt);
        for (mut row, &label) in wanted.rows_mut().into_iter().zip(labels) {
            row[label as usize] += 1.0 - doubt * shares.len() as f64;
        }
        // A class that these few rows lack must not be ruled out.
        let prior = Array1::from(shares.to_vec()) / labels.len() as f64;
        let wanted_shares = weights.dot(&wanted) + &prior;
        let wanted_score = weights.dot(&(&wanted * &scores).sum_axis(Axis(1)));

        for _ in 0..STEPS {
            let probabilities = link.probabilities(&scores);
            let means = (&probabilities * &scores).sum_axis(Axis(1));
            let variances = (&probabilities * &scores * &scores).sum_axis(Axis(1)) - &means * &means;
            let step = (wanted_score - weights.dot(&means)) / weights.dot(&variances).max(1e-12);
            link.slope += step.clamp(-0.3 * link.slope, link.slope).min(MOST_SLOPE - link.slope);
            let shares = weights.dot(&link.probabilities(&scores)) + &prior;
            link.offsets += &(&wanted_shares / &shares).mapv_into(f64::ln);
        }
        link
    }

    fn probabilities(&self, scores: &Array2<f64>) -> Array2<f64> {
        let mut odds = scores * self.slope + &self.offsets;
        for mut row in odds.rows_mut() {
            let highest = row.fold(f64::MIN, |highest, &score| score.max(highest));
            row.mapv_inplace(|score| (score - highest).exp());
            row /= row.sum();
        }
        odds
    }
}
