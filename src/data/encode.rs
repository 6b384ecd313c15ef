//! From typed columns to finite numbers, by rules learned from training rows alone.

use super::values::{Feature, Values};
use crate::support::buffer::Buffer;

/// The most indicator columns that one category becomes; rarer levels have none.
const MOST_INDICATORS: usize = 64;
/// A level with fewer training rows than this, or than this share of them, says too little to be placed by its classes.
const FEWEST_ROWS: f64 = 5.0;
const SMALLEST_SHARE: f64 = 0.0005;
/// Rows encoded at a time, so that the part of the output being written stays in cache.
const BLOCK_ROWS: usize = 128;
/// Standardised values are cut here: a column that barely varies in training can give a new row any value at all.
const MOST_DEVIATIONS: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Style {
    /// Standardise numbers.
    pub(crate) scale: bool,
    /// With two classes, keep a category as one column, ordered by class share. Trees split on that far better than
    /// on indicators.
    pub(crate) for_trees: bool,
}

/// What one column becomes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Rule {
    /// `(value - shift) * factor`, with `fill` for a gap; then, if training had gaps, a column that marks them.
    Number {
        fill: f64,
        shift: f64,
        factor: f64,
        bound: f64,
        marks_gaps: bool,
    },
    /// A 1 in the level's slot, if it has one.
    Indicators {
        slots: Vec<Option<u16>>,
        width: u16,
    },
    Ordered {
        places: Vec<f32>,
        unseen: f32,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Encoder(pub(crate) Vec<Rule>);

impl Encoder {
    pub(super) fn plain(columns: usize) -> Self {
        Self(vec![
            Rule::Number { fill: 0.0, shift: 0.0, factor: 1.0, bound: f32::MAX.into(), marks_gaps: false };
            columns
        ])
    }

    /// `labels` holds the class of each of `rows`.
    pub(crate) fn fit(columns: &[Feature], rows: &[u32], labels: &[u32], classes: usize, style: Style) -> Self {
        let rule = |column: &Feature| match &*column.values {
            Values::Numbers(numbers) => {
                number_rule(rows.iter().map(|&row| numbers[row as usize]).collect(), style.scale)
            }
            Values::Categories { codes, levels } => {
                let mut counts = vec![(0.0, 0.0); levels.len()];
                for (&row, &label) in rows.iter().zip(labels) {
                    let (all, second_class) = &mut counts[codes[row as usize] as usize];
                    *all += 1.0;
                    *second_class += f64::from(label == 1);
                }
                if style.for_trees && classes == 2 { ordered_rule(&counts) } else { indicator_rule(&counts) }
            }
        };
        Self(columns.iter().map(rule).collect())
    }

    pub(crate) fn width(&self) -> usize {
        self.0.iter().map(Rule::width).sum()
    }

    /// Whether it takes columns of these kinds, and gives finite numbers for them. A loaded file might not.
    pub(crate) fn fits(&self, is_category: impl ExactSizeIterator<Item = bool>) -> bool {
        self.0.len() == is_category.len()
            && self.0.iter().zip(is_category).all(|(rule, is_category)| match rule {
                Rule::Number { fill, shift, factor, bound, .. } => {
                    !is_category
                        && [fill, shift, factor].iter().all(|value| value.is_finite())
                        && (0.0..=f32::MAX.into()).contains(bound)
                }
                Rule::Indicators { slots, width } => is_category && slots.iter().flatten().all(|slot| slot < width),
                Rule::Ordered { places, unseen } => {
                    is_category && places.iter().chain([unseen]).all(|place| place.is_finite())
                }
            })
    }

    /// The `rows`, one after another. A code beyond the known levels is a level that training never saw.
    pub(crate) fn encode(&self, columns: &[Feature], rows: &[u32]) -> Buffer<f32> {
        let width = self.width();
        let mut encoded = Buffer::zeros(rows.len() * width);
        for (rows, block) in rows.chunks(BLOCK_ROWS).zip(encoded.chunks_mut(BLOCK_ROWS * width.max(1))) {
            let mut at = 0;
            for (rule, column) in self.0.iter().zip(columns) {
                let cells =
                    rows.iter().map(|&row| row as usize).zip(block.chunks_exact_mut(width).map(|row| &mut row[at..]));
                match (rule, &*column.values) {
                    (&Rule::Number { fill, shift, factor, bound, marks_gaps }, Values::Numbers(numbers)) => {
                        for (row, out) in cells {
                            let value = if numbers[row].is_nan() { fill } else { numbers[row] };
                            out[0] = ((value - shift) * factor).max(-bound).min(bound) as f32;
                            if marks_gaps {
                                out[1] = f32::from(numbers[row].is_nan());
                            }
                        }
                    }
                    (Rule::Indicators { slots, .. }, Values::Categories { codes, .. }) => {
                        for (row, out) in cells {
                            if let Some(&Some(slot)) = slots.get(codes[row] as usize) {
                                out[slot as usize] = 1.0;
                            }
                        }
                    }
                    (Rule::Ordered { places, unseen }, Values::Categories { codes, .. }) => {
                        cells.for_each(|(row, out)| out[0] = *places.get(codes[row] as usize).unwrap_or(unseen));
                    }
                    _ => unreachable!("an encoder is used on the kinds of column it was fitted on"),
                }
                at += rule.width();
            }
        }
        encoded
    }
}

impl Rule {
    fn width(&self) -> usize {
        match self {
            Self::Number { marks_gaps, .. } => 1 + usize::from(*marks_gaps),
            Self::Indicators { width, .. } => usize::from(*width),
            Self::Ordered { .. } => 1,
        }
    }
}

fn number_rule(mut numbers: Vec<f64>, scale: bool) -> Rule {
    let rows = numbers.len();
    numbers.retain(|number| !number.is_nan());
    let count = numbers.len().max(1) as f64;
    let mean = numbers.iter().map(|number| number / count).sum::<f64>();
    let deviation = (numbers.iter().map(|number| (number - mean).powi(2)).sum::<f64>() / count).sqrt();
    let marks_gaps = numbers.len() < rows;
    // The median costs more, so the mean stands in where only a later file could have a gap.
    let middle = numbers.len() / 2;
    let fill = if marks_gaps && middle > 0 { *numbers.select_nth_unstable_by(middle, f64::total_cmp).1 } else { mean };
    if scale {
        let varies = deviation.is_finite() && deviation > 1e-12 * mean.abs() && deviation.recip().is_finite();
        return Rule::Number {
            fill,
            shift: mean,
            factor: if varies { deviation.recip() } else { 0.0 },
            bound: MOST_DEVIATIONS,
            marks_gaps,
        };
    }
    Rule::Number { fill, shift: 0.0, factor: 1.0, bound: f32::MAX.into(), marks_gaps }
}

/// `counts` holds each level's training rows, and those of the second class.
fn indicator_rule(counts: &[(f64, f64)]) -> Rule {
    let mut seen: Vec<usize> = (0..counts.len()).filter(|&level| counts[level].0 > 0.0).collect();
    seen.sort_by(|&a, &b| counts[b].0.total_cmp(&counts[a].0));
    // Of two levels, the second indicator would only repeat the first.
    let kept = if seen.len() == 2 { &seen[1..] } else { &seen[..seen.len().min(MOST_INDICATORS)] };
    let mut slots = vec![None; counts.len()];
    kept.iter().enumerate().for_each(|(slot, &level)| slots[level] = Some(slot as u16));
    Rule::Indicators { slots, width: kept.len().max(1) as u16 }
}

fn ordered_rule(counts: &[(f64, f64)]) -> Rule {
    let (rows, second_class) = counts.iter().fold((0.0, 0.0), |sum, count| (sum.0 + count.0, sum.1 + count.1));
    let overall = second_class / f64::max(rows, 1.0);
    let place = |&(level_rows, hits): &(f64, f64)| match level_rows >= FEWEST_ROWS.max(SMALLEST_SHARE * rows) {
        true => (hits + FEWEST_ROWS * overall) / (level_rows + FEWEST_ROWS),
        false => overall,
    };
    let mut places: Vec<f32> = counts.iter().map(|count| place(count) as f32).collect();
    // Levels with the same class share may still matter in combination with other columns, so they must stay apart.
    let mut order: Vec<usize> =
        (0..counts.len()).filter(|&level| counts[level].0 >= FEWEST_ROWS.max(SMALLEST_SHARE * rows)).collect();
    order.sort_by(|&a, &b| places[a].total_cmp(&places[b]));
    for pair in order.windows(2) {
        places[pair[1]] = places[pair[1]].max(places[pair[0]] + 1e-6);
    }
    Rule::Ordered { places, unseen: overall as f32 }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCALED: Style = Style { scale: true, for_trees: false };

    fn encode(values: Values, train: usize, labels: &[u32], style: Style) -> Vec<f32> {
        let rows = values.rows();
        let (columns, rows) = ([Feature { name: "x".into(), values: values.into() }], Vec::from_iter(0..rows as u32));
        Encoder::fit(&columns, &rows[..train], labels, 2, style).encode(&columns, &rows).to_vec()
    }

    fn categories(codes: Vec<u32>) -> Values {
        Values::Categories {
            levels: (0..=*codes.iter().max().unwrap()).map(|level| level.to_string()).collect(),
            codes,
        }
    }

    #[test]
    fn scaling_and_filling_come_from_the_training_rows_alone() {
        assert_eq!(
            encode(Values::Numbers(vec![1.0, 5.0, 1003.0, f64::NAN]), 2, &[0, 1], SCALED),
            [-1.0, 1.0, 500.0, 0.0]
        );
    }

    #[test]
    fn a_column_constant_but_for_one_gap_gives_no_nan() {
        assert_eq!(
            encode(Values::Numbers(vec![0.1, f64::NAN, 0.1, 9.0]), 3, &[0, 1, 0], SCALED),
            [0., 0., 0., 1., 0., 0., 0., 0.]
        );
    }

    #[test]
    fn a_level_absent_from_training_has_no_indicator() {
        assert_eq!(
            encode(categories(vec![0, 1, 2, 3]), 3, &[0, 1, 0], SCALED),
            [1., 0., 0., 0., 1., 0., 0., 0., 1., 0., 0., 0.]
        );
    }

    #[test]
    fn a_category_of_fifty_thousand_levels_stays_narrow() {
        let encoded = encode(categories((0..100_000).map(|row| row / 2).collect()), 100_000, &[0; 100_000], SCALED);
        assert_eq!(encoded.len(), 100_000 * MOST_INDICATORS);
    }

    #[test]
    fn trees_get_levels_ordered_by_their_class_share() {
        let labels = [[1; 5], [0; 5]].concat();
        let encoded = encode(
            categories([vec![0; 5], vec![1; 5], vec![2]].concat()),
            10,
            &labels,
            Style { scale: false, for_trees: true },
        );
        assert_eq!([encoded[0], encoded[5], encoded[10]], [0.75, 0.25, 0.5]);
    }
}
