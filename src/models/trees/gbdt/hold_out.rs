//! The rows on which early stopping validates. They are named by their positions among the training rows.

use crate::models::targets::Labelled;
use crate::models::training::class_counts;
use crate::models::trees::draw::below;
use crate::support::seed::Rng;

/// The rows to fit and the rows to validate on. Every class keeps a row to fit.
pub(in crate::models) fn at_random(strata: Labelled, fraction: f64, rng: &mut Rng) -> (Vec<u32>, Vec<u32>) {
    let mut to_come = class_counts(strata.labels, strata.classes);
    let mut wanted: Vec<usize> =
        to_come.iter().map(|&count| ((count as f64 * fraction).round() as usize).min(count - 1)).collect();
    let mut fitted = Vec::new();
    let mut held = Vec::new();
    for (&label, at) in strata.labels.iter().zip(0..) {
        let class = label as usize;
        if below(rng, to_come[class]) < wanted[class] {
            wanted[class] -= 1;
            held.push(at);
        } else {
            fitted.push(at);
        }
        to_come[class] -= 1;
    }
    (fitted, held)
}

/// The rows to fit and to validate on, as the caller marked them. A marked row is never fitted, even if that leaves its
/// class without a row. Such a row is not validated on either, since its loss could only rise and would stop the other
/// classes early.
pub(in crate::models) fn marked(strata: Labelled, marks: &[bool]) -> (Vec<u32>, Vec<u32>) {
    let (mut held, fitted): (Vec<u32>, Vec<u32>) = (0..marks.len() as u32).partition(|&at| marks[at as usize]);
    let mut is_fitted = vec![false; strata.classes];
    for &at in &fitted {
        is_fitted[strata.labels[at as usize] as usize] = true;
    }
    held.retain(|&at| is_fitted[strata.labels[at as usize] as usize]);
    (fitted, held)
}
