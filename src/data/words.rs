//! Free text as the words that it holds.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::edition::EncodingRules;
use super::values::Values;
use crate::support::text::folded;

/// A word in fewer rows is too rare to learn from.
const FEWEST_ROWS: usize = 4;

/// For each distinct text of a column, the hashes of its words: ascending, and each once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Words(Arc<Vec<Vec<u32>>>);

impl Words {
    pub(super) fn of<'a>(texts: impl Iterator<Item = &'a str>, rules: EncodingRules) -> Self {
        let hashes = |text: &str| {
            let folded = folded(text);
            let words = if rules.finds_text_in_any_form { words_in(&folded) } else { spaced_words(&folded).collect() };
            let mut hashes: Vec<u32> = words.iter().map(|word| xxh3_64(word.as_bytes()) as u32).collect();
            hashes.sort_unstable();
            hashes.dedup();
            hashes
        };
        Self(Arc::new(texts.map(hashes).collect()))
    }

    pub(super) fn in_row(&self, values: &Values, row: usize) -> &[u32] {
        &self.0[values.key(row) as usize]
    }

    /// The hashes, ascending, of up to `most` words that occur in the most `rows`. A word that is in every row is left out.
    pub(super) fn commonest(&self, values: &Values, rows: &[u32], most: usize) -> Vec<u32> {
        let mut counts: FxHashMap<u32, usize> = FxHashMap::default();
        for &word in rows.iter().flat_map(|&row| self.in_row(values, row as usize)) {
            *counts.entry(word).or_default() += 1;
        }
        let mut words: Vec<_> =
            counts.into_iter().filter(|(_, count)| (FEWEST_ROWS..rows.len()).contains(count)).collect();
        words.sort_unstable_by_key(|&(word, count)| (std::cmp::Reverse(count), word));
        let mut hashes: Vec<u32> = words.into_iter().take(most).map(|(word, _)| word).collect();
        hashes.sort_unstable();
        hashes
    }
}

/// The lengths of the character n-grams that stand in for words, in a script that has no spaces between them. One
/// or two characters carry a meaning in Chinese and Japanese, and about three in the alphabets.
pub(super) fn ngram_lengths(character: char) -> Option<RangeInclusive<usize>> {
    match character {
        // Kana, and the blocks of Han characters.
        '\u{3041}'..='\u{30fa}' | '\u{30fc}' | '\u{3400}'..='\u{9fff}' | '\u{20000}'..='\u{323af}' => Some(1..=2),
        // Thai, Lao, Tibetan, Myanmar and Khmer.
        '\u{e00}'..='\u{109f}' | '\u{1780}'..='\u{17ff}' => Some(3..=3),
        _ => None,
    }
}

fn spaced_words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// The words of scripts that have spaces, and the n-grams of the others.
fn words_in(text: &str) -> Vec<&str> {
    let (mut words, mut rest) = (Vec::new(), text);
    while let Some(lengths) = rest.chars().next().map(ngram_lengths) {
        let (run, after) = rest.split_at(rest.find(|c| ngram_lengths(c) != lengths).unwrap_or(rest.len()));
        rest = after;
        let Some(lengths) = lengths else {
            words.extend(spaced_words(run));
            continue;
        };
        let bounds = Vec::from_iter(run.char_indices().map(|(start, _)| start).chain([run.len()]));
        for length in lengths {
            // A run that is shorter than an n-gram is one word.
            let length = length.min(bounds.len() - 1);
            words.extend(bounds.windows(length + 1).map(|bounds| &run[bounds[0]..bounds[length]]));
        }
    }
    words
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn scripts_without_spaces_give_ngrams_beside_other_words() {
        assert_eq!(words_in("usb线很好，ok"), ["usb", "线", "很", "好", "线很", "很好", "ok"]);
        assert_eq!(words_in("ดีมาก ดี"), ["ดีม", "ีมา", "มาก", "ดี"]);
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(128))]

        #[test]
        fn words_come_back_whatever_stands_between_them(words in prop::collection::vec("[a-zé0-9]{1,5}|好", 0..6), gap in "[ |;,。]{1,2}") {
            let text = words.join(&gap);
            let mut found = words_in(&text);
            found.dedup();
            let mut expected = words.clone();
            expected.dedup();
            prop_assert_eq!(found, expected);
        }
    }
}
