//! Finds the split of all rows that lowers weighted Gini impurity most.
//!
//! Weights are rounded to whole multiples of 2^-52, which makes every sum exact in any order. Bounds rule out most
//! thresholds unexamined, and never the best one. Of equal splits, the first column's lowest wins.

use std::sync::Arc;

use super::runs::{Runs, STEP};
use super::screen::Screen;
use super::tiers::Tiers;
use crate::models::training::unless_stopped;
use crate::models::trees::ranks::{Rank, RankedColumn, ranked, with_ranks};
use crate::models::trees::tree::Split;
use crate::models::trees::workers::Workers;
use crate::models::{ModelError, Training};

/// The weight that a whole number 1 stands for.
const UNIT: f64 = f64::EPSILON;
/// Keeps rounding errors from ruling out a split that ties with the best.
const MARGIN: f64 = 1e-9;
/// How many of a round's most promising runs the next round searches first, to set a high bar.
const FAVOURITES: usize = 2;

#[derive(Clone, Copy)]
struct Best {
    gain: f64,
    /// The column, and the highest rank that goes left.
    place: Option<(usize, u32)>,
}

impl Best {
    /// Considers a split, and returns how much weight must cross it before another could be best: moving a weight
    /// raises the gain by at most twice that weight.
    #[inline]
    fn offer(&mut self, gain: f64, column: usize, last_left: u32) -> i64 {
        let place = Some((column, last_left));
        if gain > self.gain || (gain == self.gain && place < self.place) {
            *self = Self { gain, place };
        }
        (((self.gain - gain - MARGIN) / (2.0 * UNIT)) as i64).max(1)
    }
}

pub(super) struct StumpSearch<'a> {
    training: &'a Training<'a>,
    columns: Arc<Vec<RankedColumn>>,
    /// Each column has either tiers or runs.
    tiers: Vec<Tiers>,
    runs: Runs,
    /// Only for two classes.
    screen: Option<Screen<'a>>,
    favourites: Vec<usize>,
    /// Each row's weight and class. The last row is padding.
    weights: Vec<i64>,
    labels: Vec<u32>,
    totals: Vec<i64>,
}

impl<'a> StumpSearch<'a> {
    pub(super) fn new(training: &'a Training<'a>, labels: &'a [u32], classes: usize) -> Result<Self, ModelError> {
        let columns = ranked(training, &Workers::new(training.threads))?;
        let screened = classes == 2;
        let has_runs: Vec<bool> =
            columns.iter().map(|column| screened || !Tiers::suit(column, labels.len(), classes)).collect();
        let mut tiers = Vec::new();
        for (number, column) in columns.iter().enumerate().filter(|&(number, _)| !has_runs[number]) {
            unless_stopped(training.stop)?;
            tiers.push(Tiers::new(number, column, training, labels, classes));
        }
        let runs = Runs::of(training, &columns, &has_runs)?;
        let screen = screened.then(|| Screen::new(labels, runs.runs.len()));
        let (weights, labels) = (vec![0; labels.len() + 1], [labels, &[0]].concat());
        Ok(Self {
            training,
            columns,
            tiers,
            runs,
            screen,
            favourites: Vec::new(),
            weights,
            labels,
            totals: vec![0; classes],
        })
    }

    /// The best split for `weights`, which sum to 1. `sides` gets each row's side of it.
    pub(super) fn best(&mut self, weights: &[f64], sides: &mut [u8]) -> Result<Split, ModelError> {
        self.totals.fill(0);
        for ((units, &class), weight) in self.weights.iter_mut().zip(&self.labels).zip(weights) {
            *units = (weight / UNIT + 0.5) as i64;
            self.totals[class as usize] += *units;
        }
        let (mut best, mut passed) = (Best { gain: 0.0, place: None }, self.totals.clone());
        self.search_tiers(&mut passed, &mut best)?;
        self.favourites.iter().for_each(|&run| self.search(run, &mut passed, &mut best));
        let mut contenders = match &mut self.screen {
            Some(screen) => {
                screen.reweigh(weights);
                screen.contenders(&self.runs, best.gain, self.training.stop)?
            }
            None => (0..self.runs.runs.len()).map(|run| (run, f64::INFINITY)).collect(),
        };
        let mut winners = Vec::new();
        // Once the highest bounds have been searched, most of the rest fall short without being sorted.
        if contenders.len() > 16 {
            contenders.select_nth_unstable_by(16, |a, b| b.1.total_cmp(&a.1));
        }
        for (run, bound) in contenders {
            unless_stopped(self.training.stop)?;
            if bound >= best.gain && !self.favourites.contains(&run) {
                let before = best.place;
                self.search(run, &mut passed, &mut best);
                winners.extend((best.place != before).then_some(run));
            }
        }
        self.favourites.extend(winners);
        self.favourites.drain(..self.favourites.len().saturating_sub(FAVOURITES));
        Ok(self.apply(best, sides))
    }

