//! Noticing that a column of new rows is not what it was in training.

use serde::{Deserialize, Serialize};

use super::error::DataError;
use super::tallies::{DistinctTexts, MergedWarnings};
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

    /// How far the number lies beyond training's range, which is negative within it.
    fn beyond(&self, number: f64) -> f64 {
        self.range.map_or(f64::NEG_INFINITY, |[low, high]| (low - number).max(number - high))
    }
}

/// A column as new rows show it, over any number of batches.
#[derive(Clone, Default)]
pub(super) struct Observed {
    rows: usize,
    missing: usize,
    /// How many numbers lie far outside training's range, and the farthest.
    far: usize,
    farthest: Option<f64>,
    /// How many cells were not of training's type, and the error that names the first.
    strays: Option<(usize, DataError)>,
    pub(super) unseen_levels: DistinctTexts,
    pub(super) warnings: MergedWarnings,
    pub(super) code_parts: Vec<Observed>,
}

impl Observed {
    pub(super) fn count_missing(&mut self, values: &Values) {
        self.rows += values.rows();
        self.missing += values.missing_count();
    }

    pub(super) fn count_strays(&mut self, (count, error): &(usize, DataError)) {
        self.strays.get_or_insert_with(|| (0, error.clone())).0 += count;
    }

    pub(super) fn count_far(&mut self, seen: &Seen, values: &Values) {
        let (Values::Numbers(numbers), Some([low, high])) = (values, seen.range) else { return };
        // Amounts that are far too small all lie near 0, which may be well within one width of the range.
        let is_far = |&&number: &&f64| seen.beyond(number) > high - low || (number > 0.0 && number < low / 10.0);
        for &number in numbers.iter().filter(is_far) {
            self.far += 1;
            if self.farthest.is_none_or(|farthest| seen.beyond(number) >= seen.beyond(farthest)) {
                self.farthest = Some(number);
            }
        }
    }

    /// What was odd about the column, or an error if most of its cells were not of training's type.
    pub(super) fn finish(
        mut self,
        name: &str,
        seen: &Seen,
        in_words: impl Fn(f64) -> String,
    ) -> Result<Vec<String>, DataError> {
        if let Some((_, error)) = self.strays.take().filter(|(count, _)| *count > self.rows - self.missing) {
            return Err(error);
        }
        let emptiness = self.emptiness(seen);
        if emptiness.is_some() {
            self.unseen_levels.remove("");
        }
        let unseen = self.unseen_levels.list();
        let unseen = unseen.map(|list| format!("has values that training never saw, which count as rare ones: {list}"));
        let remarks = unseen.into_iter().chain(emptiness.or_else(|| self.excursion(seen, in_words)));
        Ok(self.warnings.finish().into_iter().chain(remarks.map(|remark| format!("{name:?} {remark}"))).collect())
    }

    /// A warning, to follow the column's name, if far more of its values are missing than chance explains after training.
    fn emptiness(&self, seen: &Seen) -> Option<String> {
        let Self { missing, rows, .. } = *self;
        let is_empty = missing == rows || (10 * missing >= 9 * rows && seen.missing_share < 0.5);
        (is_empty && seen.missing_share.powf(missing as f64) < 0.05).then(|| {
            format!("is now empty in {missing} of {rows} rows, which training did not see; predictions go without it")
        })
    }

    /// A warning, to follow the column's name, if its numbers lie far outside training's range. A change of unit or of
    /// decimal mark does that.
    fn excursion(&self, seen: &Seen, in_words: impl Fn(f64) -> String) -> Option<String> {
        let (Self { far, rows, missing, .. }, farthest, [low, high]) = (self, self.farthest?, seen.range?);
        let many = *far as f64 >= FAR_SHARE * (rows - missing) as f64;
        (many || seen.beyond(farthest) > ABSURD_WIDTHS * (high - low)).then(|| {
            let [low, high, farthest] = [low, high, farthest].map(&in_words);
            format!(
                "lies far outside its training range of {low} to {high} in {far} of {rows} rows, as at {farthest}; \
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

    /// Each value is a batch of its own.
    fn warning(seen: &Seen, values: &[f64]) -> Option<String> {
        let mut observed = Observed::default();
        for batch in values.chunks(1).map(numbers) {
            observed.count_missing(&batch);
            observed.count_far(seen, &batch);
        }
        observed.finish("x", seen, |number| number.to_string()).unwrap().pop()
    }

    #[test]
    fn missing_values_are_remarked_on_only_beyond_what_training_had() {
        let often_empty = Seen::of(&numbers(&[1.0, MISSING, 3.0, MISSING]));
        assert_eq!(warning(&often_empty, &[MISSING; 2]), None);
        assert!(warning(&often_empty, &[MISSING; 10]).is_some());
        assert_eq!(warning(&Seen::default(), &[]), None);
    }

    #[test]
    fn another_unit_is_remarked_on_and_a_new_record_is_not() {
        let seen = Seen::of(&numbers(&[500.0, 9000.0]));
        let remark = |values: &[f64]| warning(&seen, values);
        assert_eq!(remark(&[400.0, 12_000.0, MISSING, 0.0]), None);
        assert!(remark(&[5.2, 902.0]).unwrap().contains("500 to 9000 in 1 of 2 rows, as at 5.2"));
        assert!(remark(&[vec![700.0; 99], vec![999_999.0]].concat()).is_some());
    }
}
