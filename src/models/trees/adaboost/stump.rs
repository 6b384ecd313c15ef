//! Finds the split of all rows that lowers weighted Gini impurity most.
//!
//! Bounds rule out most thresholds unexamined, and never the best one. Of equal splits, the first column's lowest wins.

use std::sync::Arc;

use super::best::{Best, gain};
use super::exact::{ExactWeights, weight};
use super::runs::{Runs, STEP};
use super::screen::Screen;
use super::tiers::Tiers;
use crate::models::training::unless_stopped;
use crate::models::trees::ranks::{Rank, RankedColumn, ranked, with_ranks};
use crate::models::trees::tree::Split;
use crate::models::trees::workers::Workers;
use crate::models::{ModelError, Training};

/// How many of a round's most promising runs the next round searches first, to set a high bar.
const FAVOURITES: usize = 2;
/// The steps whose rows are fetched together, so that in a large table their cache misses overlap.
const AHEAD: usize = 16;
/// The rows in a run from which the costlier lead pays.
const LONG_RUN: usize = 1024;

pub(super) struct StumpSearch<'a> {
    training: &'a Training<'a>,
    columns: Arc<Vec<RankedColumn>>,
    /// Each column has either tiers or runs.
    tiers: Vec<Tiers>,
    runs: Runs,
    /// Only for two classes.
    screen: Option<Screen<'a>>,
    favourites: Vec<usize>,
    weights: ExactWeights<'a>,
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
        let weights = ExactWeights::new(labels, classes);
        Ok(Self { training, columns, tiers, runs, screen, favourites: Vec::new(), weights })
    }

    /// The best split for `weights`, which sum to 1. `sides` gets each row's side of it.
    pub(super) fn best(&mut self, weights: &[f64], sides: &mut [u8]) -> Result<Split, ModelError> {
        self.weights.set(weights);
        let (mut best, mut passed) = (Best::default(), self.weights.totals.clone());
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
        let (mut running, mut cells) = (Vec::new(), Vec::new());
        let (totals, total) = (&self.weights.totals, self.weights.totals.iter().sum::<i64>());
        for tiers in &self.tiers {
            unless_stopped(self.training.stop)?;
            tiers.weigh(&self.weights, &mut running, &mut cells);
            let (mut moved, mut due) = (0, 1);
            passed.fill(0);
            for (cells, rank) in cells.chunks_exact(passed.len()).zip(0..) {
                for (passed, weight) in passed.iter_mut().zip(cells) {
                    *passed += weight;
                    moved += weight;
                }
                if moved >= due && moved < total {
                    let gain = gain(passed, totals, moved, total);
                    best.offer(gain, tiers.column, rank);
                    due = moved + best.quick_lead(gain);
                }
            }
        }
        Ok(())
    }

    fn search(&self, run: usize, passed: &mut [i64], best: &mut Best) {
        with_ranks!(self.columns[self.runs.runs[run].column], |ranks| self.sweep(run, ranks, passed, best));
    }

    fn sweep(&self, number: usize, ranks: &[impl Rank], passed: &mut [i64], best: &mut Best) {
        let (run, steps, rows) = (&self.runs.runs[number], self.runs.steps(number), self.training.rows);
        let (words, totals, entries) = (self.weights.words(), &self.weights.totals, steps.as_flattened());
        let rank = |at: usize| Some(ranks[*rows.get(*entries.get(at)? as usize)? as usize].get());
        let (total, mut moved, mut due) = (totals.iter().sum(), 0, 0);
        let mut fetched = [[0; STEP]; AHEAD];
        passed.fill(0);
        for (index, positions) in steps.iter().enumerate() {
            if index % AHEAD == 0 {
                for (fetched, positions) in fetched.iter_mut().zip(&steps[index..]) {
                    *fetched = std::array::from_fn(|at| words[positions[at] as usize]);
                }
            }
            let (start, step) = (index * STEP, &fetched[index % AHEAD]);
            let after = moved + step.iter().map(|&word| weight(word)).sum::<i64>();
            if after < due || rank(start) == rank(start + STEP) {
                for (&word, &position) in step.iter().zip(positions) {
                    passed[self.weights.class(word, position)] += weight(word);
                }
                moved = after;
                continue;
            }
            for (at, (&word, &position)) in (start..).zip(step.iter().zip(positions)) {
                passed[self.weights.class(word, position)] += weight(word);
                moved += weight(word);
                if moved < due || moved == total {
                    continue;
                }
                let Some(here) = rank(at).filter(|&here| Some(here) != rank(at + 1)) else { continue };
                let gain = gain(passed, totals, moved, total);
                best.offer(gain, run.column, here - u32::from(run.descending));
                due = moved
                    + if entries.len() < LONG_RUN { best.quick_lead(gain) } else { best.lead(gain, moved, total) };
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
