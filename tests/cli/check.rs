//! The regression gate.

use rand::seq::SliceRandom;

use crate::support::*;

fn with_baseline(flags: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("ci/baseline.json", &scratch.json(&format!("{SMALL} {flags}")).to_string());
    scratch
}

fn shuffle_a_third_of_the_labels(scratch: &Scratch) {
    let text = scratch.read("data.csv");
    let (features, mut labels): (Vec<_>, Vec<_>) = text.lines().map(|line| line.rsplit_once(',').unwrap()).unzip();
    labels[1..=100].shuffle(&mut rng(3));
    scratch.write(
        "data.csv",
        &features.iter().zip(labels).map(|(features, label)| format!("{features},{label}\n")).collect::<String>(),
    );
}

#[test]
fn unchanged_data_passes_with_the_same_score_on_any_number_of_cores() {
    let scratch = with_baseline("--limit pulls=120 --strategy race --jobs 3");
    for jobs in [1, 2, 7] {
        let check = scratch.json(&format!("check ci/baseline.json --jobs {jobs}"));
        assert_eq!((&check["passed"], &check["score"]["worse_by"]), (&true.into(), &0.0.into()));
    }
}

#[test]
fn shuffled_labels_fail_until_tolerated_or_updated() {
    for metric in ["log-loss", "accuracy"] {
        let scratch = with_baseline(&format!("--limit pulls=120 --metric {metric}"));
        shuffle_a_third_of_the_labels(&scratch);
        scratch.tune("check ci/baseline.json").exits(1).says("FAIL").says("worse by").says("data digest: was");
        scratch.tune("check ci/baseline.json --tolerance 20").exits(0);
        scratch.tune("check ci/baseline.json --update").exits(0);
        scratch.tune("check ci/baseline.json").exits(0).says("unchanged");
    }
}

#[test]
fn an_old_winner_that_is_clearly_beaten_fails_although_the_score_improved() {
    let scratch = Scratch::new();
    scratch.scripts(&[("a", "echo 1"), ("b", "echo 2")]);
    scratch.write("baseline.json", &scratch.json("--space space.toml --limit pulls=8").to_string());
    scratch.scripts(&[("a", "echo 1"), ("b", "echo 0.5")]);
    scratch.tune("check baseline.json").exits(1).says("clearly beaten");
}

#[test]
fn a_baseline_reads_the_data_of_the_checkout_it_is_in() {
    let first = Scratch::new();
    let absolute = first.path("").canonicalize().unwrap().join("data.csv");
    let baseline =
        first.json(&format!("--dataset {} --target label --space space.toml --limit pulls=60", absolute.display()));
    let second = Scratch::new();
    second.write("ci/baseline.json", &baseline.to_string());
    shuffle_a_third_of_the_labels(&second);
    first.tune(&format!("check {}", second.path("ci/baseline.json").display())).exits(1);
}

#[test]
fn a_baseline_with_only_a_time_budget_gets_a_warning() {
    with_baseline("--budget 1s").tune("check ci/baseline.json --tolerance 1").exits(0).says("no pull limit");
}

#[test]
fn a_baseline_that_is_missing_damaged_or_newer_is_bad_input() {
    let scratch = Scratch::new();
    scratch.tune("check nowhere.json").exits(2).says("nowhere.json");
    scratch.write("cut.json", "{\"format\": 1,\n\"strategy\"");
    scratch.tune("check cut.json").exits(2).says("line 2");
    scratch.write("newer.json", "{\"format\": 2}");
    scratch.tune("check newer.json").exits(2).says("newer tune");
}

/// `x` decides the label, its copy `twin` only if wanted, and `noise` never.
fn columns(header: &str, rows: std::ops::Range<usize>) -> String {
    table(&format!("{header},label"), rows, |row| {
        let label = normal(1, row) + 0.7 * normal(2, row) > 0.0;
        let cell = |name: &str| match name {
            "x" | "twin" => format!("{:.3},", normal(1, row)),
            "answer" => format!("{label},"),
            _ => format!("{:.3},", normal(name.len() as u64 + 10, row)),
        };
        format!("{}{label}", header.split(',').map(cell).collect::<String>())
    })
}

