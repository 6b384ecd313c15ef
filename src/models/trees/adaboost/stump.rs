//! Finds the split of all rows that lowers weighted Gini impurity most.
//!
//! Each column's rows are put in order once, as runs or tiers, and every round sweeps them with new weights. Bounds
//! rule out most thresholds unexamined, and never the best one. So the split must equal that of trying every threshold
//! of every column, where of equal splits the first column's lowest wins.

use std::sync::Arc;

use super::best::{BestStump, gain};
use super::exact::{ExactWeights, weight};
use super::runs::{STEP, SortedRuns};
use super::screen::RunScreen;
use super::tiers::Tiers;
use crate::models::ModelError;
use crate::models::targets::Labelled;
use crate::models::training::{ClassTraining, unless_stopped};
use crate::models::trees::ranks::{Rank, RankedColumn, ranked, with_ranks};
use crate::models::trees::tree::TreeSplit;
use crate::models::trees::workers::Workers;

/// How many of a round's most promising runs the next round searches first, to set a high bar.
const FAVOURITES: usize = 2;
/// The steps whose rows are fetched together, so that in a large table their cache misses overlap.
const AHEAD: usize = 16;

pub(super) struct StumpSearch<'a> {
    training: &'a ClassTraining<'a>,
    columns: Arc<Vec<RankedColumn>>,
    /// Each column has either tiers or runs.
    tiers: Vec<Tiers>,
    runs: SortedRuns,
    /// The bounds that rule out runs. They exist only for two classes.
    screen: Option<RunScreen<'a>>,
    favourites: Vec<usize>,
    weights: ExactWeights<'a>,
}

impl<'a> StumpSearch<'a> {
    /// Every class must have a training row.
    pub(super) fn new(training: &'a ClassTraining<'a>) -> Result<Self, ModelError> {
        let Labelled { labels, classes } = training.targets;
        let columns = ranked(training, &Workers::new(training.threads))?;
        let screened = classes == 2;
        let mut tiers = Vec::new();
        let mut has_runs = vec![true; columns.len()];
        for (number, column) in columns.iter().enumerate() {
            if !screened && Tiers::suit(column, training) {
                unless_stopped(training.stop)?;
                tiers.push(Tiers::new(number, column, training));
                has_runs[number] = false;
            }
        }
        let runs = SortedRuns::of(training, &columns, &has_runs)?;
        let screen = screened.then(|| RunScreen::new(labels, runs.runs.len()));
        let weights = ExactWeights::new(labels, classes);
        Ok(Self { training, columns, tiers, runs, screen, favourites: Vec::new(), weights })
    }

    /// The best split for `weights`, which sum to 1. `sides` gets each row's side of it.
    pub(super) fn best(&mut self, weights: &[f64], sides: &mut [u8]) -> Result<TreeSplit, ModelError> {
        self.weights.set(weights);
        let mut best = BestStump::default();
        // Scratch space for each class's weight on the near side of a sweep.
        let mut passed = vec![0; self.training.targets.classes];
        self.search_tiers(&mut passed, &mut best)?;
        for &run in &self.favourites {
            self.search_run(run, &mut passed, &mut best);
        }
        let contenders = match &mut self.screen {
            Some(screen) => {
                screen.reweigh(weights);
                screen.contenders(&self.runs, best.gain, self.training.stop)?
            }
            None => (0..self.runs.runs.len()).map(|run| (run, f64::INFINITY)).collect(),
        };
        let mut winners = Vec::new();
        for (run, bound) in contenders {
            unless_stopped(self.training.stop)?;
            if bound >= best.gain && !self.favourites.contains(&run) {
                let before = best.place;
                self.search_run(run, &mut passed, &mut best);
                if best.place != before {
                    winners.push(run);
                }
            }
        }
        self.favourites.extend(winners);
        self.favourites.drain(..self.favourites.len().saturating_sub(FAVOURITES));
        Ok(self.apply(best, sides))
    }

    fn search_tiers(&self, passed: &mut [i64], best: &mut BestStump) -> Result<(), ModelError> {
        let totals = &self.weights.totals;
        let total = totals.iter().sum();
        let mut running = Vec::new();
        let mut cells = Vec::new();
        for tiers in &self.tiers {
            unless_stopped(self.training.stop)?;
            tiers.weigh(&self.weights, &mut running, &mut cells);
            passed.fill(0);
            let mut moved = 0;
            // No split can be best until this much weight has moved.
            let mut due = 1;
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

    fn search_run(&self, run: usize, passed: &mut [i64], best: &mut BestStump) {
        with_ranks!(self.columns[self.runs.runs[run].column], |ranks| self.sweep(run, ranks, passed, best));
    }

    /// Moves a run's rows to the near side, a step at a time where no split within the step could be best.
    fn sweep(&self, number: usize, ranks: &[impl Rank], passed: &mut [i64], best: &mut BestStump) {
        let run = &self.runs.runs[number];
        let steps = self.runs.steps(number);
        let entries = steps.as_flattened();
        let rows = self.training.rows;
        // Padding has no rank, nor has anything past the end.
        let rank = |at: usize| Some(ranks[*rows.get(*entries.get(at)? as usize)? as usize].get());
        let words = self.weights.words();
        let totals = &self.weights.totals;
        let total = totals.iter().sum();

        passed.fill(0);
        let mut moved = 0;
        // No split can be best until this much weight has moved.
        let mut due = 0;
        let mut fetched = [[0; STEP]; AHEAD];
        for (index, positions) in steps.iter().enumerate() {
            if index % AHEAD == 0 {
                for (fetched, positions) in fetched.iter_mut().zip(&steps[index..]) {
                    *fetched = std::array::from_fn(|at| words[positions[at] as usize]);
                }
            }
            let start = index * STEP;
            let step = &fetched[index % AHEAD];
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
                // A threshold can only follow the last row of a value.
                let Some(here) = rank(at).filter(|&here| Some(here) != rank(at + 1)) else { continue };
                let last_left = if run.descending { here - 1 } else { here };
                let gain = gain(passed, totals, moved, total);
                best.offer(gain, run.column, last_left);
                due = moved + best.lead(gain, moved, total);
            }
        }
    }

    /// Puts the threshold midway between the nearest training values, and notes each row's side.
    fn apply(&self, best: BestStump, sides: &mut [u8]) -> TreeSplit {
        let Some((number, last_left)) = best.place else {
            sides.fill(0);
            return TreeSplit::NONE;
        };
        let column = &self.columns[number];
        let mut low = 0;
        let mut high = u32::MAX;
        with_ranks!(column, |ranks| {
            for (side, &row) in sides.iter_mut().zip(self.training.rows) {
                let rank = ranks[row as usize].get();
                // All bits are set for a row that goes right, since a branch could not be predicted.
                let right = u32::from(rank > last_left).wrapping_neg();
                *side = right as u8 & 1;
                low = low.max(rank & !right);
                high = high.min(rank | !right);
            }
        });
        TreeSplit::between(number, column.values[low as usize], column.values[high as usize])
    }
}
