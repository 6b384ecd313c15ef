//! The line that holds a command's score: a bare number, or JSON with the resources used and any notes.

use serde_json::{Map, Value};

use crate::arms::pull::Notes;
use crate::space::resources::{CPU, PULLS, SECONDS, Usage};

pub(super) const EXPECTED: &str = r#"a number or JSON such as {"score": 0.31, "usd": 0.02}"#;
/// Keeps a command that invents names from filling memory and the result. The same goes for notes.
const MOST_NAMES: usize = 64;
const LONGEST_NOTE: usize = 1000;

#[derive(Debug, PartialEq)]
pub(crate) struct ScoreLine {
    pub(crate) score: Result<f64, String>,
    /// What was consumed, which counts even without a score.
    pub(crate) reported: Usage,
    pub(crate) notes: Notes,
}

impl ScoreLine {
    pub(crate) fn only(score: Result<f64, String>) -> Self {
        Self { score, reported: Usage::new(), notes: Notes::new() }
    }

    pub(super) fn parse(line: &str) -> Self {
        if let Ok(score) = line.parse() {
            return Self::only(Ok(score));
        }
        let Some(fields) = object(line) else {
            let shown: String = line.chars().take(80).collect();
            let found =
                if line.is_empty() { "it printed nothing".into() } else { format!("its last line is {shown:?}") };
            return Self::only(Err(format!("no score: {found}, not {EXPECTED}")));
        };
        let score = fields.get("score").and_then(Value::as_f64);
        let mut read = Self::only(score.ok_or_else(|| "its JSON has no finite \"score\"".to_owned()));
        for (name, value) in fields {
            read.add(name, value);
        }
        read
    }

    /// A pull that is silent about a resource may have spent it, and a limit must hold even so.
    pub(crate) fn charge_unreported(&mut self, max_per_pull: &Usage) {
        for (resource, most) in max_per_pull.iter().filter(|(resource, _)| *resource != CPU) {
            self.reported.entry(resource.clone()).or_insert(*most);
        }
    }

    /// Takes in an amount or a note, unless it is something that the search measures.
    pub(crate) fn add(&mut self, name: String, value: Value) {
        if ["score", SECONDS, PULLS, CPU].contains(&name.as_str()) {
            return;
        }
        match value.as_f64().filter(|&amount| amount >= 0.0) {
            Some(amount) if self.reported.len() < MOST_NAMES => {
                self.reported.insert(name, amount);
            }
            Some(_) => self.score = Err(format!("it reports more than {MOST_NAMES} resources")),
            None if self.notes.len() < MOST_NAMES => {
                let text = crate::space::plain(&value);
                let cut = text.char_indices().nth(LONGEST_NOTE).map(|(at, _)| format!("{}...", &text[..at]));
                self.notes.insert(name, cut.map_or(value, Value::from));
            }
            None => {}
        }
    }
}

/// Whether the line is JSON that has a score, be it a good one or not.
pub(super) fn is_json_score(line: &str) -> bool {
    line.starts_with('{')
        && line.contains("\"score\"")
        && object(line).is_some_and(|fields| fields.contains_key("score"))
}

fn object(line: &str) -> Option<Map<String, Value>> {
    // Python's json module writes NaN and Infinity bare, and the rest of such a line still says what was spent.
    let without_non_finite = || line.replace("NaN", "null").replace("-Infinity", "null").replace("Infinity", "null");
    serde_json::from_str(line).or_else(|_| serde_json::from_str(&without_non_finite())).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    #[test]
    fn both_forms_are_read() {
        assert_eq!(ScoreLine::parse("-1.5e-1"), ScoreLine::only(Ok(-0.15)));
        let read = ScoreLine::parse(r#"{"score": 0.31, "usd": 0.02}"#);
        assert_eq!((read.score, read.reported), (Ok(0.31), Usage::from([("usd".into(), 0.02)])));
    }

    #[test]
    fn what_was_spent_counts_without_a_score() {
        for line in [r#"{"usd": 2}"#, r#"{"score": NaN, "usd": 2}"#, r#"{"score": -Infinity, "usd": 2}"#] {
            let read = ScoreLine::parse(line);
            assert!(read.score.is_err(), "{line}");
            assert_eq!(read.reported["usd"], 2.0);
        }
    }

    #[test]
    fn text_and_negative_numbers_are_notes_and_refund_nothing() {
        let read = ScoreLine::parse(r#"{"score": 1, "usd": -2, "model": "small", "tags": [1]}"#);
        assert_eq!((read.score, read.reported), (Ok(1.0), Usage::new()));
        assert_eq!(json!(read.notes), json!({"model": "small", "tags": [1], "usd": -2}));
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(512))]

        #[test]
        fn no_line_yields_a_negative_or_infinite_amount(line in r#"\{"[a-z]{1,5}": ?[-0-9e.NaIfity"]{1,6}\}|\PC*"#) {
            prop_assert!(ScoreLine::parse(&line).reported.values().all(|amount| amount.is_finite() && *amount >= 0.0));
        }
    }
}
