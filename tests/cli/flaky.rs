//! Commands that fail now and then, need the machine to themselves, or never vary.

use serde_json::json;

use crate::support::*;

/// Arms `x` = 1 to 4 of a script that notes each call.
fn arms(script: &str, more: &str) -> Scratch {
    let scratch = Scratch::new();
    let command = format!("['sh', '-c', '''echo {{x}} >> calls; {script} ''']");
    scratch.write("space.toml", &format!("[[arms]]\nname = 'a'\ncommand = {command}\nx = [1, 2, 3, 4]\n{more}"));
    scratch
}

fn calls(scratch: &Scratch, of: &str) -> usize {
    scratch.read("calls").lines().filter(|line| line.contains(of)).count()
}

#[test]
fn passing_failures_are_paid_for_and_counted_and_the_best_arm_still_wins() {
    let script = "[ {x} = 4 -o $(($(wc -l < calls) % 5)) = 1 ] && { echo 503 >&2; exit 1; }; echo {x}.{seed}";
    let scratch = arms(script, "max_per_pull = { usd = 1 }");
    let result = scratch.json("--space space.toml --limit usd=60 --jobs 1");
    assert_eq!(
        (&result["best"]["id"], &result["used"]["usd"], calls(&scratch, "")),
        (&json!("a(x=1)"), &json!(60.0), 60)
    );
    let [pulls, failures] = ["pulls", "failures"].map(|key| result["best"][key].as_u64().unwrap() as usize);
    assert!(failures > 0 && pulls + failures == calls(&scratch, "1"));
    assert_eq!((&arm(&result, "a(x=4)")["status"], calls(&scratch, "4")), (&json!("failed"), 5));
    assert!(result["warnings"].to_string().contains("their arms went on"));
}

#[test]
fn an_outage_is_announced_and_waited_out() {
    let scratch = arms("n=$(wc -l < calls); [ $n -gt 10 -a $n -lt 26 ] && exit 1; echo {x}.{seed}", "");
    let ran = scratch.tune("--space space.toml --limit pulls=60 --jobs 1 --format json").exits(0).says("pauses");
    assert_eq!(ran.json()["best"]["id"], "a(x=1)");
    assert!(ran.json()["arms"].as_array().unwrap().iter().all(|arm| arm["status"] != "failed"));
}

#[test]
fn a_winner_is_never_clearly_ahead_of_a_retired_arm_with_a_better_mean() {
    for flags in ["", "--max-failure-rate 0"] {
        let scratch = arms("[ {x} = 1 -a $(wc -l < calls) -gt 20 ] && exit 1; echo {x}.{seed}", "");
        let ran = scratch.tune(&format!("--space space.toml --limit pulls=120 --jobs 1 {flags}")).exits(0);
        let text = ran.says("Best: a(x=2)").says("a(x=1) had a better mean").stdout;
        assert!(!text.contains("clearly ahead") && !text.contains("99%"), "{text}");
    }
}

#[test]
fn jobs_is_a_hard_cap_on_slow_commands() {
    let scratch = arms("mkdir held || touch doubled; sleep 0.9; rmdir held; echo {x}", "");
    scratch.tune("--space space.toml --budget 2s --jobs 1");
    assert!(calls(&scratch, "") > 0 && !scratch.path("doubled").exists());
}

#[test]
fn a_json_score_may_hold_notes_and_be_followed_by_other_output() {
    let scratch = arms(r#"echo "{\"score\": {x}, \"model\": \"m{x}\", \"drift\": -2}"; echo bye"#, "");
    assert_eq!(
        scratch.json("--space space.toml --limit pulls=4")["best"]["notes"],
        json!({"model": "m1", "drift": -2})
    );
}

#[test]
fn a_declared_deterministic_command_runs_once_per_arm_in_a_search_and_in_a_recording() {
    let scratch = arms("echo {x}", "deterministic = true");
    let result = scratch.json("--space space.toml --budget 10m --jobs 8");
    assert_eq!(
        (&result["best"]["id"], &result["stop"], calls(&scratch, "")),
        (&json!("a(x=1)"), &json!("deterministic"), 4)
    );
    assert_eq!((&result["verdict"]["probability"], &result["verdict"]["indistinguishable"]), (&json!(1.0), &json!([])));
    assert_eq!(scratch.tune("record --space space.toml --repeats 5").exits(0).stdout.lines().count(), 21);
    assert_eq!(calls(&scratch, ""), 8);
}

#[test]
fn an_undeclared_one_is_noticed_unless_the_block_says_otherwise() {
    let run = "--space space.toml --limit pulls=100 --jobs 1";
    let scratch = arms("echo {x}.5", "");
    scratch.tune(run).exits(0).says("the scores do not vary").says("deterministic = true");
    assert_eq!(calls(&scratch, ""), 24);
    assert_eq!(arms("echo {x}.5", "deterministic = false").json(run)["stop"], "limit");
}

#[test]
fn a_recording_tries_a_failed_split_again() {
    let scratch = arms("[ $(($(wc -l < calls) % 5)) = 1 ] && exit 1; echo {x}", "");
    assert_eq!(scratch.tune("record --space space.toml --repeats 5 --jobs 1").exits(0).stdout.lines().count(), 21);
}

#[test]
fn a_poor_arm_does_not_win_by_missing_the_seeds_on_which_every_arm_fails() {
    for flags in ["", "--max-failure-rate 0"] {
        // Every arm fails on its own fourth call, and so on the same seed. The poorest are dropped before that.
        let scratch = arms("[ $(grep -c {x} calls) = 4 ] && exit 1; echo {x}.{seed}", "");
        let result = scratch.json(&format!("--space space.toml --limit pulls=16 --jobs 1 {flags}"));
        assert_eq!((&result["best"]["id"], &result["best"]["failures"]), (&json!("a(x=1)"), &json!(1)), "{flags}");
    }
}
