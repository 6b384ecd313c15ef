//! The copy of the training rows that a fitted model keeps: one row after another.

use super::neighbour::{OnFound, Queries};
use super::search;
use crate::models::{Matrix, Training};
use crate::support::stop::Stop;

pub(super) fn copied(training: &Training<impl Copy>) -> Vec<f32> {
    training.rows.iter().flat_map(|&row| training.matrix.row(row as usize)).copied().collect()
}

/// Finds the `k` of `points` that are nearest to each of `rows`.
pub(super) fn nearest(points: &[f32], k: usize, matrix: &Matrix, rows: &[u32], found: OnFound) {
    let points: Vec<_> = points.chunks_exact(matrix.columns()).collect();
    let queries = Queries { matrix, rows, k, stop: &Stop::default() };
    search::nearest(queries, &points, found).expect("nothing stops this search, and its points have columns");
}

/// Whether points from a file are `rows` finite rows of these `columns`, each with a weight if any has.
pub(super) fn are_sound(points: &[f32], row_weights: Option<&[f32]>, rows: usize, columns: usize) -> bool {
    let is_weight = |weight: &f32| weight.is_finite() && *weight > 0.0;
    row_weights.is_none_or(|weights| weights.len() == rows && weights.iter().all(is_weight))
        && rows.checked_mul(columns) == Some(points.len())
        && points.iter().all(|value| value.is_finite())
}
