//! The options that a message names, so that each interface can spell them in its own way.
//!
//! Warnings are plain text, in stored results too, so the notation is part of the text and the same for errors. An option
//! is written as its flag, at the start of a word. The next word is its value if it is in quotes, holds a digit, is one of
//! [`CHOICES`] or ends in a colon. Any other text in double quotes is the user's, and names no option.

use std::fmt::{self, Display};

/// The values that would otherwise be taken for the sentence's next word.
const CHOICES: [&str; 8] = ["classification", "regression", "dmy", "mdy", "comma", "point", "csv", "json"];

/// An option that an error, a warning or a note names. It displays as the command's flag, such as `--date-order dmy`.
///
/// ```
/// use shrr::NamedOption;
///
/// let spell = |option: &NamedOption| format!("{}={:?}", option.name(), option.value().unwrap_or("..."));
/// assert_eq!(NamedOption::respell("pass --date-order dmy", spell), r#"pass date_order="dmy""#);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedOption {
    name: String,
    value: Option<String>,
    /// The flag and its value as the message has them.
    written: String,
}

impl NamedOption {
    /// The name as a method of `Search` or a field of [`ReadOptions`](crate::ReadOptions) has it, such as `date_order`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The value that the message gives it, without quotes.
    pub fn value(&self) -> Option<&str> {
        self.value.as_deref()
    }

    /// A message of this library, with each option that it names as `spell` writes it.
    pub fn respell(message: &str, mut spell: impl FnMut(&Self) -> String) -> String {
        let (mut respelled, mut rest) = (String::new(), message);
        while let Some(next) = rest.chars().next() {
            let starts_word = respelled.is_empty() || respelled.ends_with([' ', '(']);
            if starts_word && let Some(option) = Self::at_start_of(rest) {
                respelled.push_str(&spell(&option));
                rest = &rest[option.written.len()..];
            } else {
                let (kept, after) = rest.split_at(if next == '"' { first_word(rest).len() } else { next.len_utf8() });
                respelled.push_str(kept);
                rest = after;
            }
        }
        respelled
    }

    fn at_start_of(text: &str) -> Option<Self> {
        let flag = first_word(text);
        let name = flag.strip_prefix("--").filter(|name| name.starts_with(|c: char| c.is_ascii_lowercase()))?;
        let after = text[flag.len()..].strip_prefix(' ').unwrap_or_default();
        let word = first_word(after);
        let is_value = word.starts_with(['"', '\''])
            || word.contains(|c: char| c.is_ascii_digit())
            || CHOICES.contains(&word)
            || (!word.is_empty() && after[word.len()..].starts_with(':'));
        let value = shlex::split(word).filter(|_| is_value).and_then(|words| words.into_iter().next());
        let written = if value.is_some() { format!("{flag} {word}") } else { flag.into() };
        Some(Self { name: name.replace('-', "_"), value, written })
    }
}

impl Display for NamedOption {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.written)
    }
}

/// The text up to the first blank outside quotes, without the punctuation that follows it in a sentence.
fn first_word(text: &str) -> &str {
    let (mut quote, mut is_escaped) = (None, false);
    let end = text.find(|c: char| {
        match (quote, c) {
            _ if is_escaped => is_escaped = false,
            (None | Some('"'), '\\') => is_escaped = true,
            (None, '"' | '\'') => quote = Some(c),
            (Some(open), _) if c == open => quote = None,
            _ => {}
        }
        quote.is_none() && c.is_whitespace()
    });
    text[..end.unwrap_or(text.len())].trim_end_matches([',', ';', ':', '.', '?', ')'])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::text::quoted;

    fn bracketed(message: &str) -> String {
        NamedOption::respell(message, |option| format!("[{}|{}]", option.name(), option.value().unwrap_or_default()))
    }

    #[test]
    fn a_value_is_told_from_the_next_word_of_the_sentence() {
        for (message, expected) in [
            ("pass --date-order dmy or --date-order mdy", "pass [date_order|dmy] or [date_order|mdy]"),
            ("guessed (--target overrides); check --target.", "guessed ([target|] overrides); check [target|]."),
            ("did you mean --group-by \"Shop, no. 2\"?", "did you mean [group_by|Shop, no. 2]?"),
            (
                "--metric rmse: try --limit usd=2.5, or --budget 9s",
                "[metric|rmse]: try [limit|usd=2.5], or [budget|9s]",
            ),
        ] {
            assert_eq!(bracketed(message), expected);
        }
    }

    #[test]
    fn the_users_own_text_names_no_option() {
        let message = r#"the model's column "a \" --keep b" holds -- and x--drop"#;
        assert_eq!(bracketed(&format!("{message}; check --target")), format!("{message}; check [target|]"));
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(256))]

        #[test]
        fn a_quoted_value_comes_back_whole(value in r#"[a-cé$`!\\"' .:)-]{0,8}"#) {
            let message = format!("pass --missing {}, or not", quoted(&value));
            prop_assert_eq!(bracketed(&message), format!("pass [missing|{value}], or not"));
        }

        #[test]
        fn spelling_options_as_flags_changes_no_message(message in r#"(--a|dmy|[é1\\"' :.(])*"#) {
            prop_assert_eq!(NamedOption::respell(&message, NamedOption::to_string), message);
        }
    }
}
