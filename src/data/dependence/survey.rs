//! Running the checks for dependent rows, and the effective sample size of such rows.

use rand::seq::SliceRandom;

use super::agreement::{Labels, Suspect, neighbours, shuffled_within_ties};
use super::copies::Copies;
use super::{entities, order};
use crate::data::dataset::Dataset;
use crate::data::roles::Roles;
use crate::data::split::Key;
use crate::support::seed;

/// Every column is sorted, so a sample of this size bounds the cost.
const SAMPLED_ROWS: std::ops::RangeInclusive<usize> = 500..=20_000;
const SAMPLED_CELLS: usize = 300_000;

/// What the split plan does not already guard against, each with the flag that would.
pub(crate) fn warnings(dataset: &Dataset, suspects: &[Suspect], roles: &Roles) -> Vec<String> {
    let (labels, copies) = (Labels::of(dataset), Copies::of(dataset));
    let copied = copies.warning(dataset, &labels);
    // Copies would make every column look like an entity.
    let mut rows = if copied.is_some() { copies.originals.clone() } else { Vec::from_iter(0..dataset.rows() as u32) };
    let most_rows = (SAMPLED_CELLS / suspects.len().max(1)).clamp(*SAMPLED_ROWS.start(), *SAMPLED_ROWS.end());
    let sample = rows.partial_shuffle(&mut seed::rng(0), most_rows).0;

    let mut warnings = Vec::new();
    warnings.extend(copied.filter(|_| !copies.are_kept_together(&dataset.plan)));
    if roles.group_by.is_none() {
        warnings.extend(entities::warning(suspects, sample, &labels));
    }
    if roles.order_by.is_none() {
        let is_apart = |a: u32, b: u32| {
            dataset.plan.groups.as_ref().is_none_or(|key| key.values[a as usize] != key.values[b as usize])
        };
        warnings.extend(order::warning(suspects, sample, &labels, dataset.label_rows().len(), &is_apart));
    }
    warnings
}

impl Dataset {
    /// How many independent, equally weighted rows would say as much about the labels as `rows` do.
    pub(crate) fn effective_rows(&self, rows: &[u32]) -> f64 {
        let labels = Labels::of(self);
        let sorted =
            |key: &Key| shuffled_within_ties(rows.iter().map(|&row| (key.values[row as usize].into(), row)).collect());
        let total: f64 = rows.iter().map(|&row| self.weight(row)).sum();
        // Kish's effective size for weights, then his design effect for groups.
        let mut effective = total * total / rows.iter().map(|&row| self.weight(row).powi(2)).sum::<f64>();
        if let Some(sorted) = self.plan.groups.as_ref().map(sorted) {
            let size = sorted.chunk_by(|a, b| a.0 == b.0).map(|group| group.len().pow(2)).sum::<usize>() as f64
                / rows.len() as f64;
            effective /=
                1.0 + (size - 1.0) * labels.agreement(neighbours(&sorted, |a, b| a == b)).correlation().max(0.0);
        }
        // The effective size of an AR(1) series with autocorrelation r is n (1 - r) / (1 + r).
        if let Some(sorted) = self.plan.times.as_ref().map(sorted) {
            let correlation = labels.autocorrelation(&sorted).max(0.0);
            effective *= (1.0 - correlation) / (1.0 + correlation);
        }
        effective
    }
}
