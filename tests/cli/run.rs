//! A search over models.

use crate::support::*;

#[test]
fn a_pull_limit_gives_the_same_scores_for_any_number_of_jobs() {
    let scratch = Scratch::new();
    for strategy in ["sh-rr", "uniform", "dsh"] {
        let run = |jobs| scratch.json(&format!("{SMALL} --limit pulls=240 --strategy {strategy} --jobs {jobs}"));
        let alone = run(1);
        assert_eq!(alone["used"]["pulls"], 240);
        assert_eq!(scores(&alone), scores(&run(2)), "{strategy}");
        assert_eq!(scores(&alone), scores(&run(5)), "{strategy}");
    }
}

#[test]
fn adaptive_strategies_repeat_with_the_same_seed_and_jobs() {
    let scratch = Scratch::new();
    for strategy in ["ucb", "at-lucb", "race"] {
        let run = |seed| {
            scores(&scratch.json(&format!("{SMALL} --limit pulls=150 --strategy {strategy} --jobs 3 --seed {seed}")))
        };
        assert_eq!(run(1), run(1), "{strategy}");
        assert_ne!(run(1), run(2), "{strategy}");
    }
}

#[test]
fn madelon_is_won_by_fifteen_neighbours_and_nothing_is_written() {
    let scratch = Scratch::new();
    scratch.write("space.toml", "[[arms]]\nmodel = 'knn'\nk = [5, 15, 45, 75]");
    let result = scratch.json("--dataset madelon --space space.toml --limit pulls=80");
    assert_eq!(result["format"], 1);
    assert_eq!(result["best"]["params"], serde_json::json!({"k": 15}));
    assert_eq!(result["arms"][0], result["best"]);
    assert_eq!((&result["dataset"]["rows"], &result["dataset"]["features"]), (&2000.into(), &500.into()));
    // scikit-learn's mean over 200 splits is 0.5533.
    assert!((result["best"]["mean"].as_f64().unwrap() - 0.5533).abs() < 0.02);
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[test]
fn the_text_says_what_won_what_the_interval_means_and_why_it_stopped() {
    let ran = Scratch::new().tune(&format!("run {SMALL} --limit pulls=60")).exits(0);
    ran.says("Best: ").says("left in phase 1").says("not its score on new data").says("the limit on pulls was reached");
}

#[test]
fn csv_has_one_row_per_arm_and_quiet_leaves_stderr_empty() {
    let ran = Scratch::new().tune(&format!("{SMALL} --limit pulls=30 --format csv --quiet")).exits(0);
    assert_eq!((ran.stdout.lines().count(), ran.stderr.as_str()), (7, ""));
}

#[test]
fn identical_arms_tie_on_shared_splits_and_differ_on_independent_ones() {
    let scratch = Scratch::new();
    scratch.write("space.toml", "[[arms]]\nmodel = 'logistic'\npenalty = 'none'\nc = [1, 2]");
    scratch.tune(&format!("{SMALL} --limit pulls=20")).exits(0).says("A tie");
    let result = scratch.json(&format!("{SMALL} --limit pulls=20 --independent-splits"));
    assert_ne!(result["arms"][0]["mean"], result["arms"][1]["mean"]);
}

#[test]
fn an_arm_that_needs_more_rows_is_skipped_and_named() {
    let scratch = Scratch::new();
    scratch.write("space.toml", "[[arms]]\nmodel = 'knn'\nk = [5000, 5, 7]");
    let result = scratch.json(&format!("{SMALL} --limit pulls=10"));
    assert_eq!(arm(&result, "knn(k=5000)")["status"], "skipped");
    assert!(result["warnings"].to_string().contains("knn(k=5000)"));
}

#[test]
fn arms_left_untried_are_named_with_a_limit_that_would_do() {
    Scratch::new().tune(&format!("{SMALL} --limit pulls=4")).exits(0).says("never tried").says("--limit pulls=6");
}

#[test]
fn a_budget_too_small_exits_3_and_suggests_another() {
    let scratch = Scratch::new();
    scratch.tune("--dataset madelon --budget 1us --out run").exits(3).says("try --budget");
    assert!(!scratch.path("run").exists());
}

#[test]
fn a_higher_is_better_metric_ranks_the_highest_first() {
    let result = Scratch::new().json(&format!("{SMALL} --limit pulls=60 --strategy uniform --metric roc-auc"));
    let means: Vec<f64> = scores(&result).iter().map(|[_, mean, _]| mean.as_f64().unwrap()).collect();
    assert!(means[0] > 0.9 && means.is_sorted_by(|a, b| a >= b), "{means:?}");
}

#[test]
fn confidence_hands_back_the_rest_of_the_budget() {
    let scratch = Scratch::new();
    scratch.write("space.toml", "[[arms]]\nmodel = 'knn'\nk = [25, 200]");
    let result = scratch.json(&format!("{SMALL} --limit pulls=5000 --confidence 0.95"));
    assert_eq!((&result["stop"], &result["best"]["id"]), (&"confidence".into(), &"knn(k=25)".into()));
    assert!(result["used"]["pulls"].as_u64().unwrap() < 1000);
}

#[test]
fn the_holdout_score_stands_beside_that_of_guessing() {
    let holdout = &Scratch::new().json(&format!("{SMALL} --limit pulls=30 --holdout 0.2"))["holdout"];
    assert_eq!(holdout["rows"], 60);
    assert!((holdout["guess"].as_f64().unwrap() - 2f64.ln()).abs() < 1e-9);
    assert!(holdout["score"].as_f64().unwrap() < 0.6);
}

#[test]
fn record_lists_every_arm_on_every_split_in_the_order_of_the_space() {
    let scratch = Scratch::new();
    let table = scratch.tune(&format!("record {SMALL} --repeats 3")).exits(0).stdout;
    let lines: Vec<_> = table.lines().collect();
    assert_eq!((lines[0], lines.len()), ("arm,split,score,seconds", 1 + 6 * 3));
    assert!(lines[1].starts_with("knn(k=3),0,") && lines[6].starts_with("knn(k=9),2,"));
    let mean =
        lines[1..4].iter().map(|line| line.split(',').nth(2).unwrap().parse::<f64>().unwrap()).sum::<f64>() / 3.0;
    let searched = scratch.json(&format!("{SMALL} --limit pulls=18 --strategy uniform"));
    assert!((arm(&searched, "knn(k=3)")["mean"].as_f64().unwrap() - mean).abs() < 1e-5);
}

#[test]
fn bad_usage_exits_2_with_the_cure() {
    let scratch = Scratch::new();
    for (arguments, cure) in [
        ("--dataset madelom", "madelon"),
        ("--dataset data.csv --target lable", "label"),
        ("--budget 5s", "--dataset"),
        ("--dataset madelon --budget soon", "80s"),
        ("--dataset madelon --limit pulls", "NAME=AMOUNT"),
        ("--dataset madelon --limit pulls=2.5", "whole number"),
        ("--dataset madelon --limit pulls=5 --limit pulls=6", "twice"),
        ("--dataset madelon --limit usd=5", "nothing reports"),
        ("--dataset madelon --limit seconds=5", "--budget"),
        ("--dataset madelon --jobs 0", "from 1"),
        ("--dataset madelon --test-fraction 1", "below 1"),
        ("--dataset madelon --space nowhere.toml", "nowhere.toml"),
        ("--dataset madelon --maximize", "--metric"),
        ("--dataset madelon --resume", "--out"),
    ] {
        scratch.tune(arguments).exits(2).says(cure);
    }
}

#[test]
fn a_closed_pipe_is_no_error_and_the_folder_still_gets_the_result() {
    let scratch = Scratch::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = scratch.command(&format!("{SMALL} --limit pulls=12 --out run"));
    let status = command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
    assert_eq!(status.code(), Some(0));
    assert!(scratch.read("run/result.json").contains("\"best\""));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_stdout_is_an_error_and_the_folder_still_gets_the_result() {
    let scratch = Scratch::new();
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let child = scratch.command(&format!("{SMALL} --limit pulls=12 --out run")).stdout(full).spawn().unwrap();
    Ran::of(child).exits(2).says("standard output");
    assert!(scratch.read("run/result.json").contains("\"best\""));
}

#[test]
fn every_command_has_help_with_examples_and_completions_name_them_all() {
    let scratch = Scratch::new();
    let completions = scratch.tune("completions bash").exits(0).stdout;
    for command in [
        "run",
        "predict",
        "record",
        "compare",
        "simulate",
        "bound",
        "check",
        "report",
        "datasets",
        "worker",
        "completions",
    ] {
        scratch.tune(&format!("{command} --help")).exits(0).says("Example");
        assert!(completions.contains(command));
    }
    scratch.tune("--version").exits(0).says(env!("CARGO_PKG_VERSION"));
}

#[test]
fn only_the_models_that_are_named_are_searched_also_after_a_resume() {
    let scratch = Scratch::new();
    let table = "data.csv --target label --limit pulls=6";
    scratch
        .tune(&format!("{table} --models logistic,knn,ridge --out run"))
        .exits(0)
        .says("names ridge, which the space lacks");
    let result = scratch.json("--out run --resume --limit pulls=12");
    let families = result["arms"].as_array().unwrap().iter().map(|arm| arm["model"].as_str().unwrap());
    assert_eq!(std::collections::BTreeSet::from_iter(families), ["knn", "logistic"].into());

    scratch.tune("--out run --resume --models knn").exits(2).says("models: was");
    scratch.tune(&format!("{table} --models logistc")).exits(2).says("did you mean \"logistic\"");
    scratch.tune(&format!("{SMALL} --models gbdt")).exits(2).says("it has forest, knn, logistic");
}
