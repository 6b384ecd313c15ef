//! Arms that are programs, and limits on what they report.

use rustix::process::Signal;

use crate::support::*;

const HANGS: &str = "sleep 600 & echo $! >> pids; echo $$ >> pids; echo stuck >&2; wait";

fn troubled() -> Scratch {
    let scratch = Scratch::new();
    scratch.scripts(&[
        ("hangs", HANGS),
        ("crashes", r#"echo "{\"score\": 0, \"usd\": 0.5}"; echo out of cheese >&2; exit 7"#),
        ("babbles", "echo banana"),
        ("good", r#"echo "{\"score\": 0.1, \"usd\": 0.25}""#),
        ("poor", r#"echo "{\"score\": 0.9, \"usd\": 0.25}""#),
    ]);
    scratch
}

fn assert_no_process_is_left(scratch: &Scratch) {
    let pids = scratch.read("pids");
    assert!(!pids.is_empty());
    eventually(|| pids.lines().all(is_gone));
}

#[test]
fn arms_that_hang_crash_or_babble_fail_and_the_right_one_wins() {
    let scratch = troubled();
    let result = scratch.json("--space space.toml --limit usd=5 --pull-timeout 1s --max-failure-rate 0");
    assert_eq!((&result["best"]["id"], &result["stopped_by"]), (&"good".into(), &"usd".into()));
    for (id, cause) in [("hangs", "timed out"), ("hangs", "stuck"), ("crashes", "out of cheese"), ("babbles", "banana")]
    {
        assert_eq!(arm(&result, id)["status"], "failed");
        assert!(arm(&result, id)["cause"].as_str().unwrap().contains(cause), "{}", arm(&result, id));
    }
    let paid = ["good", "poor"].map(|id| arm(&result, id)["pulls"].as_f64().unwrap() * 0.25).iter().sum::<f64>();
    let used = result["used"]["usd"].as_f64().unwrap();
    assert!(used >= paid + 0.5 && used <= 5.0, "the crash's half dollar counts: {used}");
    assert_no_process_is_left(&scratch);
}

#[test]
fn with_no_timeout_a_hanging_arm_does_not_starve_a_single_worker() {
    let scratch = troubled();
    let result = scratch.json("--space space.toml --budget 3s --jobs 1");
    assert_eq!((&result["best"]["id"], &arm(&result, "hangs")["status"]), (&"good".into(), &"unfinished".into()));
    assert_no_process_is_left(&scratch);
}

#[test]
fn a_signal_prints_the_best_so_far_and_ends_every_process() {
    for (sent, status) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let scratch = troubled();
        let child = scratch.start("--space space.toml --budget 10m --jobs 2 --out run --format json");
        eventually(|| scratch.journalled_pulls("run") >= 8);
        signal(&child, sent);
        let result = Ran::of(child).exits(status).json();
        assert_eq!((&result["best"]["id"], &result["stop"]), (&"good".into(), &"interrupted".into()));
        assert_no_process_is_left(&scratch);
    }
}

#[test]
fn a_declared_most_keeps_many_workers_inside_the_limit() {
    let scratch = Scratch::new();
    let script = r#"echo x >> calls; echo "{\"score\": {a}, \"usd\": 0.25}""#;
    scratch.write(
        "space.toml",
        &format!("[[arms]]\ncommand = ['sh', '-c', '{script}']\na = [1, 2, 3]\nmax_per_pull = {{ usd = 0.25 }}"),
    );
    let result = scratch.json("--space space.toml --limit usd=3.1 --limit pulls=1000 --jobs 8");
    assert_eq!((scratch.read("calls").lines().count(), &result["used"]["usd"]), (12, &3.0.into()));
}

#[test]
fn an_overshoot_is_reported() {
    let scratch = Scratch::new();
    scratch.scripts(&[("dear", r#"echo "{\"score\": 1, \"usd\": 3}""#)]);
    let result = scratch.json("--space space.toml --limit usd=2 --jobs 1");
    assert_eq!(result["overshoot"]["usd"], 1.0);
    assert!(result["warnings"].to_string().contains("max_per_pull"));
}

#[test]
fn a_limit_that_nothing_reports_is_an_error() {
    let scratch = Scratch::new();
    scratch.scripts(&[("a", r#"echo "{\"score\": 1, \"tokens\": 3}""#), ("b", "echo 2")]);
    scratch.tune("--space space.toml --limit token=100").exits(2).says("did you mean tokens");
}

#[test]
fn arms_that_cost_nothing_do_not_run_for_ever() {
    let scratch = Scratch::new();
    scratch.scripts(&[("a", r#"echo "{\"score\": 1, \"usd\": 0}""#), ("b", "echo 2")]);
    assert_eq!(scratch.json("--space space.toml --limit usd=1")["stop"], "nothing-left");
}

#[test]
fn a_cpu_limit_counts_the_commands_own_time() {
    let scratch = Scratch::new();
    let busy = "i=0; while [ $i -lt 5000 ]; do i=$((i+1)); done; echo 1";
    scratch.scripts(&[("a", busy), ("b", busy)]);
    let result = scratch.json("--space space.toml --limit cpu=200ms");
    assert_eq!(result["stopped_by"], "cpu");
    assert!(result["used"]["cpu"].as_f64().unwrap() > 0.1);
}

#[test]
fn a_command_that_cannot_start_is_an_error_before_any_pull() {
    let scratch = Scratch::new();
    scratch.write("space.toml", "[[arms]]\ncommand = ['touch', 'ran']\n[[arms]]\ncommand = ['./no such program']");
    scratch.tune("--space space.toml").exits(2).says("no such program");
    assert!(!scratch.path("ran").exists());
}

#[test]
fn when_every_arm_fails_there_is_no_result() {
    let scratch = Scratch::new();
    scratch.scripts(&[("a", "echo nan"), ("b", "true")]);
    scratch.tune("--space space.toml --budget 2s").exits(3).says("every arm failed").says("not a finite number");
}

#[test]
fn arguments_and_variables_arrive_as_written() {
    let scratch = Scratch::new();
    let script = r#"printf "%s|%s|%s\n" "$1" "$TUNE_PARAM_MY_TEXT" "$(($2 - TUNE_SEED))" > seen; echo 1"#;
    scratch.write(
        "space.toml",
        &format!("[[arms]]\ncommand = ['sh', '-c', '{script}', 'sh', '{{my-text}}', '{{seed}}']\nmy-text = '$(id); *'"),
    );
    scratch.json("--space space.toml --limit pulls=1");
    assert_eq!(scratch.read("seen"), "$(id); *|$(id); *|0\n");
}

#[test]
fn the_score_is_found_after_a_flood_of_output_and_maximize_turns_the_order() {
    let scratch = Scratch::new();
    scratch.scripts(&[
        ("low", "echo 1"),
        ("high", "head -c 30000000 /dev/zero; head -c 3000000 /dev/zero >&2; echo; echo 2"),
    ]);
    assert_eq!(scratch.json("--space space.toml --limit pulls=2 --maximize")["best"]["id"], "high");
}

#[test]
fn commands_work_with_every_strategy_and_with_record_compare_and_check() {
    let scratch = Scratch::new();
    scratch.scripts(&[
        ("far", "echo 9$((TUNE_SEED % 10))"),
        ("near", "echo 1$((TUNE_SEED % 10))"),
        ("broken", "exit 1"),
    ]);
    for strategy in ["sh-rr", "at-lucb", "ucb", "uniform", "dsh", "race"] {
        let result = scratch.json(&format!("--space space.toml --limit pulls=30 --strategy {strategy}"));
        assert_eq!(result["best"]["id"], "near", "{strategy}");
        scratch.write("baseline.json", &result.to_string());
    }
    scratch.tune("check baseline.json").exits(0);
    scratch.write("table.csv", &scratch.tune("record --space space.toml --repeats 5").exits(0).stdout);
    assert_eq!(scratch.json("compare --table table.csv --rounds 4 --trials 20")["best"], "near");
}
