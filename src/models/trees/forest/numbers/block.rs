//! A node's values in a group of columns, of which one vector compares a row's with their thresholds.
//!
//! It needs no order among the rows, so it suits random thresholds, columns of two values, and nodes so small that
//! every row can be tried as the threshold.

use super::draw::{ColumnGroup, lanes_of};
use super::node::{DrawnRow, FORBIDDEN, Lefts, MixedNode, WIDTH, Wide};
use crate::models::Matrix;
use crate::models::simd::greater;
use crate::models::trees::ranks::{Rank, RankedColumn, with_ranks};

/// This many rows' values stay in the nearest cache while their lanes are filled in turn.
const BATCH: usize = 128;

/// A split in each lane.
pub(super) struct Cuts {
    pub(super) gains: Wide<f32>,
    pub(super) thresholds: Wide<f32>,
}

#[derive(Default)]
pub(super) struct ColumnBlock {
    /// The values of each of the node's rows. Further entries are left over from larger nodes.
    values: Vec<Wide<f32>>,
    pub(super) lows: Wide<f32>,
    pub(super) highs: Wide<f32>,
}

impl ColumnBlock {
    /// Loads the node's values in the group's columns. Lanes that were not drawn hold arbitrary values.
    #[inline(always)]
    pub(super) fn load(&mut self, node: &MixedNode, group: &ColumnGroup, matrix: &Matrix, columns: &[RankedColumn]) {
        if self.values.len() < node.rows.len() {
            self.values.resize(node.rows.len(), [0.0; WIDTH]);
        }
        let mut lows = [f32::INFINITY; WIDTH];
        let mut highs = [f32::NEG_INFINITY; WIDTH];
        let window = matrix.window_finder(group.columns[0] as usize);
        for (values, rows) in self.values.chunks_mut(BATCH).zip(node.rows.chunks(BATCH)) {
            if !group.is_adjacent {
                gather(values, rows, group, columns);
            }
            for (values, row) in values.iter_mut().zip(rows) {
                let row: Wide<f32> = if group.is_adjacent { window(row.row as usize) } else { *values };
                for lane in 0..WIDTH {
                    lows[lane] = if lows[lane] < row[lane] { lows[lane] } else { row[lane] };
                    highs[lane] = greater(highs[lane], row[lane]);
                }
                *values = row;
            }
        }
        self.lows = lows;
        self.highs = highs;
    }

    /// A bit for each lane whose values differ.
    #[inline(always)]
    pub(super) fn varying(&self) -> u16 {
        (0..WIDTH).fold(0, |lanes, lane| lanes | u16::from(self.lows[lane] < self.highs[lane]) << lane)
    }

    #[inline(always)]
    pub(super) fn cuts_at(&self, node: &MixedNode, thresholds: Wide<f32>) -> Cuts {
        let mut lefts = Lefts::default();
        for (values, row) in self.values.iter().zip(node.rows) {
            for lane in 0..WIDTH {
                let left = -i32::from(values[lane] <= thresholds[lane]);
                lefts.residuals[lane] += row.residual & left;
                lefts.weights[lane] += row.weight & left;
                lefts.rows[lane] -= left;
            }
        }
        Cuts { gains: node.gains(&lefts), thresholds }
    }

    /// Each lane's lowest best cut at one of its values. The time grows with the square of the rows.
    #[inline(always)]
    pub(super) fn best_cuts(&self, node: &MixedNode) -> Cuts {
        let mut best = Cuts { gains: [FORBIDDEN; WIDTH], thresholds: self.lows };
        for &thresholds in &self.values[..node.rows.len()] {
            let Cuts { gains, .. } = self.cuts_at(node, thresholds);
            for lane in 0..WIDTH {
                let is_lower_tie = (gains[lane] == best.gains[lane]) & (thresholds[lane] < best.thresholds[lane]);
                let wins = (gains[lane] > best.gains[lane]) | is_lower_tie;
                best.gains[lane] = if wins { gains[lane] } else { best.gains[lane] };
                best.thresholds[lane] = if wins { thresholds[lane] } else { best.thresholds[lane] };
            }
        }
        best
    }
}

/// Reads the ranks, since scattered columns would each take a cache line of the matrix.
#[inline(always)]
fn gather(values: &mut [Wide<f32>], rows: &[DrawnRow], group: &ColumnGroup, columns: &[RankedColumn]) {
    for lane in lanes_of(group.lanes) {
        let column = &columns[group.columns[lane] as usize];
        let distinct = column.values.as_slice();
        with_ranks!(column, |ranks| {
            for (values, row) in values.iter_mut().zip(rows) {
                values[lane] = distinct[ranks[row.row as usize].get() as usize];
            }
        });
    }
}
