//! Keeping users' text as text, and helping with typing mistakes.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// Control characters, and those that reverse the direction of text.
pub(crate) fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with whatever would steer a terminal written as escapes.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(steers_terminal) {
        return Cow::Borrowed(text);
    }
    text.chars().map(|c| if steers_terminal(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// `text` as a CSV cell that no spreadsheet runs as a formula. Plain numbers such as `-1` stay as they are.
fn spreadsheet_cell(text: &str) -> Cow<'_, str> {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let harmless = text.len() == 1 || text.parse::<f64>().is_ok_and(f64::is_finite);
    if formula && !harmless { Cow::Owned(format!("'{text}")) } else { Cow::Borrowed(text) }
}

/// `text` as it stands in our CSV.
pub(crate) fn cell(text: &str) -> String {
    spreadsheet_cell(&printable(text)).into_owned()
}

/// Rows as CSV whose cells stay text in a spreadsheet and on a terminal.
pub(crate) fn csv<Row: IntoIterator<Item = String>>(rows: impl IntoIterator<Item = Row>) -> String {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    for row in rows {
        let cells = row.into_iter().map(|text| cell(&text));
        writer.write_record(cells).expect("writing to memory cannot fail");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// The same for texts that differ only in case, or in how Unicode spells their accents, spaces and widths.
pub(crate) fn folded(text: &str) -> String {
    text.nfkc().flat_map(char::to_lowercase).collect()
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

/// `text`, cut to a length that suits a message.
pub(crate) fn shortened(text: &str) -> String {
    text.char_indices().nth(60).map_or_else(|| text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}

/// `a, b and c`, or `a, b, c and 4 more`.
pub(crate) fn list(items: &[impl AsRef<str>]) -> String {
    const NAMED: usize = 3;
    let mut named: Vec<String> = items.iter().take(NAMED).map(|item| item.as_ref().to_owned()).collect();
    if items.len() > NAMED {
        named.push(format!("{} more", items.len() - NAMED));
    }
    let last = named.pop().unwrap_or_default();
    if named.is_empty() { last } else { format!("{} and {last}", named.join(", ")) }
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
