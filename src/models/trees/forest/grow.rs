//! Grows one tree of a forest, depth first.

use std::cmp::Reverse;
use std::ops::Range;

use rand::Rng as _;

use super::ForestValidParams;
use super::impurity::Impurity;
use super::leaves::FrequencyTree;
use super::samples::{Node, Sample};
use super::screen::{Contender, Screen};
use super::search::{Cut, Search};
use crate::models::training::unless_stopped;
use crate::models::trees::loops::partition;
use crate::models::trees::params::below;
use crate::models::trees::ranks::{Rank, RankedColumn, with_ranks};
use crate::models::trees::tree::Split;
use crate::models::{ModelError, Training};
use crate::seed::Rng;

/// The best split of a node so far.
struct Best {
    purity: f64,
    drawn: usize,
    /// With the highest rank that goes left, if that is known.
    split: Option<(Split, Option<u32>)>,
    any_varies: bool,
}

/// Holds the buffers that one thread's trees share.
pub(super) struct Grower<'a, I> {
    params: &'a ForestValidParams,
    training: &'a Training<'a>,
    columns: &'a [RankedColumn],
    node: Node<'a, I>,
    screen: Screen,
    search: Search,
    /// Column numbers, of which each node shuffles as many as it draws.
    deck: Vec<u32>,
    contenders: Vec<Contender>,
    /// Where the samples end of the last node in which each column was constant. Nodes are visited from left to
    /// right, so any later node that ends no further is a descendant.
    constant_in: Vec<u32>,
    samples: Vec<Sample>,
    spare: Vec<Sample>,
    left_weights: Vec<u32>,
    /// One column's value for each of a node's samples.
    values: Vec<f32>,
}

impl<'a, I: Impurity> Grower<'a, I> {
    pub(super) fn new(
        params: &'a ForestValidParams,
        training: &'a Training<'a>,
        columns: &'a [RankedColumn],
        impurity: &'a I,
    ) -> Self {
        let node = Node::new(impurity, training.classes, training.rows.len(), params.min_samples_leaf);
        let samples = vec![Sample::default(); training.rows.len()];
        Self {
            params,
            training,
            columns,
            screen: Screen::new(node.packing, training.classes),
            node,
            search: Search::default(),
            deck: Vec::new(),
            contenders: Vec::new(),
            constant_in: Vec::new(),
            spare: samples.clone(),
            samples,
            left_weights: vec![0; training.classes],
            values: Vec::new(),
        }
    }

    pub(super) fn grow(&mut self, draws: &[u32], rng: &mut Rng) -> Result<FrequencyTree, ModelError> {
        let (packing, mut drawn) = (self.node.packing, 0);
        for ((&row, &class), &weight) in self.training.rows.iter().zip(self.training.labels).zip(draws) {
            self.samples[drawn] = packing.sample(row, class, weight);
            drawn += usize::from(weight > 0);
        }
        self.deck.clear();
        self.deck.extend(0..self.columns.len() as u32);
        self.constant_in.clear();
        self.constant_in.resize(self.columns.len(), 0);

        let mut grown = FrequencyTree::new(self.training.classes);
        let mut pending = vec![(0, 0..drawn, 0)];
        while let Some((node, range, depth)) = pending.pop() {
            self.node.enter(&self.samples[range.clone()]);
            let may_split = Some(depth) != self.params.max_depth && self.node.may_split();
            let best = if may_split { self.best_split(range.clone(), rng)?.split } else { None };
            let Some((split, last_left)) = best else {
                grown.set_leaf(node, &self.node.class_weights);
                continue;
            };
            let middle = range.start + self.divide(range.clone(), split, last_left);
            let [left, right] = grown.tree.split(node, split);
            pending.extend([(right, middle..range.end, depth + 1), (left, range.start..middle, depth + 1)]);
        }
        grown.shrink_to_fit();
        Ok(grown)
    }

    /// Moves the samples that go left to the front of `range`, and returns their number.
    fn divide(&mut self, range: Range<usize>, split: Split, last_left: Option<u32>) -> usize {
        let (samples, matrix) = (&mut self.samples[range], self.training.matrix);
        let Some(last_left) = last_left else {
            return partition(samples, &mut self.spare, |sample| split.side(matrix.row(sample.row as usize)) == 0);
        };
        with_ranks!(self.columns[split.column as usize], |ranks| {
            partition(samples, &mut self.spare, |sample| ranks[sample.row as usize].get() <= last_left)
        })
    }

