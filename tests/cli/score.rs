//! `tune score`.

use serde_json::Value;

use crate::support::*;

/// Three nearest neighbours on a line, where the class turns at 100: 99.4 gets a third for `high`, and 99.6 two.
fn with_a_step() -> Scratch {
    let scratch = Scratch::new();
    let line = table("x,label", 0..150, |row| format!("{row}.0,{}", if row < 100 { "low" } else { "high" }));
    scratch.search(&line, "[[arms]]\nmodel = 'knn'\nk = 3", "--keep x").exits(0);
    scratch
}

fn score(scratch: &Scratch, table: &str, flags: &str) -> Ran {
    scratch.write("later.csv", table);
    scratch.tune(&format!("score run later.csv --format json {flags}"))
}

#[track_caller]
fn assert_near(value: &Value, expected: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() < 1e-6, "{value}, not {expected}");
}

#[test]
fn every_metric_of_classes_is_that_of_a_hand_calculation() {
    let scored = score(&with_a_step(), "label,x\nlow,3\nhigh,99.4\nhigh,99.6\nHIGH,140\n", "").exits(0).json();
    assert_eq!((&scored["rows"], &scored["metric"]), (&4.into(), &"log-loss".into()));
    assert_near(&scored["score"], (3.0_f64.ln() + 1.5_f64.ln()) / 4.0);
    assert_near(&scored["guess"], (1.5_f64.ln() + 3.0 * 3.0_f64.ln()) / 4.0);
    for (metric, expected) in [
        ("accuracy", 0.75),
        ("balanced-accuracy", 5.0 / 6.0),
        ("roc-auc", 1.0),
        ("macro-f1", f64::midpoint(2.0 / 3.0, 0.8)),
        ("brier", 5.0 / 36.0),
        ("average-precision", 1.0),
    ] {
        assert_near(&scored["metrics"][metric], expected);
    }
}

#[test]
fn rows_that_cannot_be_scored_are_named() {
    let scratch = with_a_step();
    let ran = score(&scratch, "x,label\n3,low\n4,\n5,medium\n", "").exits(0);
    let scored = ran.says("line 3: the target is missing").says("line 4: the model has no class \"medium\"").json();
    assert_eq!((&scored["rows"], &scored["metrics"]["roc-auc"]), (&1.into(), &Value::Null));
    score(&scratch, "x,label\n3,cat\n", "").exits(2).says("the model's classes high and low");
    score(&scratch, "x,truth\n3,low\n", "").exits(2).says("\"label\" is not here").says("--target");
    score(&scratch, "x,truth\n3,low\n", "--target truth --metric rmse").exits(2).says("accuracy");
}

#[test]
fn a_weight_of_two_is_the_row_twice() {
    let scratch = with_a_step();
    let weighted = score(&scratch, "x,label,w\n3,low,1\n99.4,high,2\n5,high,0\n", "--weight w").exits(0).json();
    let twice = score(&scratch, "x,label\n3,low\n99.4,high\n99.4,high\n", "").exits(0).json();
    assert_near(&weighted["score"], twice["score"].as_f64().unwrap());
}

#[test]
fn numbers_are_scored_by_the_metric_that_chose_the_model() {
    let scratch = Scratch::new();
    let line = table("x,label", 0..101, |row| format!("{row}.5,{}.5", 2 * row));
    scratch.search(&line, "[[arms]]\nmodel = 'knn'\nk = 1", "--metric mae").exits(0);
    // It predicts 20.5 and 40.5, and training's median is 100.5.
    let scored = score(&scratch, "x;label\n10,5;23,5\n20,5;-0,5\n", "").exits(0).json();
    assert_near(&scored["score"], 22.0);
    assert_near(&scored["guess"], 89.0);
    assert_near(&scored["metrics"]["rmse"], 845.0_f64.sqrt());
    assert_eq!(scored["metrics"]["rmsle"], Value::Null);
    score(&scratch, "x,label\n1.5,2\n2.5,many\n", "").exits(2).says("line 3");
}

#[test]
fn a_model_of_format_1_is_scored_with_or_without_its_result() {
    let (scratch, folder) = (Scratch::new(), project_file("tests/fixtures/run-format-1-categories"));
    let score = |model: &str| scratch.json(&format!("score '{0}/{model}' '{0}/data.csv'", folder.display()));
    let scored = score("");
    // The predictions that were stored with it are right on 89 of the 90 rows.
    assert_eq!(scored["metric"], "balanced-accuracy");
    assert_near(&scored["metrics"]["accuracy"], 89.0 / 90.0);
    assert_eq!(score("model.tune")["metrics"], scored["metrics"]);
}

#[test]
fn parquet_and_a_workbook_give_the_scores_of_their_csv() {
    let (scratch, folder) = (Scratch::new(), project_file("tests/fixtures/tables"));
    let file = |name: &str| format!("'{}'", folder.join(name).display());
    scratch.write("space.toml", FOREST);
    scratch.json(&format!("{} --space space.toml --limit pulls=2 --out run", file("table.csv")));
    let metrics = |name| scratch.json(&format!("score run {}", file(name)))["metrics"].clone();
    assert_eq!([metrics("pandas.parquet"), metrics("table.xlsx")], [metrics("table.csv"), metrics("table.csv")]);
}

#[test]
fn a_total_is_not_scored_but_keeps_its_line_among_predictions() {
    let scratch = Scratch::new();
    let rows = table("x,label", 0..100, |row| format!("{}.5,{}.5", row * 37 % 100, row * 37 % 100 + 7));
    scratch.search(&rows, "[[arms]]\nmodel = 'knn'\nk = 1", "").exits(0);
    let with_total = rows + "5000,5700\n";
    let scored = score(&scratch, &with_total, "").exits(0).says("line 102: a total or average of other rows").json();
    assert_eq!((&scored["rows"], &scored["score"]), (&100.into(), &0.0.into()));
    assert_eq!(scratch.predict(&with_total, "--id label").says("a prediction means nothing").predictions().len(), 101);
}
