//! Learning the rule for a category.

use super::rule::{Rule, Style};
use super::target_encoding::{LevelSums, TargetVectors};
use crate::data::dataset::Dataset;
use crate::data::pairs::MANY_LEVELS;
use crate::data::split::Folds;

/// The most indicator columns that one category becomes.
const MOST_INDICATORS: usize = 64;
/// Trees find a few indicators sooner than many. With more than two classes the alternative is several columns too.
const MOST_INDICATORS_FOR_TREES: usize = 4;
const MOST_INDICATORS_FOR_MULTICLASS_TREES: usize = 32;
/// The standard errors by which levels must differ in their labels to be encoded by them.
const LEAST_EVIDENCE: f64 = 2.5;
/// Trees keep a category with up to this many levels even without that evidence. It may matter together with other
/// columns, and has too few levels to overfit.
const MOST_LEVELS_WITHOUT_EVIDENCE: usize = 16;

/// One category in the training rows.
pub(super) struct Category<'a> {
    pub(super) dataset: &'a Dataset,
    pub(super) codes: &'a [u32],
    pub(super) levels: usize,
    pub(super) rows: &'a [u32],
    pub(super) style: Style,
}

/// A rule, and whether it is a target encoding. That would leak their own labels to the training rows, which are
/// therefore encoded out of fold.
pub(super) struct Learned {
    pub(super) rule: Rule,
    pub(super) holds_labels: bool,
}

impl Category<'_> {
    pub(super) fn learn(&self) -> Learned {
        let style = self.style;
        let plain = |rule| Learned { rule, holds_labels: false };
        let classes = self.dataset.classes.len();
        let counts = self.counts(|_| true);
        if !self.dataset.edition.rules().encoding.cross_fits_target_encoding {
            let is_ordered = style.for_trees && classes == 2;
            return plain(if is_ordered {
                by_class_share(&counts, &self.counts(|label| label == 1))
            } else {
                indicators(&counts)
            });
        }
        let seen = counts.iter().filter(|&&count| count > 0.0).count();
        let most_indicators = match (style.for_trees, classes) {
            (false, _) => MOST_INDICATORS,
            (true, ..=2) => MOST_INDICATORS_FOR_TREES,
            (true, _) => MOST_INDICATORS_FOR_MULTICLASS_TREES,
        };
        if seen <= most_indicators {
            return plain(indicators(&counts));
        }
        let targets = TargetVectors::of(self.dataset, self.rows);
        let mut sums = LevelSums::new(self.levels, targets.width());
        sums.add(self.dataset, self.codes, &targets, self.rows.iter().copied());
        if sums.evidence() >= LEAST_EVIDENCE {
            return Learned { rule: self.lookup(&sums), holds_labels: true };
        }
        plain(if style.for_trees && seen <= MOST_LEVELS_WITHOUT_EVIDENCE {
            by_frequency(&counts)
        } else {
            Rule::NOTHING
        })
    }

    /// For each validation fold, the target encoding that is learned from its training folds.
    pub(super) fn rules_by_fold(&self, folds: &Folds) -> Vec<Rule> {
        let targets = TargetVectors::of(self.dataset, self.rows);
        let empty = LevelSums::new(self.levels, targets.width());
        let mut by_fold = vec![empty.clone(); folds.count];
        for (&row, &fold) in self.rows.iter().zip(&folds.of_row) {
            by_fold[fold].add(self.dataset, self.codes, &targets, std::iter::once(row));
        }
        let rule = |validation| {
            let mut learned = empty.clone();
            for training in (0..folds.count).filter(|&training| folds.may_train(training, validation)) {
                learned.merge(&by_fold[training]);
            }
            self.lookup(&learned)
        };
        (0..folds.count).map(rule).collect()
    }

    /// Each level's target encoding. A style with pairs adds its frequency encoding.
    fn lookup(&self, sums: &LevelSums) -> Rule {
        let encoding = sums.encoding();
        let width = encoding.len() / self.levels;
        if !self.style.pairs || self.levels < MANY_LEVELS {
            return Rule::Lookup { values: encoding, width: width as u16, unseen: 0.0 };
        }
        let by_level = encoding.chunks(width).zip(sums.frequencies(self.rows.len()));
        let values = by_level.flat_map(|(level, frequency)| level.iter().copied().chain([frequency])).collect();
        Rule::Lookup { values, width: width as u16 + 1, unseen: 0.0 }
    }

    /// For each level, the number of training rows whose label `is_counted`.
    fn counts(&self, is_counted: impl Fn(u32) -> bool) -> Vec<f64> {
        let mut counts = vec![0.0; self.levels];
        for &row in self.rows {
            counts[self.codes[row as usize] as usize] += f64::from(is_counted(self.dataset.labels[row as usize]));
        }
        counts
    }
}

/// The levels that training has, commonest first.
fn by_count(counts: &[f64]) -> Vec<usize> {
    let mut seen: Vec<usize> = (0..counts.len()).filter(|&level| counts[level] > 0.0).collect();
    seen.sort_by(|&a, &b| counts[b].total_cmp(&counts[a]));
    seen
}

fn indicators(counts: &[f64]) -> Rule {
    let seen = by_count(counts);
    // Of two levels, the second indicator would only repeat the first.
    let kept = if seen.len() == 2 { &seen[1..] } else { &seen[..seen.len().min(MOST_INDICATORS)] };
    let mut slots = vec![None; counts.len()];
    for (slot, &level) in kept.iter().enumerate() {
        slots[level] = Some(slot as u16);
    }
    Rule::Indicators { slots, width: kept.len().max(1) as u16 }
}

/// One column that keeps the levels apart without looking at labels. Unseen levels lie beyond the rarest.
fn by_frequency(counts: &[f64]) -> Rule {
    let seen = by_count(counts);
    let mut values = vec![seen.len() as f32; counts.len()];
    for (rank, &level) in seen.iter().enumerate() {
        values[level] = rank as f32;
    }
    Rule::Lookup { values, width: 1, unseen: seen.len() as f32 }
}

/// Levels by their share of the second class, with rare ones pooled. `hits` are each level's rows of that class.
fn by_class_share(counts: &[f64], hits: &[f64]) -> Rule {
    const PRIOR_ROWS: f64 = 5.0;
    let rows: f64 = counts.iter().sum();
    let overall = hits.iter().sum::<f64>() / rows.max(1.0);
    let mut order: Vec<usize> =
        (0..counts.len()).filter(|&level| counts[level] >= PRIOR_ROWS.max(0.0005 * rows)).collect();
    let mut values = vec![overall as f32; counts.len()];
    for &level in &order {
        values[level] = ((hits[level] + PRIOR_ROWS * overall) / (counts[level] + PRIOR_ROWS)) as f32;
    }
    // Levels with the same class share may still matter in combination with other columns, so they must stay apart.
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    for pair in order.windows(2) {
        values[pair[1]] = values[pair[1]].max(values[pair[0]] + 1e-6);
    }
    Rule::Lookup { values, width: 1, unseen: overall as f32 }
}
