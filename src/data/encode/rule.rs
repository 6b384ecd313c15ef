//! What one column becomes.

use crate::data::feature::Feature;
use crate::data::values::Values;

/// How far outside the range of the values a missing one is put, as a share of that range. The margin lets a random
/// cut fall between them.
const MISSING_MARGIN: f32 = 0.1;

/// What a model wants of its columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Style {
    /// Standardise numbers.
    pub(crate) scale: bool,
    /// The model reads only the order of a column's values.
    pub(crate) for_trees: bool,
    /// Add pairs of categories with many levels, and how common each level is.
    pub(crate) pairs: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Rule {
    /// `(value - shift) * factor`, with `fill` for a missing value. If training had any, an indicator of them follows.
    Number { fill: f64, shift: f64, factor: f64, bound: f64, marks_missing: bool },
    /// The value's place among `knots`, which ascend. A missing value is in the middle, and marked as for `Number`.
    Rank { knots: Vec<f64>, marks_missing: bool },
    /// A 1 in the level's slot, if it has one.
    Indicators { slots: Vec<Option<u16>>, width: u16 },
    /// `width` of `values` for each level; for a level that training never saw, as many times `unseen`.
    Lookup { values: Vec<f32>, width: u16, unseen: f32 },
    /// The value, kept between `low` and `high`, twice: a missing value is below all others in the first column, and
    /// above them in the second. A tree can then send missing values to whichever side of a cut suits them.
    MissingAtEitherEnd { low: f32, high: f32 },
    /// For each of these words, whose hashes ascend, a 1 if the text has it.
    Words { hashes: Vec<u32> },
}

impl Rule {
    /// Makes no column, for a category that tells nothing about the target.
    pub(super) const NOTHING: Self = Self::Indicators { slots: Vec::new(), width: 0 };

    pub(super) fn width(&self) -> usize {
        match self {
            Self::Number { marks_missing, .. } | Self::Rank { marks_missing, .. } => 1 + usize::from(*marks_missing),
            Self::Indicators { width, .. } | Self::Lookup { width, .. } => usize::from(*width),
            Self::MissingAtEitherEnd { .. } => 2,
            Self::Words { hashes } => hashes.len(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        let listed = match self {
            Self::Number { .. } | Self::MissingAtEitherEnd { .. } => 0,
            Self::Rank { knots, .. } => size_of_val(&knots[..]),
            Self::Indicators { slots, .. } => size_of_val(&slots[..]),
            Self::Lookup { values, .. } => size_of_val(&values[..]),
            Self::Words { hashes } => size_of_val(&hashes[..]),
        };
        size_of::<Self>() + listed
    }

    /// Whether it takes a column of this kind, and gives finite numbers for it. One from a damaged file might not.
    pub(super) fn fits(&self, is_category: bool) -> bool {
        match self {
            Self::Number { fill, shift, factor, bound, .. } => {
                let is_finite = [fill, shift, factor].iter().all(|value| value.is_finite());
                !is_category && is_finite && (0.0..=f32::MAX.into()).contains(bound)
            }
            Self::MissingAtEitherEnd { low, high } => !is_category && low <= high && (high - low).is_finite(),
            Self::Words { .. } => is_category,
            Self::Rank { knots, .. } => !is_category && knots.is_sorted_by(|a, b| a < b),
            Self::Indicators { slots, width } => is_category && slots.iter().flatten().all(|slot| slot < width),
            Self::Lookup { values, unseen, .. } => {
                is_category && values.iter().chain([unseen]).all(|value| value.is_finite())
            }
        }
    }

    /// Writes each row's numbers at the start of its slice, which holds zeros.
    pub(super) fn write<'a>(&self, feature: &Feature, cells: impl Iterator<Item = (usize, &'a mut [f32])>) {
        match (self, &*feature.values) {
            (&Self::MissingAtEitherEnd { low, high }, Values::Numbers(numbers)) => {
                let margin = MISSING_MARGIN * (high - low);
                let ends = [(low - margin).next_down().max(f32::MIN), (high + margin).next_up().min(f32::MAX)];
                for (row, out) in cells {
                    let value = (numbers[row] as f32).clamp(low, high);
                    out[..2].copy_from_slice(&if value.is_nan() { ends } else { [value; 2] });
                }
            }
            (Self::Words { hashes }, values) => {
                for (row, out) in cells {
                    let words = feature.words.iter().flat_map(|words| words.in_row(values, row));
                    for slot in words.filter_map(|word| hashes.binary_search(word).ok()) {
                        out[slot] = 1.0;
                    }
                }
            }
            (&Self::Number { fill, shift, factor, bound, marks_missing }, Values::Numbers(numbers)) => {
                // Plain comparisons are each one instruction, where `max` and `min` must also look for NaN.
                let scaled = |number: f64| {
                    let value = (number - shift) * factor;
                    let value = if value > -bound { value } else { -bound };
                    (if value < bound { value } else { bound }) as f32
                };
                let filled = scaled(fill);
                for (row, out) in cells {
                    out[0] = if numbers[row].is_nan() { filled } else { scaled(numbers[row]) };
                    if marks_missing {
                        out[1] = f32::from(numbers[row].is_nan());
                    }
                }
            }
            (Self::Rank { knots, marks_missing }, Values::Numbers(numbers)) => {
                for (row, out) in cells {
                    out[0] = rank(knots, numbers[row]);
                    if *marks_missing {
                        out[1] = f32::from(numbers[row].is_nan());
                    }
                }
            }
            (Self::Indicators { slots, .. }, Values::Categories { codes, .. }) => {
                for (row, out) in cells {
                    if let Some(&Some(slot)) = slots.get(codes[row] as usize) {
                        out[slot as usize] = 1.0;
                    }
                }
            }
            (Self::Lookup { values, width, unseen }, Values::Categories { codes, .. }) => {
                let width = usize::from(*width);
                for (row, out) in cells {
                    let start = (codes[row] as usize).saturating_mul(width);
                    match values.get(start..).and_then(|rest| rest.get(..width)) {
                        Some(known) => out[..width].copy_from_slice(known),
                        None => out[..width].fill(*unseen),
                    }
                }
            }
            _ => unreachable!("an encoder is used on the kinds of column it was fitted on"),
        }
    }
}

/// A value between two knots lies between their ranks, so that a cut falls halfway as it would between the numbers.
fn rank(knots: &[f64], value: f64) -> f32 {
    let above = knots.partition_point(|&knot| knot < value);
    match (above.checked_sub(1), knots.get(above)) {
        _ if value.is_nan() => (knots.len() / 2) as f32,
        (Some(below), Some(&next)) => below as f32 + ((value - knots[below]) / (next - knots[below])).min(1.0) as f32,
        (Some(last), None) => last as f32,
        (None, _) => 0.0,
    }
}
