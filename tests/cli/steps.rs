//! Commands that report steps, and are stopped early.

use crate::support::*;

/// Its loss is x + 1/step, and a step costs half a dollar. It runs `on_term` when it is asked to end.
pub fn training(values: &str, on_term: &str) -> Scratch {
    let scratch = Scratch::new();
    let line = r#"awk "BEGIN { printf \"{\\\"step\\\": $step, \\\"score\\\": %f, \\\"usd\\\": %f}\\n\", $1 + 1 / $step, $step / 2 }""#;
    let script =
        format!("trap '{on_term}' TERM; echo $$ >> pids\nfor step in $(seq 20); do\n{line}\nsleep 0.01\ndone\n");
    scratch.write("train.sh", &script);
    scratch.write(
        "space.toml",
        &format!("[[arms]]\ncommand = ['sh', 'train.sh', '{{x}}']\nx = {values}\ndeterministic = true"),
    );
    scratch
}

#[test]
fn hopeless_commands_are_asked_to_end_and_the_result_says_what_that_saved() {
    let scratch = training("{ from = 1, to = 16, steps = 16 }", "echo $1 >> tidied; exit 143");
    let result = scratch.json("--space space.toml --max-steps 20 --limit pulls=40 --jobs 1 --out run");
    assert_eq!((&result["best"]["id"], &result["best"]["mean"]), (&"train(x=1)".into(), &1.05.into()));
    let stopped = Vec::from_iter(result["arms"].as_array().unwrap().iter().filter(|arm| arm["status"] == "stopped"));
    assert!(stopped.len() >= 6 && stopped.iter().all(|arm| arm["mean"].is_null() && arm["failures"] == 0));
    assert!(
        stopped
            .iter()
            .all(|arm| scratch.read("tidied").lines().any(|x| arm["params"]["x"] == x.parse::<u64>().unwrap()))
    );

    let (used, steps) = (&result["used"], &result["steps"]);
    let whole = 20.0 * used["pulls"].as_f64().unwrap();
    assert_eq!(used["steps"].as_f64().unwrap() + steps["saved"].as_f64().unwrap(), whole);
    assert_eq!((used["usd"].as_f64(), &used["step"]), (used["steps"].as_f64().map(|steps| steps / 2.0), &().into()));
    assert!(scratch.read("run/report.html").contains("Learning curves"));
    scratch.tune("--out run --resume").exits(0).says("already finished");
}

#[test]
fn a_command_that_will_not_end_when_asked_is_killed() {
    let scratch = Scratch::new();
    let diverges =
        r#"trap "" TERM; echo $$ >> pids; echo "{\"step\": 1, \"score\": NaN}"; sleep 600 & echo $! >> pids; wait"#;
    scratch.scripts(&[("diverges", diverges), ("ends", r#"echo "{\"step\": 4, \"score\": 1}""#)]);
    let result = scratch.json("--space space.toml --max-steps 20 --limit pulls=2");
    assert_eq!(
        (&arm(&result, "diverges")["status"], &arm(&result, "diverges")["steps"]),
        (&"stopped".into(), &1.into())
    );
    assert_eq!((&result["best"]["id"], &result["used"]["steps"]), (&"ends".into(), &5.0.into()));
    eventually(|| scratch.read("pids").lines().all(is_gone));
}

#[test]
fn a_limit_too_small_for_any_whole_pull_is_explained() {
    let scratch = training("[1, 2]", "exit");
    scratch.tune("--space space.toml --max-steps 20 --limit usd=3 --jobs 1").exits(3).says("no pull could finish");
}

#[test]
fn steps_are_for_commands_that_report_them() {
    Scratch::new().tune(&format!("{SMALL} --max-steps 5")).exits(2).says("it is for commands that report steps");
    let scratch = Scratch::new();
    scratch.scripts(&[("silent", "echo 1")]);
    scratch.tune("--space space.toml --max-steps 5 --limit pulls=2").exits(0).says("no pull reported a step");
}

#[test]
fn commands_that_run_on_after_a_stop_get_a_warning() {
    let scratch = Scratch::new();
    let steps = r#"trap "" TERM; echo "{\"step\": 1, \"score\": NaN}"; echo "{\"step\": 2, \"score\": 1}""#;
    scratch.scripts(&[("deaf", steps)]);
    scratch.tune("--space space.toml --max-steps 2 --limit pulls=2").exits(0).says("ran on to their last step");
}
