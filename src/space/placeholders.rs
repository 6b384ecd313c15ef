//! `{name}` in a command's words.

use std::ops::Range;

use super::arm::{Params, plain};
use crate::support::text::closest;

const SEED: &str = "seed";

/// The words with parameters and the seed filled in. Other braces stay, so JSON and program text pass through.
pub(crate) fn fill(words: &[String], params: &Params, seed: &str) -> Vec<String> {
    let value_of = |name: &str| params.get(name).map(plain).or_else(|| (name == SEED).then(|| seed.to_owned()));
    let fill_word = |word: &String| {
        let mut pieces = word.split('{');
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            match piece.split_once('}').and_then(|(name, rest)| Some((value_of(name)?, rest))) {
                Some((value, rest)) => filled.extend([&value, rest]),
                None => filled.extend(["{", piece]),
            }
        }
        filled
    };
    words.iter().map(fill_word).collect()
}

/// Refuses a placeholder that looks like a slip for a parameter which the command does not otherwise use.
pub(super) fn check_placeholders(words: &[String], params: &Params) -> Result<(), String> {
    let used: Vec<&str> = words
        .iter()
        .flat_map(|word| word.split('{').skip(1))
        .filter_map(|piece| Some(piece.split_once('}')?.0))
        .collect();
    let known = || params.keys().map(String::as_str).chain([SEED]);
    for name in used.iter().filter(|name| !known().any(|known| known == **name)) {
        if let Some(meant) = closest(name, known().filter(|known| !used.contains(known) && *known != SEED)) {
            return Err(format!("the command has {{{name}}}, which is no parameter; did you mean {{{meant}}}?"));
        }
    }
    Ok(())
}

/// Removes the arguments that pass a parameter: `--rate={rate}`, or `{rate}` and the flag before it.
pub(super) fn leave_out(words: &mut Vec<String>, name: &str) {
    while let Some(Some(argument)) = arguments(words, name).into_iter().next() {
        words.drain(argument);
    }
}

/// Refuses a command from which a conditional parameter cannot be left out.
pub(super) fn check_optional(words: &[String], name: &str) -> Result<(), String> {
    match arguments(words, name).contains(&None) {
        false => Ok(()),
        true => Err(format!(
            "the command cannot leave out {{{name}}} where its condition fails; pass it in words of its own, as \
             \"--flag={{{name}}}\" or \"--flag\", \"{{{name}}}\", or read it from the environment"
        )),
    }
}

/// For each word that holds the parameter, the words of its argument. None if they do anything else besides.
fn arguments(words: &[String], name: &str) -> Vec<Option<Range<usize>>> {
    let placeholder = format!("{{{name}}}");
    let is_key = |text: &str| text.chars().all(|c| c.is_alphanumeric() || "-_.+".contains(c));
    let argument = |place: usize| {
        let (before, key) = (words[1..place.max(1)].last(), words[place].strip_suffix(&placeholder)?);
        match key.strip_suffix('=') {
            Some(key) => (place > 0 && is_key(key)).then_some(place..place + 1),
            None => before
                .filter(|flag| key.is_empty() && flag.starts_with('-') && is_key(flag))
                .map(|_| place - 1..place + 1),
        }
    };
    (0..words.len()).filter(|&place| words[place].contains(&placeholder)).map(argument).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_go_in_as_they_are_and_other_braces_stay() {
        let params = serde_json::json!({"lr": 0.5, "prompt": "$(say {seed}); hi"});
        let words = ["--lr={lr}", "{prompt}", "{\"seed\": {seed}}", "{other}{"].map(String::from);
        let filled = fill(&words, params.as_object().unwrap(), "7");
        assert_eq!(filled, ["--lr=0.5", "$(say {seed}); hi", "{\"seed\": 7}", "{other}{"]);
    }
}
