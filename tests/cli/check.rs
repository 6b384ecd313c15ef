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
