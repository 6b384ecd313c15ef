//! Telling text that is best taken word by word from categories and ids.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::useless::hardly_repeat;
use super::values::{Values, count_codes};
use super::words::ngram_lengths;

/// Fewer distinct texts are learned as well one by one, as categories.
const FEWEST_TEXTS: usize = 20;
/// So many of the commonest texts may be stock phrases, such as "No comment".
const MOST_STOCK_PHRASES: usize = 20;
/// Names of people and places have about two words, and sentences have more.
const LEAST_MEAN_WORDS: f64 = 2.5;
/// A sample of the distinct texts shows their form.
const SAMPLED_TEXTS: usize = 5000;
/// These separate the items of a list and little else.
const LIST_MARKS: [char; 6] = ['|', ';', ',', '、', '，', '；'];
/// These also stand within codes and names.
const OTHER_MARKS: [char; 3] = ['/', '+', ' '];

/// Whether the column holds sentences in any script, perhaps among stock phrases, or lists of tags.
pub(super) fn is_free_text(values: &Values) -> bool {
    let Values::Categories { codes, levels } = values else {
        return false;
    };
    let counts = count_codes(codes, levels.len()).into_iter();
    let mut texts = Vec::from_iter(levels.iter().map(String::as_str).zip(counts).filter(|(text, _)| !text.is_empty()));
    texts.sort_by_key(|&(_, count)| Reverse(count));
    let stock_phrases = texts.iter().take(MOST_STOCK_PHRASES).take_while(|(_, count)| *count > 2).count();
    let mut marks = LIST_MARKS.into_iter().chain(OTHER_MARKS);
    are_sentences(&texts[stock_phrases..]) || marks.any(|mark| are_lists(&sample(&texts), mark))
}

fn sample<'a>(texts: &[(&'a str, usize)]) -> Vec<&'a str> {
    texts.iter().step_by(texts.len().div_ceil(SAMPLED_TEXTS).max(1)).map(|&(text, _)| text).collect()
}

/// Whether these texts, each with its number of rows, have several words and hardly repeat.
fn are_sentences(texts: &[(&str, usize)]) -> bool {
    // Without spaces, two characters are taken for a word.
    let words = |text: &str| {
        let unspaced = text.chars().filter(|&c| ngram_lengths(c).is_some()).count();
        (text.split_whitespace().count() as f64).max(unspaced as f64 / 2.0)
    };
    let sample = sample(texts);
    texts.len() >= FEWEST_TEXTS
        && hardly_repeat(&Vec::from_iter(texts.iter().map(|&(_, count)| count)))
        && sample.iter().map(|text| words(text)).sum::<f64>() >= LEAST_MEAN_WORDS * sample.len() as f64
}

/// Whether the texts are lists with this mark between their items. A tag turns up at any place in a list, whereas
/// each part of a code or an address has its own.
fn are_lists(texts: &[&str], mark: char) -> bool {
    if texts.len() < FEWEST_TEXTS || 2 * texts.iter().filter(|text| text.contains(mark)).count() <= texts.len() {
        return false;
    }
    let lists: Vec<Vec<&str>> = texts
        .iter()
        .map(|text| text.split(mark).map(|item| item.trim_matches(|c: char| !c.is_alphanumeric())).collect())
        .collect();
    let mut places: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for (place, item) in lists.iter().flat_map(|list| list.iter().enumerate()).filter(|(_, item)| !item.is_empty()) {
        places.entry(item).or_default().push(place);
    }
    let moving = places.values().filter(|places| places.iter().any(|&place| place != places[0]));
    let do_items_move = 2 * moving.map(Vec::len).sum::<usize>() > places.values().map(Vec::len).sum();
    let usual_length = lists.iter().filter(|list| list.len() == lists[0].len()).count();
    let do_lengths_vary = 10 * usual_length < 9 * lists.len();
    do_items_move
        && if LIST_MARKS.contains(&mark) {
            do_lengths_vary || places.keys().any(|item| item.contains(char::is_alphabetic))
        } else {
            do_lengths_vary && 2 * places.len() <= texts.len()
        }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::seed;

    /// One of `choices` numbers, fixed by the row and the slot.
    fn pick(row: u64, slot: u64, choices: u64) -> u64 {
        seed::derive(slot, row) % choices
    }

    fn is_text(cell: impl Fn(u64) -> String) -> bool {
        is_free_text(&Values::categories((0..600).map(cell)))
    }

    fn list(row: u64, length: u64, tags: u64, mark: &str) -> String {
        Vec::from_iter((0..length).map(|slot| format!("t{}", pick(row, slot, tags)))).join(mark)
    }

    #[test]
    fn tags_are_text_whether_or_not_their_lists_repeat() {
        for mark in ["|", ";", ", ", "/", " "] {
            assert!(is_text(|row| list(row, 1 + row % 5, 40, mark)), "{mark}");
            assert!(is_text(|row| list(row, 1 + row % 2, 8, mark)), "{mark}");
        }
    }

    #[test]
    fn codes_routes_places_and_names_are_not_text() {
        assert!(!is_text(|row| format!("d{}/{}/s{}", pick(row, 1, 8), pick(row, 2, 90), pick(row, 3, 2))));
        assert!(!is_text(|row| list(row, 2, 9, "/")));
        assert!(!is_text(|row| format!("Town{}, Land{}", row % 90, row % 9)));
        assert!(!is_text(|row| format!("Head of unit {}", row % 90)));
        assert!(!is_text(|row| if row % 2 == 0 { "Unknown".into() } else { format!("Ann{} Lee{row}", row % 9) }));
    }
}
