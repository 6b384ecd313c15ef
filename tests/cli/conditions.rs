//! Parameters that exist only with others.

use serde_json::{Value, json};

use crate::support::*;

/// Lowest with sgd, at a rate of 0.3 and a momentum of 0.8. It fails unless its arguments and its environment agree.
const SPACE: &str = r#"[[arms]]
name = 'net'
command = ['sh', 'train.sh', '--momentum', '{momentum}']
optimizer = ['adam', 'sgd']
rate = { from = 0.0, to = 1.0 }
momentum = { from = 0.0, to = 1.0, when = { optimizer = 'sgd' } }
epsilon = { from = 0.0, to = 1.0, when = { optimizer = 'adam' } }
"#;
const SCRIPT: &str = r#"case "$TUNE_PARAM_OPTIMIZER $# ${TUNE_PARAM_MOMENTUM-absent}" in
'adam 0 absent') own=0.3 ;;
"sgd 2 $2") own="($2 - 0.8)^2" ;;
*) exit 1 ;;
esac
awk "BEGIN { print ($TUNE_PARAM_RATE - 0.3)^2 + $own }""#;

fn params(result: &Value) -> impl Iterator<Item = &Value> {
    result["arms"].as_array().unwrap().iter().map(|arm| &arm["params"])
}

#[test]
fn a_command_gets_only_its_active_parameters_and_the_run_resumes() {
    let scratch = Scratch::new();
    scratch.write("space.toml", SPACE);
    scratch.write("train.sh", SCRIPT);
    let result = scratch.json("--space space.toml --limit pulls=40 --jobs 1 --out run");
    assert!(best_mean(&result) < 0.005 && result["warnings"] == json!([]), "{}", result["best"]);
    assert!(params(&result).all(|params| params["momentum"].is_null() == (params["optimizer"] == "adam")));
    let importance = &result["open"]["blocks"][0]["parameters"];
    assert!(importance[2]["importance"].as_f64() > Some(0.1) && importance[3]["importance"] == 0.0, "{importance}");
    assert!(!scratch.read("run/report.html").contains("momentum: the best arm with each value"));

    let journal = scratch.read("run/journal.jsonl");
    scratch.write("cut/journal.jsonl", &journal[..journal.len() * 2 / 3]);
    assert_eq!(scores(&scratch.json("--out cut --resume")), scores(&result));
    scratch.write("space.toml", &SPACE.replace("optimizer = 'sgd'", "optimizer = ['adam', 'sgd']"));
    scratch.tune("--out run --resume").exits(2).says("the space:");
}

#[test]
fn a_timed_run_is_restored_with_the_arms_of_every_branch() {
    let scratch = Scratch::new();
    scratch.write("space.toml", SPACE);
    scratch.write("train.sh", SCRIPT);
    let first = scratch.json("--space space.toml --budget 10m --limit pulls=12 --jobs 1 --out run");
    let more = scratch.json("--out run --resume --limit pulls=14");
    assert!(params(&first).all(|old| params(&more).any(|new| new == old)) && more["used"]["pulls"] == 14);
}

#[test]
fn a_model_s_grid_has_conditions_and_the_report_gives_the_parent_s_effect() {
    let scratch = Scratch::new();
    let keys = "penalty = ['l2', 'none']\nc = { values = [0.1, 1.0], when = { penalty = 'l2' } }";
    scratch.write("space.toml", &format!("[[arms]]\nmodel = 'logistic'\n{keys}"));
    let result = scratch.json(&format!("{SMALL} --limit pulls=9 --out run"));
    assert!(scores(&result).len() == 3 && arm(&result, "logistic(penalty=none)")["mean"].is_number());
    assert!(["logistic: penalty", "logistic: c"].iter().all(|card| scratch.read("run/report.html").contains(card)));
}
