//! Bounds and trade-offs on the numbers that commands report.

use serde_json::{Value, json};

use crate::support::*;

const SEARCH: &str = "--space space.toml --limit pulls=20 --jobs 1";

/// `bloated` is both larger and worse than `medium`.
pub fn sizes() -> Scratch {
    let scratch = Scratch::new();
    scratch.scripts(&[
        ("large", r#"echo "{\"score\": 1, \"size\": 9}""#),
        ("bloated", r#"echo "{\"score\": 3, \"size\": 5}""#),
        ("medium", r#"echo "{\"score\": 2, \"size\": 4}""#),
        ("small", r#"echo "{\"score\": 4, \"size\": 1}""#),
    ]);
    scratch
}

fn ids(arms: &Value) -> Vec<&str> {
    arms.as_array().unwrap().iter().map(|arm| arm["id"].as_str().unwrap()).collect()
}

#[test]
fn the_winner_is_the_best_arm_between_the_bounds_and_a_resumed_run_keeps_them() {
    let scratch = sizes();
    let result = scratch.json(&format!("{SEARCH} --at-most size=5 --at-least size=2 --out run"));
    assert_eq!(ids(&result["arms"])[..2], ["medium", "bloated"]);
    assert_eq!(
        (&result["best"]["reported"], &arm(&result, "large")["meets_bounds"]),
        (&json!({"size": 4.0}), &json!(false))
    );
    let again = scratch.tune("--out run --resume --limit pulls=24").exits(0);
    assert!(
        again.stdout.replace('\n', " ").contains("Its mean size is 4 (at least 2 and at most 5)."),
        "{}",
        again.stdout
    );
    let command = scratch.json("--out run --resume")["command"].to_string();
    assert!(command.contains("--limit pulls=24"), "{command}");
    assert!(!command.contains("pulls=20"), "{command}");
    scratch.tune("--out run --resume --at-most size=9").exits(2).says("at-most: was");
}

#[test]
fn if_no_arm_meets_the_bounds_the_nearest_is_named_and_the_status_is_4() {
    let scratch = sizes();
    for flags in ["", "--resume"] {
        let ran = scratch.tune(&format!("{SEARCH} --at-most size=0.5 --out run {flags}")).exits(4);
        assert!(ran.stdout.starts_with("Nearest: small\n"), "{}", ran.stdout);
    }
    assert!(scratch.read("run/report.html").contains("the nearest breaks the one on size"));
}

#[test]
fn a_front_is_listed_and_drawn() {
    let scratch = sizes();
    let result = scratch.json(&format!("{SEARCH} --trade-off size --out run"));
    assert_eq!((ids(&result["front"]), &result["best"]["id"]), (vec!["small", "medium", "large"], &json!("large")));
    let text = scratch.tune("--out run --resume").exits(0).stdout;
    assert!(text.lines().any(|line| line.split_whitespace().take(4).eq(["2", "medium", "4", "2.0000"])), "{text}");
    assert!(scratch.read("run/report.html").contains("Score against size"));
    let csv = scratch.tune("--out run --resume --format csv").exits(0).stdout;
    assert!(csv.lines().any(|line| line.contains("bloated") && line.ends_with(",false,5")), "{csv}");
}

#[test]
fn measured_seconds_can_be_bounded() {
    let result = sizes().json(&format!("{SEARCH} --at-most seconds=1h"));
    assert!(result["best"]["id"] == "large" && result["best"]["reported"]["seconds"].as_f64() > Some(0.0));
}

#[test]
fn a_check_fails_once_no_arm_meets_the_bounds() {
    let scratch = Scratch::new();
    scratch.scripts(&[("only", r#"echo "{\"score\": 1, \"size\": $(cat size)}""#)]);
    scratch.write("size", "1");
    scratch.write("baseline.json", &scratch.json(&format!("{SEARCH} --at-most size=2")).to_string());
    scratch.write("size", "3");
    assert!(scratch.tune("check baseline.json").exits(1).stdout.contains("No arm meets the bounds any more."));
}

#[test]
fn goals_that_cannot_be_followed_are_refused() {
    let scratch = sizes();
    for (flags, message) in [
        ("--at-most sise=1", "did you mean \"size\"?"),
        ("--trade-off watts", "no pull has reported a number \"watts\""),
        ("--at-most size", "expected NAME=VALUE"),
        ("--at-most size=nan", "expected a finite number"),
        ("--at-most size=1 --at-most size=2", "names a number twice"),
        ("--at-most size=1 --at-least size=2", "bounds that can both hold"),
        ("--at-least score=1", "beside their score"),
        ("--trade-off size --confidence 0.9", "no one best arm"),
    ] {
        scratch.tune(&format!("{SEARCH} {flags}")).exits(2).says(message);
    }
    Scratch::new().tune(&format!("{SMALL} --at-most size=1")).exits(2).says("models have no number \"size\"");
}

#[test]
fn a_better_arm_that_is_too_near_a_bound_to_be_sure_of_is_named() {
    let scratch = Scratch::new();
    // Each script gives the two sizes in turn.
    let script = |name: &str, score: u32, sizes: [f64; 2]| {
        let size = format!(
            "if rm {name}.turn 2>/dev/null; then size={}; else touch {name}.turn; size={}; fi",
            sizes[1], sizes[0]
        );
        format!(r#"{size}; echo "{{\"score\": {score}, \"size\": $size}}""#)
    };
    scratch.scripts(&[("near", &script("near", 1, [4.0, 5.9])), ("safe", &script("safe", 2, [1.0, 1.1]))]);
    let ran = scratch.tune(&format!("{SEARCH} --at-most size=5 --format json")).exits(0).says("near scored better");
    assert_eq!(ran.json()["best"]["id"], "safe");
}
