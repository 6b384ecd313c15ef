//! Neighbours from linfa-nn.

use linfa_nn::distance::{Distance, L2Dist};
use linfa_nn::{CommonNearestNeighbour, NearestNeighbour};

use super::search::Neighbour;
use crate::models::training::unless_stopped;
use crate::models::{ModelError, Training};

/// With more columns a k-d tree rules out too little to beat a scan.
const MAX_TREE_COLUMNS: usize = 32;

/// Calls `found` with the position of each test row and its `k` nearest, as positions in the training rows.
pub(super) fn nearest(
    training: &Training,
    test_rows: &[u32],
    k: usize,
    mut found: impl FnMut(usize, &[Neighbour]),
) -> Result<(), ModelError> {
    let failed = |error: &dyn std::error::Error| ModelError::Solver(format!("linfa-nn failed: {error}"));
    let points = training.matrix.to_array(training.rows);
    let method = match points.ncols() {
        ..=MAX_TREE_COLUMNS => CommonNearestNeighbour::KdTree,
        _ => CommonNearestNeighbour::LinearSearch,
    };
    let index = method.from_batch(&points, L2Dist).map_err(|error| failed(&error))?;
    for (at, query) in training.matrix.to_array(test_rows).rows().into_iter().enumerate() {
        unless_stopped(training.stop)?;
        let nearest = index.k_nearest(query, k).map_err(|error| failed(&error))?.into_iter();
        let mut neighbours: Vec<_> =
            nearest.map(|(point, position)| Neighbour::new(L2Dist.rdistance(query, point) as f32, position)).collect();
        neighbours.sort_unstable();
        found(at, &neighbours);
    }
    Ok(())
}
