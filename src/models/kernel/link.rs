//! From a score for each class to probabilities: the softmax of one slope times the scores, plus an offset for each.
//!
//! Both are fitted to rows that the scores did not learn from, as in Platt scaling.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::models::training::weight_at;
use crate::models::trees::softmax;

const STEPS: usize = 25;
const MOST_SLOPE: f64 = 1000.0;
/// Label smoothing, in rows added to each class, so that a few rows that are all predicted right cannot give certainty.
const SMOOTHING: f64 = 0.1;

pub(super) struct Link {
    pub(super) slope: f64,
    pub(super) offsets: Array1<f64>,
}

impl Link {
    /// Fits the link by maximum likelihood. `shares` are the classes' shares of the training rows, which a row with
    /// scores of 0 starts from.
    pub(super) fn fit(scores: ArrayView2<f32>, labels: &[u32], weights: Option<&[f32]>, shares: &[f64]) -> Self {
        let mut link = Self { slope: 1.0, offsets: shares.iter().map(|share| share.ln()).collect() };
        if labels.is_empty() {
            return link;
        }
        let evidence = Evidence::new(scores, labels, weights, shares);
        for _ in 0..STEPS {
            link.improve_slope(&evidence);
            link.improve_offsets(&evidence);
        }
        link
    }

    /// A bounded Newton step towards the slope at which the expected score is the wanted one.
    fn improve_slope(&mut self, Evidence { scores, weights, wanted_score, .. }: &Evidence) {
        let weighted_scores = self.probabilities(scores) * scores;
        let means = weighted_scores.sum_axis(Axis(1));
        let variances = (&weighted_scores * scores).sum_axis(Axis(1)) - &means * &means;
        let step = (wanted_score - weights.dot(&means)) / weights.dot(&variances).max(1e-12);
        self.slope += step.clamp(-0.3 * self.slope, self.slope).min(MOST_SLOPE - self.slope);
    }

    /// Scales each class's odds by how far its predicted share is from the wanted one.
    fn improve_offsets(&mut self, evidence: &Evidence) {
        let shares = evidence.weights.dot(&self.probabilities(&evidence.scores)) + &evidence.prior;
        self.offsets += &(&evidence.wanted_shares / &shares).mapv_into(f64::ln);
    }

    fn probabilities(&self, scores: &Array2<f64>) -> Array2<f64> {
        let (mut odds, _) = (scores * self.slope + &self.offsets).into_raw_vec_and_offset();
        for row in odds.chunks_exact_mut(scores.ncols()) {
            softmax(row);
        }
        Array2::from_shape_vec(scores.dim(), odds).expect("there is a probability for each score")
    }
}

/// The rows that a link is fitted to. The maximum-likelihood link reproduces their mean score and their class shares.
struct Evidence {
    /// Each row's score for each class, stored row by row.
    scores: Array2<f64>,
    /// The rows' weights, which sum to 1.
    weights: Array1<f64>,
    /// A prior worth one row with the training shares, so that a class that is absent from these rows is not ruled out.
    prior: Array1<f64>,
    wanted_shares: Array1<f64>,
    /// The mean score of the right class.
    wanted_score: f64,
}

impl Evidence {
    fn new(scores: ArrayView2<f32>, labels: &[u32], weights: Option<&[f32]>, shares: &[f64]) -> Self {
        let scores = Array2::from_shape_fn(scores.dim(), |place| f64::from(scores[place]));
        let mut weights = Array1::from_shape_fn(labels.len(), |at| weight_at(weights, at));
        weights /= weights.sum();
        let targets = smoothed_labels(labels, shares.len());
        let prior = Array1::from(shares.to_vec()) / labels.len() as f64;
        let wanted_shares = weights.dot(&targets) + &prior;
        let wanted_score = weights.dot(&(&targets * &scores).sum_axis(Axis(1)));
        Self { scores, weights, prior, wanted_shares, wanted_score }
    }
}

/// The smoothed labels: for each row, nearly 1 for its class and a little for each other.
fn smoothed_labels(labels: &[u32], classes: usize) -> Array2<f64> {
    let smoothing = SMOOTHING / (labels.len() as f64 + SMOOTHING * classes as f64);
    let mut targets = Array2::from_elem((labels.len(), classes), smoothing);
    for (mut row, &label) in targets.rows_mut().into_iter().zip(labels) {
        row[label as usize] += 1.0 - smoothing * classes as f64;
    }
    targets
}
