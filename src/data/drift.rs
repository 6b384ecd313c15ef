//! Noticing that a column of new rows is not what it was in training.

use serde::{Deserialize, Serialize};

use super::values::Values;

/// A column is worth a warning if this share of its values are far outside training's range.
const FAR_SHARE: f64 = 0.1;
/// A single value is worth a warning if it lies this many widths of the range beyond it.
const ABSURD_WIDTHS: f64 = 10.0;

/// A column as training saw it. The default, for a model that does not say, has no missing values and any range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Seen {
    pub(crate) missing_share: f64,
    /// The lowest and highest number.
    pub(crate) range: Option<[f64; 2]>,
    /// Whether it held whole numbers only.
    pub(crate) whole: bool,
}

impl Seen {
    pub(super) fn of(values: &Values) -> Self {
        let missing_share = values.missing_count() as f64 / values.rows().max(1) as f64;
        let Values::Numbers(numbers) = values else {
            return Self { missing_share, ..Self::default() };
        };
        let filled = || numbers.iter().copied().filter(|number| !number.is_nan());
        let range = filled().reduce(f64::min).zip(filled().reduce(f64::max)).map(<[f64; 2]>::from);
        Self { missing_share, range, whole: filled().all(|number| number.fract() == 0.0) }
    }

    /// A warning, to follow the column's name, if far more of its values are missing than chance explains after training.
    pub(super) fn emptiness(&self, values: &Values) -> Option<String> {
        let (missing, rows) = (values.missing_count(), values.rows());
        let is_empty = missing == rows || (10 * missing >= 9 * rows && self.missing_share < 0.5);
        (is_empty && self.missing_share.powf(missing as f64) < 0.05).then(|| {
            format!("is now empty in {missing} of {rows} rows, which training did not see; predictions go without it")
        })
    }

    /// A warning, to follow the column's name, if its numbers lie far outside training's range. A change of unit or of
    /// decimal mark does that.
    pub(super) fn excursion(&self, values: &Values, in_words: impl Fn(f64) -> String) -> Option<String> {
        let (Values::Numbers(numbers), Some([low, high])) = (values, self.range) else {
            return None;
        };
        let beyond = |number: f64| (low - number).max(number - high);
        // Amounts that are far too small all lie near 0, which may be well within one width of the range.
        let is_far = |&number: &f64| beyond(number) > high - low || (number > 0.0 && number < low / 10.0);
        let far: Vec<f64> = numbers.iter().copied().filter(is_far).collect();
        let farthest = far.iter().copied().max_by(|a, b| beyond(*a).total_cmp(&beyond(*b)))?;
        let many = far.len() as f64 >= FAR_SHARE * (numbers.len() - values.missing_count()) as f64;
        (many || beyond(farthest) > ABSURD_WIDTHS * (high - low)).then(|| {
            let [low, high, farthest] = [low, high, farthest].map(&in_words);
            let (count, rows) = (far.len(), numbers.len());
            format!(
                "lies far outside its training range of {low} to {high} in {count} of {rows} rows, as at {farthest}; \
                 check its unit and spelling, or train again"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MISSING: f64 = f64::NAN;

    fn numbers(values: &[f64]) -> Values {
        Values::Numbers(values.to_vec())
    }

    #[test]
    fn missing_values_are_remarked_on_only_beyond_what_training_had() {
        let often_empty = Seen::of(&numbers(&[1.0, MISSING, 3.0, MISSING]));
        assert_eq!(often_empty.emptiness(&numbers(&[MISSING; 2])), None);
        assert!(often_empty.emptiness(&numbers(&[MISSING; 10])).is_some());
        assert_eq!(Seen::default().emptiness(&numbers(&[])), None);
    }

    #[test]
    fn another_unit_is_remarked_on_and_a_new_record_is_not() {
        let seen = Seen::of(&numbers(&[500.0, 9000.0]));
        let remark = |values: &[f64]| seen.excursion(&numbers(values), |number| number.to_string());
        assert_eq!(remark(&[400.0, 12_000.0, MISSING, 0.0]), None);
        assert!(remark(&[5.2, 902.0]).unwrap().contains("500 to 9000 in 1 of 2 rows, as at 5.2"));
        assert!(remark(&[vec![700.0; 99], vec![999_999.0]].concat()).is_some());
    }
}
