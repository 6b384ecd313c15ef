//! Telling which spellings are one level of a category.

use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;

use super::column::Cell;
use super::values::{Values, canonical};
use crate::support::text::{folded, list};

/// Words too short to tell from codes by their letters.
const SHORT_WORDS: [&str; 9] = ["no", "on", "off", "ok", "up", "ja", "si", "non", "all"];

/// The category with spellings of one level merged into the first, and those spellings; None if there are none.
pub(super) fn merged(codes: &[u32], levels: &[String]) -> Option<(Values, String)> {
    let mut first_of: FxHashMap<String, usize> = FxHashMap::default();
    let first: Vec<usize> =
        keys(levels).into_iter().zip(0..).map(|(key, level)| *first_of.entry(key).or_insert(level)).collect();
    let example = first[(0..levels.len()).find(|&level| first[level] != level)?];
    let spellings =
        (0..levels.len()).filter(|&level| first[level] == example).map(|level| format!("{:?}", levels[level]));
    let values = Values::categories(codes.iter().map(|&code| &levels[first[code as usize]]));
    Some((values, list(&spellings.collect::<Vec<_>>())))
}

/// For each level, a text that is equal for those that mean the same.
fn keys(levels: &[String]) -> Vec<String> {
    let is_logical = levels.iter().all(|level| level.is_empty() || strict_truth(level).is_some());
    if is_logical {
        return levels
            .iter()
            .map(|level| strict_truth(level).map(|truth| truth.to_string()).unwrap_or_default())
            .collect();
    }
    let tidied: Vec<String> = levels.iter().map(|level| tidy(level)).collect();
    if case_is_a_code(&tidied) {
        return tidied;
    }
    tidied.into_iter().map(|level| if has_a_word(&level) { word_key(&level) } else { level }).collect()
}

/// The text in one Unicode form, with one space between words and no invisible characters.
fn tidy(text: &str) -> String {
    let visible: String = text.nfkc().filter(|c| !matches!(c, '\u{ad}' | '\u{200b}' | '\u{feff}')).collect();
    visible.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn word_key(text: &str) -> String {
    folded(text.trim_end_matches('.')).replace(char::is_whitespace, "")
}

/// Whether any part reads as a word. `Aa`, `AaBb`, `Baa` and `x7Q` do not.
fn has_a_word(text: &str) -> bool {
    folded(text).split(|c: char| !c.is_alphanumeric()).any(|part| {
        let letters: Vec<char> = part.chars().collect();
        let is_varied = letters.iter().collect::<FxHashSet<_>>().len() >= 3;
        let is_in_pairs = letters.chunks(2).all(|pair| pair.first() == pair.get(1));
        let has_vowel = letters.iter().any(|&c| "aeiouy".contains(c) || !c.is_ascii());
        let is_spoken = is_varied && !is_in_pairs && has_vowel && letters.iter().all(|c| c.is_alphabetic());
        is_spoken || SHORT_WORDS.contains(&part)
    })
}

/// Whether some levels differ only by a use of capitals that nobody types by accident, as in `aBc` and `AbC`.
fn case_is_a_code(levels: &[String]) -> bool {
    let is_odd = |word: &str| {
        let rest = || word.chars().skip(1);
        rest().any(char::is_uppercase) && word.chars().any(char::is_lowercase)
    };
    let mut odd = FxHashMap::default();
    levels.iter().filter(|level| level.split(|c: char| !c.is_alphabetic()).any(is_odd)).any(|level| {
        let twin = odd.insert(level.to_lowercase(), level);
        twin.is_some_and(|twin| twin != level)
    })
}

/// How programs and spreadsheets write true and false.
fn strict_truth(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "1" | "wahr" | "vrai" | "verdadero" => Some(true),
        "false" | "0" | "falsch" | "faux" | "falso" => Some(false),
        _ => None,
    }
}

/// True or false as programs write them, or as people do, such as `yes` and `N`.
pub(super) fn truth(text: &str) -> Option<bool> {
    strict_truth(text).or_else(|| match text.to_lowercase().as_str() {
        "yes" | "y" | "t" => Some(true),
        "no" | "n" | "f" => Some(false),
        _ => None,
    })
}

