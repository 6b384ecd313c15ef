//! A command's last line: a bare number, or JSON with a score and the resources used.

use serde_json::{Map, Value};

use super::tail::{KEPT_BYTES, Tail};
use crate::space::resources::{CPU, PULLS, SECONDS, Usage};

const EXPECTED: &str = r#"a number or JSON such as {"score": 0.31, "usd": 0.02}"#;
/// Keeps a command that invents names from filling memory and the result.
const MOST_RESOURCES: usize = 64;

/// The score, and what was consumed, which counts even without a score.
pub(super) fn read(stdout: &Tail) -> (Result<f64, String>, Usage) {
    match stdout.last_line() {
        Ok(line) => parse(&line),
        Err(()) => (
            Err(format!("its last line is over {KEPT_BYTES} bytes; print {EXPECTED} on a line of its own")),
            Usage::new(),
        ),
    }
}

fn parse(line: &str) -> (Result<f64, String>, Usage) {
    let mut usage = Usage::new();
    if let Ok(score) = line.parse() {
        return (Ok(score), usage);
    }
    let Some(fields) = object(line) else {
        let shown: String = line.chars().take(80).collect();
        let found = if line.is_empty() { "it printed nothing".into() } else { format!("its last line is {shown:?}") };
        return (Err(format!("no score: {found}, not {EXPECTED}")), usage);
    };
    let mut score =
        fields.get("score").and_then(Value::as_f64).ok_or_else(|| "its last line has no finite \"score\"".to_owned());
    for (name, value) in fields.iter().filter(|(name, _)| !["score", SECONDS, PULLS, CPU].contains(&name.as_str())) {
        match value.as_f64() {
            Some(amount) if amount >= 0.0 && usage.len() < MOST_RESOURCES => {
                usage.insert(name.clone(), amount);
            }
            Some(amount) if amount >= 0.0 => score = Err(format!("it reports more than {MOST_RESOURCES} resources")),
            _ => score = Err(format!("it reports {name:?} as {value}; a resource used is a number, 0 or more")),
        }
    }
    (score, usage)
}

fn object(line: &str) -> Option<Map<String, Value>> {
    // Python's json module writes NaN and Infinity bare, and the rest of such a line still says what was spent.
    let without_non_finite = || line.replace("NaN", "null").replace("-Infinity", "null").replace("Infinity", "null");
    serde_json::from_str(line).or_else(|_| serde_json::from_str(&without_non_finite())).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn both_forms_are_read() {
        assert_eq!(parse("-1.5e-1"), (Ok(-0.15), Usage::new()));
        assert_eq!(parse(r#"{"score": 0.31, "usd": 0.02}"#), (Ok(0.31), Usage::from([("usd".into(), 0.02)])));
    }

    #[test]
    fn what_was_spent_counts_without_a_score() {
        for line in [r#"{"usd": 2}"#, r#"{"score": NaN, "usd": 2}"#, r#"{"score": -Infinity, "usd": 2}"#] {
            let (score, usage) = parse(line);
            assert!(score.is_err(), "{line}");
            assert_eq!(usage["usd"], 2.0);
        }
    }

    #[test]
    fn an_amount_that_is_negative_or_no_number_fails_the_pull() {
        for line in [r#"{"score": 1, "usd": -2}"#, r#"{"score": 1, "usd": "2"}"#] {
            assert!(parse(line).0.unwrap_err().contains("\"usd\""));
        }
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(512))]

        #[test]
        fn no_line_yields_a_negative_or_infinite_amount(line in r#"\{"[a-z]{1,5}": ?[-0-9e.NaIfity"]{1,6}\}|\PC*"#) {
            prop_assert!(parse(&line).1.values().all(|amount| amount.is_finite() && *amount >= 0.0));
        }
    }
}
