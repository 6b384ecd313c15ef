//! The rules for all columns of a dataset.

use super::categories::{Category, Learned};
use super::numbers::{AS_IT_IS, missing_rule, number_rule, rank_rule};
use super::rule::{Rule, Style};
use crate::data::dataset::Dataset;
use crate::data::feature::Feature;
use crate::data::values::Values;
use crate::support::buffer::Buffer;

/// Rows encoded at a time, so that the part of the output being written stays in cache.
const BLOCK_ROWS: usize = 128;

/// A text gets as many word indicators as fill this many cells over the training rows, within the bounds below.
const WORD_CELLS: usize = 4_000_000;
const FEWEST_WORDS: usize = 30;
const MOST_WORDS: usize = 1500;
const MOST_WORDS_FOR_TREES: usize = 300;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Encoder(pub(crate) Vec<Rule>);

impl Dataset {
    /// The values of a plain dataset, row by row, and the number of columns.
    pub(crate) fn matrix_values(&self) -> (Buffer<f32>, usize) {
        let encoder = Encoder(vec![AS_IT_IS; self.columns.len()]);
        (encoder.encode(&self.columns, &Vec::from_iter(0..self.rows() as u32)), self.columns.len())
    }
}

impl Encoder {
    /// Learns from the entries of `rows` at the indices `training`, and encodes all of `rows`. Target encodings are
    /// cross-fitted: no row's encoding uses its own label, nor one that the split plan hides from a model tested on it.
    pub(crate) fn learn(
        dataset: &Dataset,
        rows: &[u32],
        training: &[usize],
        style: Style,
        seed: u64,
    ) -> (Self, Buffer<f32>) {
        let training_rows: Vec<u32> = training.iter().map(|&place| rows[place]).collect();
        let mut rules = Vec::new();
        let mut holding_labels = Vec::new();
        for (column, feature) in dataset.columns.iter().enumerate() {
            rules.push(match &*feature.values {
                _ if feature.is_only_parts || (feature.is_pair && !style.pairs) => Rule::NOTHING,
                values if let Some(words) = &feature.words => {
                    let most = if style.for_trees { MOST_WORDS_FOR_TREES } else { MOST_WORDS };
                    let most = (WORD_CELLS / training_rows.len().max(1)).clamp(FEWEST_WORDS, most);
                    Rule::Words { hashes: words.commonest(values, &training_rows, most) }
                }
                Values::Numbers(numbers) if feature.needs_ranks && style.for_trees => {
                    rank_rule(training_rows.iter().map(|&row| numbers[row as usize]))
                }
                Values::Numbers(numbers)
                    if style.for_trees
                        && dataset.edition.rules().encoding.trees_route_missing_values
                        && let Some(rule) = missing_rule(training_rows.iter().map(|&row| numbers[row as usize])) =>
                {
                    rule
                }
                Values::Numbers(numbers) => number_rule(
                    training_rows.iter().map(|&row| (numbers[row as usize], dataset.weight(row))).collect(),
                    style.scale,
                ),
                Values::Categories { codes, levels } => {
                    let category = Category { dataset, codes, levels: levels.len(), rows: &training_rows, style };
                    let Learned { rule, holds_labels } = category.learn();
                    holding_labels.extend(holds_labels.then_some((column, category)));
                    rule
                }
            });
        }
        // With nothing left to learn from, one constant column lets a model give the class shares.
        if rules.iter().all(|rule| rule.width() == 0) {
            rules[0] = Rule::Indicators { slots: Vec::new(), width: 1 };
        }

        let encoder = Self(rules);
        let (width, mut encoded) = (encoder.width(), encoder.encode(&dataset.columns, rows));
        if !holding_labels.is_empty() {
            let folds = dataset.plan.folds(&training_rows, seed);
            for (column, category) in holding_labels {
                let start: usize = encoder.0[..column].iter().map(Rule::width).sum();
                let rules = category.rules_by_fold(&folds);
                for (&place, &fold) in training.iter().zip(&folds.of_row) {
                    let cell = (rows[place] as usize, &mut encoded[place * width + start..]);
                    rules[fold].write(&dataset.columns[column], std::iter::once(cell));
                }
            }
        }
        (encoder, encoded)
    }

    pub(crate) fn width(&self) -> usize {
        self.0.iter().map(Rule::width).sum()
    }

    /// Roughly the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        self.0.iter().map(Rule::bytes).sum()
    }

    /// Whether it takes columns of these kinds, and gives finite numbers for them. One from a damaged file might not.
    pub(crate) fn fits(&self, is_category: impl Iterator<Item = bool>) -> bool {
        let is_category: Vec<bool> = is_category.collect();
        self.0.len() == is_category.len()
            && self.0.iter().zip(is_category).all(|(rule, is_category)| rule.fits(is_category))
    }

    /// The `rows`, one after another. A code beyond the known levels is a level that training never saw.
    pub(crate) fn encode(&self, columns: &[Feature], rows: &[u32]) -> Buffer<f32> {
        let width = self.width();
        let mut encoded = Buffer::zeros(rows.len() * width);
        for (rows, block) in rows.chunks(BLOCK_ROWS).zip(encoded.chunks_mut(BLOCK_ROWS * width.max(1))) {
            let mut start = 0;
            for (rule, column) in self.0.iter().zip(columns) {
                let outs = block.chunks_exact_mut(width).map(|out| &mut out[start..]);
                rule.write(column, rows.iter().map(|&row| row as usize).zip(outs));
                start += rule.width();
            }
        }
        encoded
    }
}
