//! `model_mb` and `predict_us`: what pulls forecast, what is saved, and saving another arm than the winner.
//!
//! Sizes repeat exactly, so the bounds that must be close are on them.

use serde_json::Value;

use crate::support::*;

const TREES: &str = "[[arms]]\nmodel = 'gbdt'\nleaves = 8\nrounds = 20\n";
const NEIGHBOURS: &str = "[[arms]]\nmodel = 'knn'\nk = 9\n";

/// A slope that suits a line, and a step that suits a tree.
fn rows(count: usize, target: fn(f64) -> String) -> String {
    table("a,b,c,label", 0..count, |row| {
        let [a, b, c] = [0, 1, 2].map(|column| normal(column, row));
        format!("{a:.3},{b:.3},{c:.3},{}", target(a + b + c + 4.0 * f64::from(a * b > 0.0)))
    })
}

fn classes() -> String {
    rows(300, |signal| (signal > 2.0).to_string())
}

fn megabytes(scratch: &Scratch) -> f64 {
    std::fs::metadata(scratch.path("run/model.tune")).unwrap().len() as f64 / 1e6
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn pulls_forecast_the_size_of_the_file_only_if_a_goal_names_it() {
    let scratch = Scratch::new();
    for (text, space) in [(classes(), NEIGHBOURS), (classes(), FOREST), (rows(300, |it| it.to_string()), TREES)] {
        let run = |flags: &str| scratch.search(&text, space, flags).exits(0).json();
        let (plain, named) = (run(""), run("--at-most model_mb=9"));
        assert!(plain["best"]["reported"].is_null() && plain["model_mb"].is_null());
        assert!(named["best"]["reported"]["predict_us"].is_null());
        assert_eq!(number(&named["model_mb"]), megabytes(&scratch));
        assert!(
            (0.85..1.2).contains(&(number(&named["best"]["reported"]["model_mb"]) / megabytes(&scratch))),
            "{space}"
        );
        assert!(number(&named["predict_us"]) > 0.0);
    }
}

#[test]
fn a_blend_is_cut_to_its_bound_and_is_still_a_blend() {
    let (scratch, space) = (Scratch::new(), format!("{TREES}{FOREST}"));
    let free = scratch.search(&classes(), &space, "--ensemble").exits(0).json();
    let bound = 0.7 * megabytes(&scratch);
    let flags = format!("--ensemble --holdout 0.1 --at-most model_mb={bound}");
    let result = scratch.search(&classes(), &space, &flags).exits(0).json();
    assert!((0.5 * bound..=bound).contains(&megabytes(&scratch)));
    let members = result["ensemble"]["members"].as_array().unwrap();
    assert_eq!(members.iter().map(|member| number(&member["fits"])).sum::<f64>(), number(&result["model_fits"]));
    assert!(members.len() > 1 && result["model_fits"].as_u64() < free["model_fits"].as_u64());
    let lines = scratch.predict("a,b,c\n2,2,2\n-2,1,-2\n", "--probabilities").predictions();
    let total = |line: &String| line.split(',').skip(1).map(|cell| cell.parse::<f64>().unwrap()).sum::<f64>();
    assert!(lines[0].starts_with("true") && lines[1].starts_with("false"));
    assert!(lines.iter().all(|line| (total(line) - 1.0).abs() < 1e-4));
}

#[test]
fn a_mean_of_fits_is_cut_to_its_bound_and_a_trade_off_keeps_one_fit() {
    let scratch = Scratch::new();
    scratch.write("data.csv", &rows(150, |signal| (signal > 2.0).to_string()));
    let run = |flags: &str| scratch.json(&format!("data.csv --limit pulls=1 --budget 60s --out run --force {flags}"));
    assert_eq!(run("--trade-off model_mb")["model_fits"], 1);
    let bound = 4.0 * megabytes(&scratch);
    assert!(run(&format!("--at-most model_mb={bound}"))["model_fits"].as_u64() > Some(1));
    assert!(megabytes(&scratch) <= bound);
}

#[test]
fn trees_that_pass_a_bound_are_scored_as_they_are_saved() {
    let (scratch, space) =
        (Scratch::new(), "[[arms]]\nmodel = 'gbdt'\nleaves = 8\nrounds = 100\nlearning_rate = 0.02\n");
    let whole = scratch.search(&classes(), space, "--holdout 0.3").exits(0).json();
    let bound = 0.3 * megabytes(&scratch);
    let cut = scratch.search(&classes(), space, &format!("--holdout 0.3 --at-most model_mb={bound}")).exits(0).json();
    assert!((0.6 * bound..=bound).contains(&megabytes(&scratch)) && cut["best"]["meets_bounds"] == true);
    // At so low a rate, a quarter of the rounds is far from enough.
    for score in ["/best/mean", "/holdout/score"] {
        assert!(number(cut.pointer(score).unwrap()) > 1.1 * number(whole.pointer(score).unwrap()), "{score}");
    }
    assert!(cut["used"]["model_mb"].is_null());
    scratch.tune("--out run --resume").exits(0).says("Trees that would pass");
}

#[test]
fn a_model_that_cannot_meet_a_bound_is_saved_whole_and_the_run_says_so() {
    let scratch = Scratch::new();
    scratch.search(&classes(), FOREST, "").exits(0);
    let whole = megabytes(&scratch);
    for bound in ["model_mb=0.0001", "predict_us=0.0001"] {
        scratch
            .search(&classes(), FOREST, &format!("--at-most {bound}"))
            .exits(4)
            .says("the saved model does not meet");
        assert_eq!(megabytes(&scratch), whole);
    }
    scratch.tune("--out run --resume").exits(4);
}

#[test]
fn the_saved_model_decides_the_exit_status_even_if_its_arm_met_the_bound() {
    let scratch = Scratch::new();
    let mut result = scratch.search(&classes(), LOGISTIC, "--at-most predict_us=1000").exits(0).json();
    result["predict_us"] = 1001.into();
    scratch.write("run/result.json", &result.to_string());
    scratch.tune("--out run --resume").exits(4).says("the saved model does not meet");
}

#[test]
fn any_arm_of_the_front_is_saved_without_a_further_pull() {
    let (scratch, space) = (Scratch::new(), format!("{TREES}{LOGISTIC}"));
    let searched = scratch.search(&classes(), &space, "--trade-off model_mb --ensemble").exits(0).json();
    let (smallest, winner) = (&searched["front"][0], searched["best"]["id"].as_str().unwrap());
    assert_eq!((&smallest["model"], &searched["best"]["model"]), (&"logistic".into(), &"gbdt".into()));

    let pulls = scratch.journalled_pulls("run");
    let saved = scratch.json("--out run --resume --save-arm 1");
    assert_eq!((&saved["best"]["id"], &saved["search_winner"]), (&smallest["id"], &winner.into()));
    assert_eq!((&saved["used"]["pulls"], &saved["stop"]), (&searched["used"]["pulls"], &searched["stop"]));
    assert!(saved["ensemble"].is_null() && scratch.journalled_pulls("run") == pulls);
    assert_eq!(number(&saved["model_mb"]), megabytes(&scratch));
    assert!(scratch.read("run/report.html").contains("was chosen by hand"));
    assert_eq!(scratch.json("--out run --resume"), saved);
    scratch.tune("check run/result.json").exits(0);
    let predictions = scratch.predict(&classes(), "--probabilities").predictions();

    scratch.tune("--out run --resume --save-arm 3").exits(2).says("from 1 to 2");
    scratch.tune("--out run --resume --save-arm 1 --limit pulls=99").exits(2).says("finish it first");
    assert_eq!(scratch.json(&format!("--out run --resume --save-arm '{winner}'"))["best"]["id"], winner);
    scratch.search(&classes(), LOGISTIC, "").exits(0);
    assert_eq!(scratch.predict(&classes(), "--probabilities").predictions(), predictions);
}