    fn best_split(&mut self, range: Range<usize>, rng: &mut Rng) -> Result<Best, ModelError> {
        let mut best = Best { purity: f64::MIN, drawn: 0, split: None, any_varies: false };
        let mut draw = 0..self.params.max_features.of(self.columns.len());
        // As in scikit-learn, constant columns count as drawn, but drawing goes on until one varies.
        while !best.any_varies && draw.end <= self.deck.len() {
            self.contenders.clear();
            for drawn in draw.clone() {
                let pick = drawn + below(rng, self.deck.len() - drawn);
                self.deck.swap(drawn, pick);
                let column = self.deck[drawn] as usize;
                if range.end > self.constant_in[column] as usize {
                    let height = self.columns[column].values.len();
                    self.contenders.push(Contender { column, drawn, height, bound: f64::MAX });
                }
            }
            if self.params.random_thresholds {
                self.try_random_thresholds(range.clone(), &mut best, rng)?;
            } else if !self.contenders.is_empty() {
                self.try_all_thresholds(range.clone(), &mut best)?;
            }
            draw = draw.end..draw.end + 1;
        }
        Ok(best)
    }

    fn try_all_thresholds(&mut self, range: Range<usize>, best: &mut Best) -> Result<(), ModelError> {
        let (samples, contenders) = (&self.samples[range.clone()], &mut self.contenders);
        self.screen.apply(&self.node, samples, self.columns, contenders);
        // The highest bound goes first, since it tends to rule out all the others.
        let promise = |at: usize| (contenders[at].bound, Reverse(contenders[at].drawn));
        let first = (0..contenders.len()).fold(0, |first, at| if promise(at) > promise(first) { at } else { first });
        contenders.swap(0, first);
        let perfection = self.node.perfection();
        for contender in contenders {
            let to_beat = if contender.drawn < best.drawn { best.purity.next_down() } else { best.purity };
            if best.any_varies && contender.bound.min(perfection) <= to_beat {
                continue;
            }
            unless_stopped(self.training.stop)?;
            let column = &self.columns[contender.column];
            let Some(Cut { purity, last_left, first_right }) =
                self.search.best_cut(&self.node, samples, column, to_beat)
            else {
                self.constant_in[contender.column] = range.end as u32;
                continue;
            };
            best.any_varies = true;
            if purity > to_beat {
                let [low, high] = [last_left, first_right].map(|rank| column.values[rank as usize]);
                let split = Some((Split::between(contender.column, low, high), Some(last_left)));
                *best = Best { purity, drawn: contender.drawn, split, any_varies: true };
            }
        }
        Ok(())
    }

    fn try_random_thresholds(&mut self, range: Range<usize>, best: &mut Best, rng: &mut Rng) -> Result<(), ModelError> {
        let (samples, node) = (&self.samples[range.clone()], &self.node);
        for contender in &self.contenders {
            unless_stopped(self.training.stop)?;
            let (column, values, matrix) = (&self.columns[contender.column], &mut self.values, self.training.matrix);
            // Few rows of a column with many values are quicker to find in the matrix.
            let by_rank = contender.height <= 256 + 16 * samples.len();
            values.clear();
            if by_rank {
                let distinct = column.values.as_slice();
                with_ranks!(column, |ranks| {
                    values.extend(samples.iter().map(|sample| distinct[ranks[sample.row as usize].get() as usize]));
                });
            } else {
                values.extend(samples.iter().map(|sample| matrix.row(sample.row as usize)[contender.column]));
            }
            let (low, high) = extremes(values);
            if low == high {
                self.constant_in[contender.column] = range.end as u32;
                continue;
            }
            best.any_varies = true;
            let threshold = low + (high - low) * rng.r#gen::<f64>();
            let split = Split::at(contender.column, if threshold < high { threshold } else { low });
            let goes_left = values.iter().map(|&value| value <= split.threshold);
            if node.allows(node.packing.weigh(samples, goes_left, &mut self.left_weights)) {
                let purity = node.purity(&self.left_weights);
                if purity > best.purity {
                    let last_left =
                        by_rank.then(|| column.values.partition_point(|&value| value <= split.threshold) as u32 - 1);
                    (best.split, best.purity) = (Some((split, last_left)), purity);
                }
            }
        }
        Ok(())
    }
}

fn extremes(values: &[f32]) -> (f64, f64) {
    // Plain comparisons vectorise, where `min` and `max` would look out for NaN.
    let widen =
        |(low, high): (f32, f32), (a, b): (f32, f32)| (if a < low { a } else { low }, if b > high { b } else { high });
    let (mut lows, mut highs) = ([values[0]; 4], [values[0]; 4]);
    let (fours, rest) = values.as_chunks::<4>();
    for four in fours {
        for (lane, &value) in four.iter().enumerate() {
            (lows[lane], highs[lane]) = widen((lows[lane], highs[lane]), (value, value));
        }
    }
    let (low, high) =
        lows.into_iter().zip(highs).chain(rest.iter().map(|&value| (value, value))).fold((values[0], values[0]), widen);
    (low.into(), high.into())
}
