//! Neighbours from linfa-nn.

use linfa_nn::distance::L2Dist;
use linfa_nn::{CommonNearestNeighbour, NearestNeighbour};
use ndarray::{Array1, Array2};
use rand::seq::SliceRandom;

use super::neighbour::{Neighbour, OnFound, Queries};
use crate::models::ModelError;
use crate::models::training::unless_stopped;

/// With more columns linfa's k-d tree rules out too little to beat its scan.
const MAX_TREE_COLUMNS: usize = 32;

pub(super) fn nearest(queries: Queries, points: &[&[f32]], found: OnFound) -> Result<(), ModelError> {
    let stock = StockPoints::new(points, queries.matrix.columns());
    let index = stock.index()?;
    for at in 0..queries.rows.len() {
        unless_stopped(queries.stop)?;
        found(at, &index(queries.values(at), queries.k)?);
    }
    Ok(())
}

type Neighbours = Result<Vec<Neighbour>, ModelError>;

/// Points as linfa takes them, shuffled: its k-d tree grows by insertion, and sorted rows would make it a list.
pub(super) struct StockPoints<'a> {
    points: &'a [&'a [f32]],
    order: Vec<usize>,
    shuffled: Array2<f64>,
}

impl<'a> StockPoints<'a> {
    pub(super) fn new(points: &'a [&'a [f32]], columns: usize) -> Self {
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.shuffle(&mut crate::support::seed::rng(0));
        let shuffled = Array2::from_shape_fn((points.len(), columns), |(at, column)| points[order[at]][column].into());
        Self { points, order, shuffled }
    }

    /// A function from a query and a count to that many nearest points, in order.
    pub(super) fn index(&self) -> Result<impl Fn(&[f32], usize) -> Neighbours, ModelError> {
        let failed = |error: &dyn std::error::Error| ModelError::Solver(format!("linfa-nn failed: {error}"));
        let method = match self.shuffled.ncols() {
            ..=MAX_TREE_COLUMNS => CommonNearestNeighbour::KdTree,
            _ => CommonNearestNeighbour::LinearSearch,
        };
        let index = method.from_batch(&self.shuffled, L2Dist).map_err(|error| failed(&error))?;
        Ok(move |query: &[f32], count| {
            let widened: Array1<f64> = query.iter().map(|&value| value.into()).collect();
            let nearest = index.k_nearest(widened.view(), count).map_err(|error| failed(&error))?;
            let points = nearest.into_iter().map(|(_, at)| self.order[at]);
            let mut neighbours: Vec<_> =
                points.map(|point| Neighbour::between(query, self.points[point], point)).collect();
            neighbours.sort_unstable();
            Ok(neighbours)
        })
    }
}