    fn search_tiers(&self, passed: &mut [i64], best: &mut Best) -> Result<(), ModelError> {
        let (mut running, mut cells) = (vec![0; self.weights.len()], Vec::new());
        let total: i64 = self.totals.iter().sum();
        for tiers in &self.tiers {
            unless_stopped(self.training.stop)?;
            tiers.weigh(&self.weights, &self.totals, &mut running, &mut cells);
            let (mut moved, mut due) = (0, 1);
            passed.fill(0);
            for (cells, rank) in cells.chunks_exact(passed.len()).zip(0..) {
                for (passed, weight) in passed.iter_mut().zip(cells) {
                    *passed += weight;
                    moved += weight;
                }
                if moved >= due && moved < total {
                    due = moved + best.offer(gain(passed, &self.totals, moved, total), tiers.column, rank);
                }
            }
        }
        Ok(())
    }

    fn search(&self, run: usize, passed: &mut [i64], best: &mut Best) {
        with_ranks!(self.columns[self.runs.runs[run].column], |ranks| self.sweep(run, ranks, passed, best));
    }

    fn sweep(&self, number: usize, ranks: &[impl Rank], passed: &mut [i64], best: &mut Best) {
        let (run, steps, total) = (&self.runs.runs[number], self.runs.steps(number), self.totals.iter().sum::<i64>());
        let (entries, rows) = (steps.as_flattened(), self.training.rows);
        let (weights, labels) = (self.weights.as_slice(), &self.labels[..self.weights.len()]);
        let rank = |at: usize| Some(ranks[*rows.get(*entries.get(at)? as usize)? as usize].get());
        let (mut moved, mut due) = (0, 0);
        passed.fill(0);
        for (start, step) in (0..).step_by(STEP).zip(steps) {
            let step: [(i64, usize); STEP] =
                std::array::from_fn(|at| (weights[step[at] as usize], labels[step[at] as usize] as usize));
            let after = moved + step.iter().map(|(weight, _)| weight).sum::<i64>();
            if after < due || rank(start) == rank(start + STEP) {
                step.iter().for_each(|&(weight, class)| passed[class] += weight);
                moved = after;
                continue;
            }
            for (at, (weight, class)) in (start..).zip(step) {
                passed[class] += weight;
                moved += weight;
                if moved < due || moved == total {
                    continue;
                }
                let Some(here) = rank(at).filter(|&here| Some(here) != rank(at + 1)) else { continue };
                let last_left = here - u32::from(run.descending);
                due = moved + best.offer(gain(passed, &self.totals, moved, total), run.column, last_left);
            }
        }
    }

    /// Puts the threshold midway between the nearest training values, and notes each row's side.
    fn apply(&self, best: Best, sides: &mut [u8]) -> Split {
        let Some((number, last_left)) = best.place else {
            sides.fill(0);
            return Split::NONE;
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
        Split::between(number, column.values[low as usize], column.values[high as usize])
    }
}

/// The fall in impurity, as a share of the total weight. It is the same to the last bit from either side.
#[inline]
fn gain(passed: &[i64], totals: &[i64], moved: i64, total: i64) -> f64 {
    let (near, far) = (moved as f64, (total - moved) as f64);
    let imbalance = |(&passed, &all): (&i64, &i64)| (passed as f64 * far - (all - passed) as f64 * near).powi(2);
    passed.iter().zip(totals).map(imbalance).sum::<f64>() / (near * far * (total as f64).powi(2))
}
