//! Keeping users' text as text, and helping with typing mistakes.

use std::borrow::Cow;
use std::path::Path;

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
    exact_csv(rows.into_iter().map(|row| row.into_iter().map(|text| cell(&text))))
}

/// Rows as CSV that a program reads back unchanged.
pub(crate) fn exact_csv<Row: IntoIterator<Item = String>>(rows: impl IntoIterator<Item = Row>) -> String {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("writing to memory cannot fail");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// `text` as one word of a command that the user may paste into a shell.
pub(crate) fn shell_word(text: &str) -> String {
    let is_plain = !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-_=.,/:".contains(c));
    if is_plain { text.into() } else { shlex::try_quote(&printable(text)).unwrap_or_default().into_owned() }
}

/// A command for a shell, less some `flags` with their values and some `switches`, and with some words `added`.
pub(crate) fn edited_command(
    mut words: impl Iterator<Item = String>,
    flags: &[&str],
    switches: &[&str],
    added: Vec<String>,
) -> String {
    let (mut kept, mut operands) = (Vec::new(), Vec::new());
    while let Some(word) = words.next() {
        let flag = word.split_once('=').map_or(word.as_str(), |(flag, _)| flag);
        if word == "--" {
            // What follows is no flag, however it is spelled.
            operands.extend([word].into_iter().chain(words.by_ref()));
        } else if flags.contains(&word.as_str()) {
            words.next();
        } else if !flags.contains(&flag) && !switches.contains(&flag) {
            kept.push(word);
        }
    }
    Vec::from_iter([kept, added, operands].concat().iter().map(|word| shell_word(word))).join(" ")
}

/// As [`shell_word`], for a path, which must not be taken for a flag either.
pub(crate) fn shell_path(path: &Path) -> String {
    let path = path.to_string_lossy();
    shell_word(&if path.starts_with('-') { format!("./{path}") } else { path.into() })
}

/// As [`shell_word`], but always in quotes, as a flag's value stands in a sentence.
pub(crate) fn quoted(text: &str) -> String {
    if text.contains(['$', '`', '!', '\\', '"']) { shell_word(text) } else { format!("\"{}\"", printable(text)) }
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

/// `text` on one line, and cut to a length that suits a message.
pub(crate) fn shortened(text: &str) -> String {
    let text = &*printable(text);
    text.char_indices().nth(60).map_or_else(|| text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}

/// `a, b and c`, or `a, b, c and 4 more`.
pub(crate) fn list(items: &[impl AsRef<str>]) -> String {
    const NAMED: usize = 3;
    let mut named: Vec<String> = items.iter().take(NAMED).map(|item| printable(item.as_ref()).into_owned()).collect();
    if items.len() > NAMED {
        named.push(format!("{} more", items.len() - NAMED));
    }
    let last = named.pop().unwrap_or_default();
    if named.is_empty() { last } else { format!("{} and {last}", named.join(", ")) }
}

/// Each of the lines, indented on a line of its own.
pub(crate) fn indented(lines: &[String]) -> String {
    lines.iter().map(|line| format!("\n  {line}")).collect()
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
    fn a_shell_reads_a_hint_as_the_text_it_names() {
        for text in ["plain", "my run", "it's", "$(id) `id`", "a\"b\\c", "é;*"] {
            assert_eq!([shell_word(text), quoted(text)].map(|word| shlex::split(&word).unwrap()), [[text]; 2]);
        }
        assert_eq!((quoted("$x").as_str(), shell_path(Path::new("-x")).as_str()), ("'$x'", "./-x"));
    }

    #[test]
    fn a_swapped_pair_of_letters_is_recognised() {
        assert_eq!(closest("Chrun", ["tenure", "Churn"]), Some("Churn"));
        assert_eq!(closest("zzz", ["tenure", "Churn"]), None);
    }
}