/// Finds training's level for a cell of new rows, which a spreadsheet or another program may have respelled.
pub(super) struct Matcher<'a> {
    exact: FxHashMap<&'a str, u32>,
    tidied: FxHashMap<String, u32>,
    any_case: FxHashMap<String, u32>,
    /// Whether training has levels that differ only in case.
    case_matters: bool,
    words: FxHashMap<String, u32>,
    /// The level that spells each number, or None if several do.
    numbers: FxHashMap<String, Option<u32>>,
    /// The levels for true and for false. Empty unless every level is one of the two.
    truths: FxHashMap<bool, u32>,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(levels: &'a [String]) -> Self {
        let coded = || levels.iter().map(String::as_str).zip(0..);
        let any_case: FxHashMap<_, _> = coded().map(|(level, code)| (folded(level), code)).collect();
        let mut numbers = FxHashMap::default();
        for (level, code) in coded() {
            if let Some(key) = number_key(level, level.parse().ok()) {
                numbers.entry(key).and_modify(|found| *found = None).or_insert(Some(code));
            }
        }
        let truths = coded().filter(|(level, _)| !level.is_empty()).map(|(level, code)| Some((truth(level)?, code)));
        Self {
            exact: coded().collect(),
            tidied: coded().map(|(level, code)| (tidy(level), code)).collect(),
            case_matters: any_case.len() < levels.len(),
            any_case,
            words: coded()
                .filter(|(level, _)| has_a_word(level))
                .map(|(level, code)| (word_key(level), code))
                .collect(),
            numbers,
            truths: truths.collect::<Option<_>>().unwrap_or_default(),
        }
    }

    pub(super) fn code(&self, cell: &Cell) -> Option<u32> {
        let text = if cell.is_missing { "" } else { cell.text.as_str() };
        let by_spelling = (self.exact.get(text))
            .or_else(|| self.exact.get(canonical(text)))
            .or_else(|| self.any_case.get(&folded(text)).filter(|_| !self.case_matters))
            .or_else(|| self.tidied.get(&tidy(text)))
            .or_else(|| self.words.get(&word_key(text)));
        let by_value = || *self.numbers.get(&number_key(text, cell.number)?)?;
        by_spelling.copied().or_else(by_value).or_else(|| self.truths.get(&truth(canonical(text))?).copied())
    }
}

/// Equal for `09075` and `9075`. Digits are compared as text, since long codes do not fit a float.
fn number_key(text: &str, number: Option<f64>) -> Option<String> {
    let is_digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let spelled = if is_digits { text.to_owned() } else { number.filter(|number| number.is_finite())?.to_string() };
    Some(spelled.trim_start_matches('0').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn levels(texts: &[&str]) -> Vec<String> {
        texts.iter().map(|&text| text.into()).collect()
    }

    fn distinct(texts: &[&str]) -> usize {
        keys(&levels(texts)).into_iter().collect::<FxHashSet<_>>().len()
    }

    #[test]
    fn spellings_of_a_word_are_one_level() {
        for same in [
            &["Male", "MALE", "male"][..],
            &["New York", "new  york", "NewYork", "New\u{a0}York"],
            &["café", "cafe\u{301}", "CAFÉ"],
            &["No", "NO", "no"],
            &["PayPal", "paypal", "PAYPAL"],
            &["Type 1", "type 1"],
            &["True", "TRUE", "1"],
            &["Ａ1", "A1"],
        ] {
            assert_eq!(distinct(same), 1, "{same:?}");
        }
    }

    #[test]
    fn codes_stay_apart() {
        for codes in [
            &["Aa", "AA", "aa"][..],
            &["AaBb", "AABB", "aabb"],
            &["AABBCC", "aabbcc"],
            &["Baa", "BAA"],
            &["x7Qa", "X7QA"],
            &["aBc", "AbC", "abc"],
            &["m", "M"],
            &["1 23", "12 3"],
            &["01", "1", "001"],
        ] {
            assert_eq!(distinct(codes), codes.len(), "{codes:?}");
        }
    }

    #[test]
    fn new_cells_find_their_level_however_they_were_respelled() {
        let code = |known: &[&str], text: &str| {
            Matcher::new(&levels(known)).code(&Cell {
                text: text.into(),
                is_missing: false,
                is_missing_among_numbers: false,
                number: text.parse().ok(),
            })
        };
        assert_eq!(code(&["16972", "09075"], "9075"), Some(1));
        assert_eq!(code(&["16972", "09075"], "9075.0"), Some(1));
        assert_eq!(code(&["01", "001"], "1"), None);
        assert_eq!([code(&["False", "", "True"], "1"), code(&["0", "1"], "FALSE")], [Some(2), Some(0)]);
        assert_eq!([code(&["m", "f"], "F"), code(&["Aa", "AA"], "aa")], [Some(1), None]);
        assert_eq!([code(&["New York"], "NEWYORK"), code(&["true", "maybe"], "1")], [Some(0), None]);
    }
}
