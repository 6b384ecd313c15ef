//! `--out` and `--resume`.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rand::Rng;
use rustix::process::Signal;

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
    let start = journal.rfind(journal.lines().rfind(|line| is_pull(line)).unwrap()).unwrap();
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

#[test]
fn a_larger_limit_searches_on_from_every_earlier_pull() {
    for strategy in ["sh-rr", "race", "dsh"] {
        let (scratch, run) = noted_arms();
        let first = scratch.json(&format!("{run} --strategy {strategy} --out run"));
        let more = scratch.json("--out run --resume --limit pulls=150");
        let mut calls: Vec<String> = scratch.read("calls").lines().map(String::from).collect();
        calls.sort();
        calls.dedup();
        assert_eq!((calls.len(), scratch.read("calls").lines().count()), (150, 150));
        assert_eq!(scores(&more).iter().map(|[_, _, pulls]| pulls.as_u64().unwrap()).sum::<u64>(), 150);
        assert!(more["best"]["pulls"].as_u64() > first["best"]["pulls"].as_u64());
        assert_eq!(scratch.json("--out run --resume"), more);
        scratch.tune("--out run --resume --limit pulls=100").exits(2).says("may grow");

        // A kill after the extension leaves the first result in the folder.
        let journal = scratch.read("run/journal.jsonl");
        cut_journal(&scratch, &journal, journal.len() - 500);
        scratch.write("run/result.json", &first.to_string());
        assert_eq!(scores(&scratch.json("--out run --resume")), scores(&more));
    }
}

#[test]
fn a_larger_budget_searches_on() {
    let scratch = Scratch::new();
    let first = scratch.json(&format!("{SMALL} --budget 1s --out run"));
    let more = scratch.json("--out run --resume --budget 3s");
    assert!(more["used"]["pulls"].as_u64() > first["used"]["pulls"].as_u64());
    assert_eq!(
        (&more["used"]["pulls"], &more["options"]["budget"]),
        (&scratch.journalled_pulls("run").into(), &3.0.into())
    );
}

#[test]
fn a_missing_or_damaged_model_is_rebuilt_without_a_pull() {
    let scratch = Scratch::new();
    scratch.json(&format!("{SMALL} --limit pulls=12 --out run"));
    let predictions = || scratch.tune("predict run data.csv --probabilities").predictions();
    let whole = predictions();
    scratch.write("run/model.tune", "damaged");
    scratch.json("--out run --resume");
    assert_eq!(predictions(), whole);
    std::fs::remove_file(scratch.path("run/model.tune")).unwrap();
    scratch.json("--out run --resume");
    assert_eq!((predictions(), scratch.journalled_pulls("run")), (whole, 12));
}

#[test]
fn force_replaces_a_run_once_the_new_one_can_start_and_spares_other_files() {
    let scratch = Scratch::new();
    scratch.json(&format!("{SMALL} --limit pulls=12 --out run"));
    scratch.write("run/notes.txt", "mine");
    scratch.tune("--dataset data.csv --target typo --out run --force").exits(2);
    assert!(scratch.journalled_pulls("run") == 12 && scratch.path("run/model.tune").exists());
    scratch.scripts(&[("a", "echo 1")]);
    scratch.json("--space space.toml --limit pulls=3 --out run --force");
    assert!(scratch.journalled_pulls("run") == 3 && !scratch.path("run/model.tune").exists());
    assert_eq!(scratch.read("run/notes.txt"), "mine");
}

