//! Open spaces and large grids.

use serde_json::{Value, json};

use crate::support::*;

/// Lowest at x = 0.3, y = 0.7, with `noise` times a number from 0 to 1 that the seed and x decide.
fn bowl(noise: f64, keys: &str) -> Scratch {
    let scratch = Scratch::new();
    let program = format!(
        "BEGIN {{ print ({{x}} - 0.3)^2 + ({{y}} - 0.7)^2 + {noise} * (({{seed}} % 9973 * (1 + {{x}})) % 1) }}"
    );
    scratch.write("space.toml", &format!("[[arms]]\nname = 'bowl'\ncommand = ['awk', '{program}']\n{keys}"));
    scratch
}

const RANGES: &str = "x = { from = 0.0, to = 1.0 }\ny = { from = 0.0, to = 1.0 }";

fn distance(result: &Value) -> f64 {
    let [x, y] = ["x", "y"].map(|name| result["best"]["params"][name].as_f64().unwrap());
    (x - 0.3).hypot(y - 0.7)
}

#[test]
fn ranges_are_searched_repeatably_and_the_winner_runs_again_as_a_space() {
    let scratch = bowl(0.01, RANGES);
    let run = "--space space.toml --limit pulls=80 --jobs 2";
    let result = scratch.json(&format!("{run} --out run"));
    assert!(distance(&result) < 0.1 && result["open"]["fresh_pulls"].as_u64() > Some(1), "{}", result["best"]);
    assert_eq!(scores(&result), scores(&scratch.json(run)));

    let text = scratch.tune("--out run --resume").exits(0).stdout;
    assert!(
        text.lines().count() < 30
            && text.contains("fresh runs")
            && text.replace('\n', " ").contains("an untried one may be better"),
        "{text}"
    );
    let page = scratch.read("run/report.html");
    assert!(
        ["Best score over time", "Which parameters matter", "Score against each parameter"]
            .iter()
            .all(|title| page.contains(title))
    );

    scratch.write("best.toml", &scratch.tune("--out run --resume --format toml").exits(0).stdout);
    assert_eq!(scratch.json("--space best.toml --limit pulls=2")["best"]["id"], json!("bowl"));
    assert_eq!(scratch.json("--space best.toml --limit pulls=2")["best"]["params"], result["best"]["params"]);
}

#[test]
fn a_journal_cut_short_resumes_to_the_same_result_and_a_larger_limit_searches_on() {
    let scratch = bowl(0.01, RANGES);
    let whole = scratch.json("--space space.toml --limit pulls=50 --jobs 2 --out run");
    let journal = scratch.read("run/journal.jsonl");
    scratch.write("cut/journal.jsonl", &journal[..journal.len() * 2 / 3]);
    assert_eq!(scores(&scratch.json("--out cut --resume --jobs 1")), scores(&whole));

    let more = scratch.json("--out run --resume --limit pulls=90");
    assert!(more["used"]["pulls"] == 90 && scores(&more).len() > scores(&whole).len());
    scratch.write("space.toml", &scratch.read("space.toml").replace("to = 1.0", "to = 2.0"));
    scratch.tune("--out run --resume").exits(2).says("x = { from = 0.0, to = 2.0");
}

#[test]
fn a_grid_that_the_limit_cannot_cover_is_searched_rather_than_cut_off() {
    let scratch = bowl(0.0, "x = { from = 0, to = 1, steps = 101 }\ny = { from = 0, to = 1, steps = 51 }");
    let ran = scratch.tune("--space space.toml --limit pulls=40 --jobs 1 --format json").exits(0);
    assert!(distance(&ran.json()) < 0.03 && ran.json()["warnings"] == json!([]), "{}", ran.stdout);
}

#[test]
fn a_winner_at_the_end_of_a_range_is_pointed_out() {
    let scratch = bowl(0.0, "x = { from = 0.5, to = 1.0 }\ny = { from = 0.0, to = 1.0 }");
    scratch
        .tune("--space space.toml --limit pulls=30 --jobs 1")
        .exits(0)
        .says("end of a range: x = 0.5 (lower); a wider");
}

#[test]
fn proposed_models_are_handed_over_and_those_that_cannot_run_are_skipped() {
    let scratch = Scratch::new();
    scratch.write("space.toml", "[[arms]]\nmodel = 'knn'\nsmoothing = 1\nk = { from = 1, to = 5000, log = true }");
    let result = scratch.json(&format!("{SMALL} --limit pulls=40 --out run"));
    let statuses: Vec<_> =
        result["arms"].as_array().unwrap().iter().map(|arm| arm["status"].as_str().unwrap()).collect();
    assert!(statuses.contains(&"skipped") && !statuses.contains(&"failed"), "{statuses:?}");
    assert_eq!(scratch.predict("x,y\n0,0\n", "").predictions().len(), 1);

    scratch.write("space.toml", "\n[[arms]]\nmodel = 'knn'\nk = { from = 1.0, to = 9.0 }");
    scratch.tune(SMALL).exits(2).says("space.toml, line 2");
}

#[test]
fn a_file_is_searched_openly_by_default_and_recorded_on_the_compact_arms() {
    let scratch = Scratch::new();
    assert!(scratch.json("--dataset data.csv --target label --limit pulls=30")["open"].is_object());
    assert_eq!(
        scratch.json("record --dataset data.csv --target label --repeats 1")["arms"].as_array().unwrap().len(),
        20
    );
    scratch.tune("record --dataset data.csv --target label --space default").exits(2).says("give each range its steps");
}

#[test]
fn compare_sets_an_open_search_beside_random_search() {
    let scratch = bowl(0.0, RANGES);
    let result = scratch.json("compare --space space.toml --limit pulls=25 --trials 3 --repeats 1 --out study");
    let [search, random] = [0, 1].map(|method| &result["methods"][method]);
    assert_eq!((&random["name"], &random["mean_pulls"]), (&json!("random"), &json!(25.0)));
    assert!(search["mean"].as_f64() < random["mean"].as_f64() && search["wins"].as_u64() > random["wins"].as_u64());
    scratch.tune("report study").exits(0);
    scratch.tune("compare --space space.toml --rounds 2").exits(2).says("--limit pulls=N");
}
