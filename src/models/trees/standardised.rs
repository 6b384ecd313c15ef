//! Numbers as trees learn them: in single precision, without the user's offset and units.
//!
//! They are measured from their median, so an outlier costs the others no precision. Targets that differ only in their
//! units become the same numbers, and so get the same trees.

use super::sum::TreeSum;
use super::tree::Tree;

pub(in crate::models) struct Standardised {
    /// The standardised targets, which lie between -1 and 1.
    pub(in crate::models) values: Vec<f32>,
    /// The lowest and highest target.
    pub(in crate::models) range: [f64; 2],
    pub(in crate::models) median: f64,
    pub(in crate::models) unit: f64,
}

impl Standardised {
    /// Standardises the targets, of which there must be at least one.
    pub(in crate::models) fn new(targets: &[f64]) -> Self {
        let median = *targets.to_vec().select_nth_unstable_by(targets.len() / 2, f64::total_cmp).1;
        let lowest = targets.iter().copied().fold(median, f64::min);
        let highest = targets.iter().copied().fold(median, f64::max);
        let unit = (highest - median).max(median - lowest);
        let value = |target: &f64| if unit > 0.0 { ((target - median) / unit) as f32 } else { 0.0 };
        Self { values: targets.iter().map(value).collect(), range: [lowest, highest], median, unit }
    }

    /// The model that adds up trees which were fitted to `values`, from a `start` in the same units.
    pub(super) fn sum_of(&self, start: f32, trees: Vec<Tree<f32>>) -> TreeSum {
        TreeSum { base: self.median + self.unit * f64::from(start), factor: self.unit, bounds: None, trees }
    }

    /// The model that averages trees which were fitted to `values`.
    pub(super) fn mean_of(&self, trees: Vec<Tree<f32>>) -> TreeSum {
        TreeSum { base: self.median, factor: self.unit / trees.len() as f64, bounds: Some(self.range), trees }
    }
}
