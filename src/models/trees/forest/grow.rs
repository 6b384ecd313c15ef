//! Grows one tree of a forest, depth first.

use rand::Rng as _;

use super::ForestValidParams;
use super::impurity::Impurity;
use super::leaves::FrequencyTree;
use super::search::{Cut, Sample, Search};
use crate::models::training::unless_stopped;
use crate::models::trees::params::below;
use crate::models::trees::ranks::{Rank, RankedColumn, with_ranks};
use crate::models::trees::tree::{Split, partition};
use crate::models::{ModelError, Training};
use crate::seed::Rng;

/// Holds the buffers that one thread's trees share.
pub(super) struct Grower<'a, I> {
    params: &'a ForestValidParams,
    training: &'a Training<'a>,
    columns: &'a [RankedColumn],
    search: Search<'a, I>,
    /// Column numbers, of which each node shuffles as many as it draws.
    deck: Vec<u32>,
    samples: Vec<Sample>,
    spare: Vec<Sample>,
}

impl<'a, I: Impurity> Grower<'a, I> {
    pub(super) fn new(
        params: &'a ForestValidParams,
        training: &'a Training<'a>,
        columns: &'a [RankedColumn],
        impurity: &'a I,
    ) -> Self {
        let search = Search::new(impurity, training.classes, training.rows.len(), params.min_samples_leaf);
        let samples = vec![Sample::default(); training.rows.len()];
        Self { params, training, columns, search, deck: Vec::new(), spare: samples.clone(), samples }
    }

    pub(super) fn grow(&mut self, draws: &[u32], rng: &mut Rng) -> Result<FrequencyTree, ModelError> {
        let mut drawn = 0;
        for ((&row, &class), &weight) in self.training.rows.iter().zip(self.training.labels).zip(draws) {
            self.samples[drawn] = self.search.sample(row, class, weight);
            drawn += usize::from(weight > 0);
        }
        self.deck.clear();
        self.deck.extend(0..self.columns.len() as u32);

        let mut grown = FrequencyTree::new();
        let mut pending = vec![(0, 0..drawn, 0)];
        while let Some((node, range, depth)) = pending.pop() {
            let mixed = self.search.enter(&self.samples[range.clone()]);
            let may_split =
                mixed && Some(depth) != self.params.max_depth && range.len() / 2 >= self.params.min_samples_leaf;
            let best = if may_split { self.best_split(range.clone(), rng)? } else { None };
            let Some((split, last_left)) = best else {
                grown.set_leaf(node, self.search.class_weights());
                continue;
            };
            let samples = &mut self.samples[range.clone()];
            let middle = range.start
                + with_ranks!(self.columns[split.column as usize], |ranks| {
                    partition(samples, &mut self.spare, |sample| ranks[sample.row as usize].get() <= last_left)
                });
            let [left, right] = grown.tree.split(node, split);
            pending.extend([(right, middle..range.end, depth + 1), (left, range.start..middle, depth + 1)]);
        }
        grown.shrink_to_fit();
        Ok(grown)
    }

    /// The best split among the drawn columns, with the highest rank that goes left.
    fn best_split(&mut self, range: std::ops::Range<usize>, rng: &mut Rng) -> Result<Option<(Split, u32)>, ModelError> {
        let samples = &self.samples[range];
        let wanted = self.params.max_features.of(self.columns.len());
        let (mut best, mut best_purity, mut any_varies) = (None, f64::MIN, false);
        for drawn in 0..self.deck.len() {
            // As in scikit-learn, constant columns count as drawn, but drawing goes on until one varies.
            if drawn >= wanted && any_varies {
                break;
            }
            unless_stopped(self.training.stop)?;
            let pick = drawn + below(rng, self.deck.len() - drawn);
            self.deck.swap(drawn, pick);
            let number = self.deck[drawn] as usize;
            let column = &self.columns[number];
            if self.params.random_thresholds {
                let Some((split, last_left)) = random_split(number, column, samples, rng) else { continue };
                any_varies = true;
                let purity = self.search.purity_of(column, samples, last_left);
                if purity > best_purity {
                    (best, best_purity) = (Some((split, last_left)), purity);
                }
            } else {
                let Some(Cut { purity, last_left, first_right }) = self.search.best_cut(column, samples, best_purity)
                else {
                    continue;
                };
                any_varies = true;
                if purity > best_purity {
                    let [low, high] = [last_left, first_right].map(|rank| column.values[rank as usize]);
                    (best, best_purity) = (Some((Split::between(number, low, high), last_left)), purity);
                }
            }
        }
        Ok(best)
    }
}

/// A threshold drawn evenly between the samples' extremes, with the highest rank that goes left.
fn random_split(number: usize, column: &RankedColumn, samples: &[Sample], rng: &mut Rng) -> Option<(Split, u32)> {
    let (lowest, highest) = with_ranks!(column, |ranks| {
        let ranks = samples.iter().map(|sample| ranks[sample.row as usize].get() as usize);
        ranks.fold((usize::MAX, 0), |(lowest, highest), rank| (lowest.min(rank), highest.max(rank)))
    });
    if lowest == highest {
        return None;
    }
    let [low, high] = [lowest, highest].map(|rank| f64::from(column.values[rank]));
    let threshold = low + (high - low) * rng.r#gen::<f64>();
    let split = Split::at(number, if threshold < high { threshold } else { low });
    let last_left = lowest + column.values[lowest + 1..highest].partition_point(|&value| value <= split.threshold);
    Some((split, last_left as u32))
}
