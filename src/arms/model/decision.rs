//! The decision rule: how probabilities become a class, with a prior correction that suits the metric.

use ndarray::{Array, Array2, ArrayView, ArrayView1, Dimension};
use rustc_hash::FxHashMap;

use crate::models::{Metric, Truth, most_probable};

/// The prior corrections that are tried. Small ones suit models whose probabilities stay near the middle.
const PRIOR_CORRECTIONS: [f64; 15] = [0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.5];
/// The shifts of a class's log odds that are tried for a custom metric. The largest suit a class of 1 row in 150.
const SHIFTS: [f64; 17] = [-5.0, -3.8, -2.8, -2.0, -1.4, -0.9, -0.5, -0.2, 0.0, 0.2, 0.5, 0.9, 1.4, 2.0, 2.8, 3.8, 5.0];
/// With more classes than this, a shift for each would take too many scores, and would mostly fit noise.
const MOST_SHIFTED_CLASSES: usize = 5;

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

    /// The rule with the least `loss`, for a metric whose form is unknown. It may price classes by other things than
    /// their shares, so after the rare ones have been shifted against the common ones, each is shifted on its own.
    pub(super) fn searched(
        shares: &[f64],
        probabilities: &Array2<f64>,
        loss: impl Fn(&Self) -> f64,
        is_late: &dyn Fn() -> bool,
    ) -> Self {
        let alone = |class| Vec::from_iter((0..shares.len()).map(|own| f64::from(own == class)));
        let commonest = shares.iter().copied().fold(0.0, f64::max);
        let rarity =
            Vec::from_iter(shares.iter().map(|&share| if share > 0.0 { (commonest / share).ln() } else { 0.0 }));
        let highest = rarity.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let by_rarity = Vec::from_iter(rarity.iter().map(|rarity| rarity / highest));
        let directions = match shares.len() {
            2 => vec![alone(1)],
            ..=MOST_SHIFTED_CLASSES => [by_rarity].into_iter().chain((0..shares.len()).map(alone)).collect(),
            _ => vec![by_rarity],
        };
        let mut rule = Self::prior_corrected(shares, 0.0);
        // Many rules predict alike, and need only one score.
        let mut known = FxHashMap::default();
        for direction in directions {
            let rules = SHIFTS.map(|shift| rule.shifted(&direction, shift));
            let mut losses = Vec::new();
            for shifted in &rules {
                if is_late() {
                    return rule;
                }
                let classes =
                    Vec::from_iter(shifted.weighed(probabilities.view()).rows().into_iter().map(most_probable));
                losses.push(*known.entry(classes).or_insert_with(|| loss(shifted)));
            }
            rule = rules[best_shift(&losses)].clone();
        }
        rule
    }

    /// The most losses that [`Self::searched`] asks for.
    pub(super) fn scores_in_search(classes: usize) -> usize {
        SHIFTS.len() * if (3..=MOST_SHIFTED_CLASSES).contains(&classes) { 1 + classes } else { 1 }
    }

    fn shifted(&self, direction: &[f64], shift: f64) -> Self {
        Self(self.0.iter().zip(direction).map(|(factor, part)| factor * (shift * part).exp()).collect())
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

/// The place of the best of [`SHIFTS`], given the loss of each. It must improve on no shift, and its neighbours count
/// too, so that one lucky row does not decide. A tie goes to the smaller shift.
fn best_shift(losses: &[f64]) -> usize {
    let (none, last) = (losses.len() / 2, losses.len() - 1);
    let smoothed = |at: usize| losses[at.saturating_sub(1)] + 2.0 * losses[at] + losses[(at + 1).min(last)];
    let improving = (0..=last).filter(|&at| at == none || losses[at] < losses[none]);
    let order =
        |&a: &usize, &b: &usize| smoothed(a).total_cmp(&smoothed(b)).then(a.abs_diff(none).cmp(&b.abs_diff(none)));
    improving.min_by(order).unwrap_or(none)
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
    fn a_searched_rule_finds_the_threshold_that_the_costs_imply() {
        // If a miss costs 7.4 false alarms, the best rule multiplies the odds by 7.4, which is e².
        let chance = |row: usize| (row as f64 + 0.5) / 1000.0;
        let probabilities = Array2::from_shape_fn((1000, 2), |(row, class)| [1.0 - chance(row), chance(row)][class]);
        let cost = |rule: &Decision| {
            let of_row = |row| [7.4 * chance(row), 1.0 - chance(row)][rule.class_of(probabilities.row(row))];
            (0..1000).map(of_row).sum()
        };
        assert_eq!(Decision::searched(&[0.5, 0.5], &probabilities, cost, &|| false).0, [1.0, 2.0_f64.exp()]);
        assert_eq!(Decision::searched(&[0.5, 0.5], &probabilities, cost, &|| true).0, [1.0, 1.0]);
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
