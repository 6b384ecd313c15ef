//! Keeping users' text as text, and helping with typing mistakes.

use std::borrow::Cow;

/// `text` with control and direction-changing characters written as escapes, so it cannot steer a terminal.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return Cow::Borrowed(text);
    }
    text.chars().map(|c| if steers(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// `text` as a CSV cell that no spreadsheet runs as a formula. Plain numbers such as `-1` stay as they are.
pub(crate) fn spreadsheet_cell(text: &str) -> Cow<'_, str> {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let harmless = text.len() == 1 || text.parse::<f64>().is_ok_and(f64::is_finite);
    if formula && !harmless { Cow::Owned(format!("'{text}")) } else { Cow::Borrowed(text) }
}

/// The candidate that `typed` is most likely a misspelling of.
pub(crate) fn closest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    candidates
        .into_iter()
        .map(|candidate| (strsim::normalized_damerau_levenshtein(&typed, &candidate.to_lowercase()), candidate))
        .filter(|(likeness, _)| *likeness >= 0.6)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("a\u{1b}[31m\u{202e}é\n"), "a\\u{1b}[31m\\u{202e}é\\n");
    }

    #[test]
    fn formulas_become_text_and_numbers_stay() {
        assert_eq!(spreadsheet_cell("=1+1"), "'=1+1");
        assert_eq!(spreadsheet_cell(" @SUM(A1)"), "' @SUM(A1)");
        assert_eq!(spreadsheet_cell("-1"), "-1");
        assert_eq!(spreadsheet_cell("+"), "+");
    }

    #[test]
    fn a_swapped_pair_of_letters_is_recognised() {
        assert_eq!(closest("Chrun", ["tenure", "Churn"]), Some("Churn"));
        assert_eq!(closest("zzz", ["tenure", "Churn"]), None);
    }
}
