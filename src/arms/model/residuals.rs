//! How far predictions miss, from rows that the model did not learn from: split conformal prediction.
//!
//! Errors often grow with the prediction, so each is measured in units of the typical error at its level. One quantile
//! of those ratios then serves all levels, and covers the share of rows that was asked for.

const MOST_LEVELS: usize = 10;
const FEWEST_ROWS_IN_LEVEL: usize = 100;
/// A level's typical error is at least this share of the overall one, so that a few exact predictions cannot shrink its
/// intervals to points.
const LEAST_SHARE: f64 = 0.1;
/// This many ratios are enough for any coverage up to 0.9995.
pub(super) const MOST_RATIOS: usize = 2000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Residuals {
    /// Predictions, ascending, each with the typical size of the errors around it.
    pub(crate) typical: Vec<[f64; 2]>,
    /// Each absolute error divided by the typical error at its prediction, ascending.
    pub(crate) ratios: Vec<f64>,
    /// No interval reaches below 0 if no target did.
    pub(crate) is_never_negative: bool,
}

impl Residuals {
    /// Measures the errors of the `predicted` numbers, of which there must be at least one.
    pub(crate) fn new(actual: &[f64], predicted: impl Iterator<Item = f64>, is_never_negative: bool) -> Self {
        let mut rows: Vec<[f64; 2]> =
            predicted.zip(actual).map(|(predicted, actual)| [predicted, (actual - predicted).abs()]).collect();
        // A stable sort, so that rows with one prediction are not ordered by their error.
        rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mean_error = |rows: &[[f64; 2]]| rows.iter().map(|row| row[1]).sum::<f64>() / rows.len() as f64;
        let least = (LEAST_SHARE * mean_error(&rows)).max(f64::MIN_POSITIVE);
        let levels = (rows.len() / FEWEST_ROWS_IN_LEVEL).clamp(1, MOST_LEVELS);
        let level = |rows: &[[f64; 2]]| [rows[rows.len() / 2][0], mean_error(rows).max(least)];
        let typical = rows.chunks(rows.len().div_ceil(levels)).map(level).collect();

        let mut residuals = Self { typical, ratios: Vec::new(), is_never_negative };
        let mut ratios: Vec<f64> =
            rows.iter().map(|&[predicted, error]| error / residuals.typical_at(predicted)).collect();
        ratios.sort_unstable_by(f64::total_cmp);
        let kept = ratios.len().min(MOST_RATIOS);
        residuals.ratios = (1..=kept).map(|rank| ratios[rank * ratios.len() / kept - 1]).collect();
        residuals
    }

    /// The typical error at a prediction: interpolated linearly between levels, and constant beyond the outermost.
    fn typical_at(&self, prediction: f64) -> f64 {
        let above = self.typical.partition_point(|level| level[0] <= prediction);
        match (above.checked_sub(1).map(|below| self.typical[below]), self.typical.get(above).copied()) {
            (Some([from, low]), Some([to, high])) => low + (high - low) * ((prediction - from) / (to - from)),
            (below, above) => below.or(above).map_or(0.0, |level| level[1]),
        }
    }

    /// The ratio that covers this share of new rows. None if there were too few rows to tell.
    pub(super) fn ratio_for(&self, coverage: f64) -> Option<f64> {
        let rank = (coverage * (self.ratios.len() + 1) as f64 - 1e-9).ceil() as usize;
        self.ratios.get(rank.max(1) - 1).copied()
    }

    pub(super) fn around(&self, prediction: f64, ratio: f64) -> [f64; 2] {
        let reach = ratio * self.typical_at(prediction);
        let floor = if self.is_never_negative { prediction.min(0.0) } else { f64::NEG_INFINITY };
        [(prediction - reach).max(floor), prediction + reach]
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng as _;

    use super::*;

    #[test]
    fn nine_errors_give_a_ninety_percent_interval_by_the_largest_and_no_wider_one() {
        let actual = [11.0, 8.0, 13.0, 6.0, 15.0, 4.0, 17.0, 2.0, 19.0];
        let residuals = Residuals::new(&actual, std::iter::repeat(10.0), true);
        assert_eq!(residuals.around(5.0, residuals.ratio_for(0.9).unwrap()), [0.0, 14.0]);
        assert_eq!(residuals.ratio_for(0.91), None);
    }

    #[test]
    fn errors_that_grow_with_the_prediction_are_covered_at_both_ends() {
        let mut rng = crate::support::seed::rng(1);
        let predicted: Vec<f64> = (0..20_000).map(|_| rng.gen_range(1.0..100.0)).collect();
        let actual: Vec<f64> = predicted.iter().map(|predicted| predicted * rng.gen_range(0.5..1.5)).collect();
        let residuals = Residuals::new(&actual, predicted.into_iter(), true);
        // Nine errors in ten are within 45% of the prediction.
        for prediction in [10.0, 90.0] {
            let [_, upper] = residuals.around(prediction, residuals.ratio_for(0.9).unwrap());
            assert!((upper / prediction - 1.45).abs() < 0.02, "{upper}");
        }
    }
}
