//! The decision rule: how probabilities become a class, with a prior correction that suits the metric.

use ndarray::{Array, Array2, ArrayView, ArrayView1, Dimension};

use crate::models::{Metric, Truth, most_probable};

/// The prior corrections that are tried. Small ones suit models whose probabilities stay near the middle.
const PRIOR_CORRECTIONS: [f64; 15] = [0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.5];

/// A factor for each class: the prediction is the class whose probability times its factor is largest. With no factors
/// it is the most probable class.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Decision(pub(crate) Vec<f64>);

impl Decision {
    /// The rule that predicts the class with the largest probability / share^`correction`. A class with no rows is
    /// never predicted.
    pub(super) fn prior_corrected(shares: &[f64], correction: f64) -> Self {
        Self(shares.iter().map(|&share| if share > 0.0 { share.powf(-correction) } else { 0.0 }).collect())
    }

    /// The rule whose prior correction scores best on rows that the model did not learn from. A correction is penalised
    /// by three standard errors for each unit of distance from the `usual` one, since a few rows of a rare class would
    /// otherwise decide.
    pub(super) fn tuned(
        metric: Metric,
        usual: f64,
        shares: &[f64],
        truth: &Truth,
        probabilities: &Array2<f64>,
    ) -> Self {
        let mut class_rows = vec![0.0; shares.len()];
        for &label in &truth.labels {
            class_rows[label as usize] += 1.0;
        }
        if class_rows.iter().filter(|&&rows| rows > 0.0).count() < 2 {
            return Self::prior_corrected(shares, usual);
        }
        let error = 3.0 * metric.standard_error(&class_rows).unwrap_or(0.0);
        let penalised_score = |correction: f64| {
            Self::prior_corrected(shares, correction).score(metric, truth, probabilities)
                - error * (correction - usual).abs()
        };
        let best = PRIOR_CORRECTIONS
            .map(|correction| (penalised_score(correction), correction))
            .into_iter()
            .max_by(|a, b| a.0.total_cmp(&b.0));
        Self::prior_corrected(shares, best.map_or(usual, |(_, correction)| correction))
    }

    /// The predicted class, which in a tie is the first.
    pub(crate) fn class_of(&self, probabilities: ArrayView1<f64>) -> usize {
        most_probable(self.weighed(probabilities).view())
    }

    /// The score under this rule. The factors affect only metrics of predicted classes, which read nothing but the
    /// position of each row's largest entry.
    pub(super) fn score(&self, metric: Metric, truth: &Truth, probabilities: &Array2<f64>) -> f64 {
        if self.0.is_empty() || metric.usual_prior_correction().is_none() {
            return metric.score(truth, probabilities);
        }
        metric.score(truth, &self.weighed(probabilities.view()))
    }

    /// One row of probabilities, or several, times the factors.
    pub(super) fn weighed<D: Dimension>(&self, probabilities: ArrayView<f64, D>) -> Array<f64, D> {
        let mut weighed = probabilities.to_owned();
        if !self.0.is_empty() {
            weighed *= &ArrayView1::from(&self.0);
        }
        weighed
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_full_prior_correction_predicts_a_class_once_it_is_likelier_than_its_share() {
        let decision = Decision::prior_corrected(&[0.9, 0.1], 1.0);
        assert_eq!([0.09, 0.11].map(|rare| decision.class_of(array![1.0 - rare, rare].view())), [0, 1]);
    }

    #[test]
    fn timid_probabilities_get_the_small_prior_correction_that_parts_them() {
        // The rare class gets 0.48 and the other 0.45, so the odds must be multiplied by between 1.08 and 1.22.
        let labels: Vec<u32> = (0..200).map(|row| u32::from(row % 10 == 0)).collect();
        let rare = |row: usize| if labels[row] == 1 { 0.48 } else { 0.45 };
        let probabilities =
            Array2::from_shape_fn((200, 2), |(row, class)| if class == 1 { rare(row) } else { 1.0 - rare(row) });
        let (metric, truth) = (Metric::BalancedAccuracy, Truth::of(&labels));
        assert_eq!(
            Decision::tuned(metric, 1.0, &[0.9, 0.1], &truth, &probabilities).score(metric, &truth, &probabilities),
            1.0
        );
    }
}
