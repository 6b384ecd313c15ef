//! Finds the split of all rows with the least weighted Gini impurity.
//!
//! Weights are rounded to whole multiples of 2^-52, which makes every sum exact in any order. Bounds rule out most
//! thresholds unexamined, and never the best one. Of equal splits, the first column's lowest wins.

use std::sync::Arc;

use super::runs::{Run, Runs, STEP};
use crate::models::training::unless_stopped;
use crate::models::trees::ranks::{Rank, RankedColumn, ranked, with_ranks};
use crate::models::trees::tree::Split;
use crate::models::trees::workers::Workers;
use crate::models::{ModelError, Training};

/// Keeps rounding errors in a bound from ruling out a split that ties with the best.
const MARGIN: f64 = 1.0 - 1e-9;

#[derive(Clone, Copy)]
struct Best {
    score: f64,
    /// The column, and the highest rank that goes left.
    place: Option<(usize, u32)>,
}

pub(super) struct StumpSearch<'a> {
    training: &'a Training<'a>,
    labels: &'a [u32],
    columns: Arc<Vec<RankedColumn>>,
    runs: Runs,
    /// For two classes: each row's weight in its own class, and 0 in the other. The last row is padding.
    pairs: Vec<[f64; 2]>,
    /// For more classes: each row's weight and class. The last row is padding.
    weighted: Vec<(i64, usize)>,
    totals: Vec<i64>,
}

impl<'a> StumpSearch<'a> {
    pub(super) fn new(training: &'a Training<'a>, labels: &'a [u32], classes: usize) -> Result<Self, ModelError> {
        let columns = ranked(training, &Workers::new(training.threads))?;
        let runs = Runs::of(training, &columns)?;
        let pairs = vec![[0.0; 2]; if classes == 2 { labels.len() + 1 } else { 0 }];
        let weighted = labels.iter().chain([&0]).map(|&label| (0, label as usize)).collect();
        Ok(Self { training, labels, columns, runs, pairs, weighted, totals: vec![0; classes] })
    }

    /// The best split for `weights`, which sum to 1. `sides` gets each row's side of it.
    pub(super) fn best(&mut self, weights: &[f64], sides: &mut [u8]) -> Result<Split, ModelError> {
        self.totals.fill(0);
        for ((units, class), weight) in self.weighted.iter_mut().zip(weights) {
            *units = (weight / f64::EPSILON + 0.5) as i64;
            self.totals[*class] += *units;
        }
        for ((pair, &label), &(units, _)) in self.pairs.iter_mut().zip(self.labels).zip(&self.weighted) {
            pair[label as usize] = units as f64;
        }
        let (mut best, mut passed) = (Best { score: 0.0, place: None }, self.totals.clone());
        for run in &self.runs.runs {
            unless_stopped(self.training.stop)?;
            if self.pairs.is_empty() {
                self.scan_classes(run, &mut passed, &mut best)
            } else {
                self.scan_pairs(run, &mut best)
            }
        }
        let Some((number, last_left)) = best.place else {
            sides.fill(0);
            return Ok(Split::NONE);
        };
        let column = &self.columns[number];
        let (mut low, mut high) = (0, u32::MAX);
        with_ranks!(column, |ranks| {
            for (side, &row) in sides.iter_mut().zip(self.training.rows) {
                let rank = ranks[row as usize].get();
                let right = u32::from(rank > last_left).wrapping_neg();
                *side = right as u8 & 1;
                (low, high) = (low.max(rank & !right), high.min(rank | !right));
            }
        });
        Ok(Split::between(number, column.values[low as usize], column.values[high as usize]))
    }

    /// The score is convex in the two class weights on one side. Over a step those stay inside a rectangle, so no
    /// threshold in the step beats both of the corners where all of one class has moved and none of the other.
    fn scan_pairs(&self, run: &Run, best: &mut Best) {
        let totals = [self.totals[0] as f64, self.totals[1] as f64];
        let total = totals[0] + totals[1];
        let fraction = |[first, second]: [f64; 2]| {
            let (imbalance, weight) = (first * totals[1] - second * totals[0], first + second);
            (imbalance * imbalance, weight * (total - weight))
        };
        let exceeds = |side: [f64; 2], bar: f64| {
            let (numerator, denominator) = fraction(side);
            numerator > bar * denominator
        };
        let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
        let (pairs, mut before, mut bar) = (self.pairs.as_slice(), [0.0; 2], best.score * MARGIN);
        for (number, step) in self.runs.entries[run.entries.clone()].as_chunks::<STEP>().0.iter().enumerate() {
            let pair = |at: usize| pairs[step[at] as usize];
            let four = |at: usize| add(add(pair(at), pair(at + 1)), add(pair(at + 2), pair(at + 3)));
            let after = add(before, add(four(0), four(4)));
            if exceeds([after[0], before[1]], bar) | exceeds([before[0], after[1]], bar) {
                for at in 0..STEP {
                    before = add(before, pair(at));
                    if exceeds(before, bar) && before[0] + before[1] < total {
                        let left = if run.descending { [totals[0] - before[0], totals[1] - before[1]] } else { before };
                        let (numerator, denominator) = fraction(left);
                        self.offer(run, number * STEP + at, numerator / denominator, best);
                        bar = best.score * MARGIN;
                    }
                }
            }
            before = after;
        }
    }

    /// Moving a weight across raises the score by at most twice that weight, so after a poor threshold many rows
    /// pass before another is worth scoring.
    fn scan_classes(&self, run: &Run, passed: &mut [i64], best: &mut Best) {
        let total: i64 = self.totals.iter().sum();
        let (mut moved, mut due) = (0, 0);
        passed.fill(0);
        for (at, &position) in self.runs.entries[run.entries.clone()].iter().enumerate() {
            let (weight, class) = self.weighted[position as usize];
            passed[class] += weight;
            moved += weight;
            if moved >= due && moved < total && self.last_left(run, at).is_some() {
                let squares = passed.iter().zip(&self.totals).fold([0.0; 2], |[near, far], (&passed, &all)| {
                    [near + (passed as f64).powi(2), far + ((all - passed) as f64).powi(2)]
                });
                let score = squares[0] / moved as f64 + squares[1] / (total - moved) as f64;
                self.offer(run, at, score, best);
                due = moved + ((best.score * MARGIN - score) / 2.0) as i64;
            }
        }
    }

    /// Considers the split after entry `at` of `run`.
    #[inline]
    fn offer(&self, run: &Run, at: usize, score: f64, best: &mut Best) {
        if score >= best.score
            && let Some(last_left) = self.last_left(run, at)
            && (score > best.score || Some((run.column, last_left)) < best.place)
        {
            *best = Best { score, place: Some((run.column, last_left)) };
        }
    }

    /// The highest rank that goes left of a split after entry `at` of `run`, if the value changes there.
    #[inline]
    fn last_left(&self, run: &Run, at: usize) -> Option<u32> {
        let rank = |at: usize| {
            let position = *self.runs.entries[run.entries.clone()].get(at)?;
            Some(self.columns[run.column].rank(*self.training.rows.get(position as usize)?))
        };
        let here = rank(at)?;
        (rank(at + 1) != Some(here)).then(|| here - u32::from(run.descending))
    }
}