#[test]
fn an_open_run_resumes_with_every_pull_under_another_proposer_and_another_default_space() {
    let scratch = Scratch::new();
    // As another release might have written it: with other random proposals, and with a family that is not in `default`.
    scratch.write(
        "other.toml",
        "[[arms]]\nmodel = 'adaboost'\nrounds = { from = 2, to = 40 }\nlearning_rate = { from = 0.1, to = 1.0 }",
    );
    let first =
        scratch.json("--dataset data.csv --target label --space other.toml --limit pulls=40 --seed 1 --out other");
    let journal = scratch.read("other/journal.jsonl").replacen("\"seed\":1", "\"seed\":2", 1);
    let journal = journal.replacen("\"space\":\"other.toml\"", "\"space\":\"default\"", 1);
    scratch.write("run/journal.jsonl", &journal.split_inclusive('\n').take(45).collect::<String>());
    std::fs::remove_file(scratch.path("other.toml")).unwrap();

    let kept = scratch.journalled_pulls("run");
    let result = scratch.tune("--out run --resume --format json").exits(0).says(&format!("after {kept} pulls")).json();
    assert!((15..40).contains(&kept) && result["used"]["pulls"] == 40 && scratch.journalled_pulls("run") == 40);
    assert_eq!((&result["options"]["space"], &result["seed"]), (&"default".into(), &2.into()));
    let is_old = |[id, ..]: &&[serde_json::Value; 3]| scores(&first).iter().any(|old| old[0] == *id);
    assert!(scores(&result).iter().filter(is_old).count() >= 10 && result["best"]["model"] == "adaboost");
}

fn files(scratch: &Scratch) -> [Vec<u8>; 3] {
    ["result.json", "model.tune", "report.html"]
        .map(|name| std::fs::read(scratch.path(&format!("run/{name}"))).unwrap())
}

#[test]
fn an_interrupted_extension_leaves_the_earlier_result_with_its_model() {
    let scratch = Scratch::new();
    scratch.json(&format!("{SMALL} --limit pulls=12 --out run"));
    let before = files(&scratch);
    scratch.write("run/.tmpA1b2C3", "half a model");
    let child = scratch.start("--out run --resume --limit pulls=1e9");
    eventually(|| scratch.journalled_pulls("run") > 20);
    signal(&child, Signal::INT);
    Ran::of(child).exits(130).says("Best:").says("keeps its earlier result and model");
    assert!(files(&scratch) == before && !scratch.path("run/.tmpA1b2C3").exists());
}

#[test]
fn a_model_that_cannot_be_written_leaves_the_earlier_result_with_its_model() {
    let scratch = Scratch::new();
    scratch.write("space.toml", "[[arms]]\nmodel = 'forest'\ntrees = 300");
    scratch.json(&format!("{SMALL} --limit pulls=2 --out run"));
    let before = files(&scratch);
    // Files may have 32 blocks, which is enough for the result and not for the model.
    let script = format!("trap '' XFSZ; ulimit -f 32; exec {TUNE} --out run --resume --limit pulls=4");
    let output = Command::new("sh").args(["-c", &script]).current_dir(scratch.path("")).output().unwrap();
    assert!(
        output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("model.tune"),
        "{output:?}"
    );
    assert!(files(&scratch) == before && std::fs::read_dir(scratch.path("run")).unwrap().count() == 4);
    assert_eq!(scratch.json("--out run --resume")["used"]["pulls"], 4);
}

#[test]
fn a_finished_run_is_shown_from_a_read_only_folder() {
    let scratch = Scratch::new();
    let result = scratch.json(&format!("{SMALL} --limit pulls=12 --out run"));
    std::fs::copy(TUNE, scratch.path("tune")).unwrap();
    let allow =
        |name: &str, mode| std::fs::set_permissions(scratch.path(name), PermissionsExt::from_mode(mode)).unwrap();
    [("", 0o755), ("run/journal.jsonl", 0o444), ("run", 0o555)].into_iter().for_each(|(name, mode)| allow(name, mode));
    let resume = |more: &str| {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("./tune --out run --resume --format json {more}")]).current_dir(scratch.path(""));
        // Root may write anywhere.
        if rustix::process::geteuid().is_root() {
            command.uid(65534);
        }
        Ran::of(command.stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped()).spawn().unwrap())
    };
    assert_eq!(resume("").exits(0).json(), result);
    resume("--limit pulls=20").exits(2).says("cannot write");
    allow("run", 0o755);
}
