//! `--out` and `--resume`.

use rand::Rng;

use crate::support::*;

/// Noisy arms that note each call, and a run of 60 pulls over them.
fn noted_arms() -> (Scratch, &'static str) {
    let scratch = Scratch::new();
    let script = "echo {a} {seed} >> calls; echo $(({a} + ({seed} * {a}) % 7))";
    scratch.write("space.toml", &format!("[[arms]]\ncommand = ['sh', '-c', '{script}']\na = [1, 2, 3, 4, 5]"));
    (scratch, "--space space.toml --limit pulls=60 --jobs 2")
}

#[test]
fn a_run_killed_at_fifty_moments_resumes_to_the_same_result_without_redoing_pulls() {
    let (scratch, run) = noted_arms();
    let mut rng = rng(7);
    let mut cut_short = 0;
    for strategy in ["sh-rr", "race"] {
        let run = format!("{run} --strategy {strategy}");
        let whole = scores(&scratch.json(&run));
        for trial in 0..25 {
            let out = format!("{strategy}{trial}");
            let mut child = scratch.start(&format!("{run} --out {out}"));
            let moment = rng.gen_range(0..55);
            eventually(|| scratch.journalled_pulls(&out) >= moment);
            child.kill().unwrap();
            child.wait().unwrap();
            let kept = scratch.journalled_pulls(&out);
            cut_short += usize::from(kept < 60);

            scratch.write("calls", "");
            assert_eq!(scores(&scratch.json(&format!("{run} --out {out} --resume"))), whole);
            assert_eq!(scratch.journalled_pulls(&out), 60);
            // The two commands that the kill orphaned may still note their calls.
            assert!(scratch.read("calls").lines().count() <= 60 - kept + 2);
        }
    }
    assert!(cut_short >= 25, "only {cut_short} kills came before the end");
}

/// Leaves in `run` the first `bytes` of a finished run's journal and nothing else.
fn cut_journal(scratch: &Scratch, journal: &str, bytes: usize) {
    let _ = std::fs::remove_dir_all(scratch.path("run"));
    scratch.write("run/journal.jsonl", &journal[..bytes]);
}

#[test]
fn a_journal_cut_at_every_byte_of_its_last_pull_resumes() {
    let (scratch, run) = noted_arms();
    let whole = scores(&scratch.json(&format!("{run} --out run")));
    let journal = scratch.read("run/journal.jsonl");
    let start = journal.rfind("{\"event\":\"pull\"").unwrap();
    for bytes in start..=start + journal[start..].find('\n').unwrap() {
        cut_journal(&scratch, &journal, bytes);
        scratch.write("calls", "");
        assert_eq!(scores(&scratch.json("--out run --resume")), whole);
        assert_eq!(scratch.read("calls").lines().count(), 1);
    }
}

#[test]
fn a_timed_run_resumes_with_what_remains_and_saves_its_model() {
    let scratch = Scratch::new();
    let mut child = scratch.start(&format!("{SMALL} --budget 2s --out run"));
    eventually(|| scratch.journalled_pulls("run") >= 50);
    child.kill().unwrap();
    child.wait().unwrap();
    let result = scratch.json("--out run --resume --jobs 1");
    assert_eq!(result["used"]["pulls"], scratch.journalled_pulls("run"));
    assert_eq!(scratch.tune("predict run data.csv").exits(0).stdout.lines().count(), 301);
    assert_eq!(scratch.json("--out run --resume"), result, "a finished run is only shown again");
}

#[test]
fn resuming_with_other_data_space_or_seed_says_what_differs() {
    let scratch = Scratch::new();
    let run = format!("{SMALL} --limit pulls=12 --out run");
    scratch.json(&run);
    scratch.tune(&format!("{run} --resume --seed 4")).exits(2).says("seed: was 0, now 4");
    scratch.write("space.toml", &SMALL_SPACE.replace("27", "28"));
    scratch.tune(&format!("{run} --resume")).exits(2).says("the space");
    scratch.write("space.toml", SMALL_SPACE);
    scratch.write("data.csv", &(scratch.read("data.csv") + "1,1,yes\n"));
    scratch.tune(&format!("{run} --resume")).exits(2).says("rows: was 300, now 301");
    assert_eq!(scratch.journalled_pulls("run"), 12);
}

#[test]
fn a_folder_is_neither_overwritten_nor_shared() {
    let scratch = Scratch::new();
    let mut first = scratch.start(&format!("{SMALL} --budget 10m --out run --jobs 1"));
    eventually(|| scratch.journalled_pulls("run") > 0);
    scratch.tune("--out run --resume").exits(2).says("another tune is writing");
    first.kill().unwrap();
    first.wait().unwrap();
    scratch.tune(&format!("{SMALL} --out run")).exits(2).says("already holds a run");
    scratch.write("mine/report.html", "precious");
    scratch.tune(&format!("{SMALL} --out mine")).exits(2).says("already exists");
    assert_eq!(scratch.read("mine/report.html"), "precious");
}

#[test]
fn a_folder_that_cannot_be_written_still_leaves_the_result_on_stdout() {
    let scratch = Scratch::new();
    scratch.scripts(&[("blocks", "mkdir -p run/result.json/taken; echo 1")]);
    scratch.tune("--space space.toml --limit pulls=2 --out run").exits(2).says("Best: blocks").says("cannot write");
}

#[test]
fn pulls_lost_to_a_kill_count_against_a_declared_limit() {
    let scratch = Scratch::new();
    let script = r#"echo x >> calls; [ $(wc -l < calls) = 3 ] && kill -9 $PPID; echo "{\"score\": {a}, \"usd\": 1}""#;
    scratch.write(
        "space.toml",
        &format!("[[arms]]\ncommand = ['sh', '-c', '{script}']\na = [1, 2]\nmax_per_pull = {{ usd = 1 }}"),
    );
    assert_eq!(scratch.tune("--space space.toml --limit usd=6 --jobs 1 --out run").status, None);
    assert_eq!(scratch.json("--out run --resume")["used"]["usd"], 6.0);
    assert_eq!(scratch.read("calls").lines().count(), 6);
}