fn with_columns(header: &str, pulls: usize) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("data.csv", &columns(header, 0..600));
    scratch.write("space.toml", LOGISTIC);
    scratch.write("baseline.json", &scratch.json(&format!("{SMALL} --limit pulls={pulls}")).to_string());
    scratch
}

fn check_on(scratch: &Scratch, table: &str, flags: &str) -> Ran {
    scratch.write("data.csv", table);
    scratch.tune(&format!("check baseline.json {flags}"))
}

fn with_first_column(table: &str, cell: impl Fn(usize) -> String) -> String {
    let line = |(row, line): (usize, &str)| match (row, line.split_once(',')) {
        (1.., Some((_, rest))) => format!("{},{rest}\n", cell(row)),
        _ => format!("{line}\n"),
    };
    table.lines().enumerate().map(line).collect()
}

#[test]
fn a_lost_or_emptied_column_that_mattered_fails_even_if_the_score_holds() {
    let scratch = with_columns("x,noise", 20);
    let renamed =
        check_on(&scratch, &columns("twin,noise", 0..600), "").exits(1).says("The best log-loss is unchanged");
    renamed.says("\"x\" mattered to the baseline's model, and is lost").says("\"twin\" is added: number");
    let emptied = with_first_column(&columns("x,noise,twin", 0..600), |_| String::new());
    let check = check_on(&scratch, &emptied, "--format json").exits(1).json();
    assert_eq!(check["columns"][0], serde_json::json!({"column": "x", "change": "emptied", "failed": true}));
}

#[test]
fn a_lost_or_retyped_column_that_did_not_matter_is_only_named() {
    let scratch = with_columns("noise,x", 20);
    check_on(&scratch, &columns("x", 0..600), "").exits(0).says("\"noise\" is lost");
    let retyped = with_first_column(&columns("noise,x", 0..600), |row| format!("k{}", row % 3));
    check_on(&scratch, &retyped, "").exits(0).says("is retyped: was number, now category");
}

#[test]
fn a_few_new_rows_raise_no_alarm_however_many_pulls_there_are() {
    let scratch = with_columns("x,noise", 1000);
    for first in [30, 60, 90, 120] {
        let replaced = [
            columns("x,noise", 30..600),
            columns("x,noise", 600 + first..630 + first).replacen("x,noise,label\n", "", 1),
        ];
        check_on(&scratch, &replaced.concat(), "").exits(0);
    }
}

#[test]
fn a_difference_too_small_to_mean_anything_passes() {
    let scratch = Scratch::new();
    scratch.scripts(&[("a", "echo 0.25")]);
    scratch.write("baseline.json", &scratch.json("--space space.toml --limit pulls=4").to_string());
    for (score, status, words) in [("0.250004", 0, "too little to mean anything"), ("0.251", 1, "FAIL")] {
        scratch.scripts(&[("a", &format!("echo {score}"))]);
        scratch.tune("check baseline.json").exits(status).says(words);
    }
}

#[test]
fn a_score_that_has_become_perfect_is_called_suspicious() {
    check_on(&with_columns("x,noise", 10), &columns("x,noise,answer", 0..600), "")
        .exits(0)
        .says("suspiciously perfect");
}

#[test]
fn the_markdown_summary_keeps_names_as_text() {
    let ran = check_on(&with_columns("x,noise", 10), &columns("<b>@all,noise", 0..600), "--format markdown").exits(1);
    let summary = ran.says("### tune check: FAIL").says("| baseline | `logistic(scale=true)` |").stdout;
    assert!(summary.contains("- `column \"<b>@all\" is added: number`"), "{summary}");
}
