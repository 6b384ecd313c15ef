//! Numeric targets, from the file to predictions and intervals.

use serde_json::{Value, json};

use crate::support::*;

const RIDGE: &str = "[[arms]]\nmodel = 'ridge'\nalpha = [0.1, 1000]\nscale = true\n";
const NEIGHBOURS: &str = "[[arms]]\nmodel = 'knn'\n";

/// 50 for each unit of size and 300 more in the old town, with noise of standard deviation 20.
fn price(row: usize) -> f64 {
    (500.0 + 50.0 * size(row) + 300.0 * f64::from(row.is_multiple_of(7)) + 20.0 * normal(2, row)).round()
}

fn size(row: usize) -> f64 {
    (200.0 * draw(1, row)).round() / 10.0
}

fn houses_with(rows: std::ops::Range<usize>, spelled: impl Fn(usize) -> String) -> String {
    table("size,town,label", rows, |row| format!("{},t{},{}", size(row), row % 7, spelled(row)))
}

fn houses(rows: std::ops::Range<usize>) -> String {
    houses_with(rows, |row| price(row).to_string())
}

fn numbers(lines: Vec<String>) -> Vec<Vec<f64>> {
    lines.iter().map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

#[test]
fn prices_simply_work_with_the_default_space() {
    let scratch = Scratch::new();
    scratch.write("houses.csv", &houses(0..300));
    let ran = scratch.tune("--dataset houses.csv --target label --limit pulls=30 --holdout 0.2 --out run").exits(0);
    ran.says("(regression)").says("always guessing the mean");
    let result: Value = serde_json::from_str(&scratch.read("run/result.json")).unwrap();
    assert_eq!(
        [&result["task"], &result["metric"], &result["beats_guess"]],
        [&json!("regression"), &json!("rmse"), &json!(true)]
    );
    assert!((16.0..24.0).contains(&best_mean(&result)) && result["guess"].as_f64().unwrap() > 280.0);
    assert!(result["arms"].as_array().unwrap().iter().all(|arm| arm["status"] != "failed"));
    let predicted = numbers(scratch.predict("town,size\nt0,10\nt3,2\n", "").predictions());
    assert!((predicted[0][0] - 1300.0).abs() < 15.0 && (predicted[1][0] - 600.0).abs() < 15.0);
    assert!(
        ["Predicted against actual", "Residuals"].iter().all(|title| scratch.read("run/report.html").contains(title))
    );
    scratch.tune("check run/result.json").exits(0).says("unchanged");
}

#[test]
fn intervals_cover_the_share_asked_for() {
    let scratch = Scratch::new();
    scratch.search(&houses(0..3000), RIDGE, "").exits(0);
    let predicted =
        numbers(scratch.predict(&houses(3000..6000), "--interval 0.9").says("prediction,lower,upper").predictions());
    let covered =
        predicted.iter().zip(3000..).filter(|(cells, row)| (cells[1]..=cells[2]).contains(&price(*row))).count();
    assert!((2610..2790).contains(&covered), "{covered}");
    assert_eq!(scratch.json("predict run new.csv --interval 0.9")["upper"][0], predicted[0][2]);
    scratch.tune("predict run new.csv --interval 0.9999").exits(2).says("too few for that");
    scratch.tune("predict run new.csv --probabilities").exits(2).says("--interval");
    scratch.search(&clouds("x,y,label", ["no", "yes"]), LOGISTIC, "").exits(0);
    scratch.tune("predict run data.csv --interval 0.9").exits(2).says("--probabilities");
}

#[test]
fn few_whole_numbers_stay_classes_unless_the_task_is_given() {
    let scratch = Scratch::new();
    let stars = houses_with(0..200, |row| (size(row) / 5.0).round().to_string());
    assert_eq!(scratch.search(&stars, FOREST, "").says("--task regression").json()["task"], "classification");
    assert_eq!(scratch.search(&stars, RIDGE, "--task regression").json()["task"], "regression");
    let halves = houses_with(0..200, |row| ((2.0 * size(row)).round() / 2.0).to_string());
    assert_eq!(scratch.search(&halves, FOREST, "--task classification").json()["task"], "classification");
}

#[test]
fn a_few_amounts_among_zeros_are_numbers_and_grades_or_codes_are_not() {
    let scratch = Scratch::new();
    for (others, task) in [
        ("12.5 80.25 33.1 410.99 7.75", "regression"),
        ("120 45 300 45 80 1500", "regression"),
        ("0.2 0.35 0.9", "regression"),
        ("9.99 9.99 9.99 9.99 49.99 49.99 49.99 49.99", "regression"),
        ("1 1 1 2 2 3 4", "classification"),
        ("101 102 103 104", "classification"),
        ("404 404 404 404 500 500 500 500 503", "classification"),
        ("0.5 0.5 0.5 0.5 1 1 1 1 2", "classification"),
    ] {
        let text = houses_with(0..100, |row| others.split(' ').nth(row).unwrap_or("0").into());
        assert_eq!(scratch.search(&text, NEIGHBOURS, "").exits(0).json()["task"], task, "{others}");
    }
}

#[test]
fn a_target_that_is_never_negative_gets_no_negative_prediction_or_bound() {
    let scratch = Scratch::new();
    // A line through this hinge is well below 0 for the smallest sizes.
    let hinge = |least: f64| houses_with(0..300, |row| format!("{:.2}", (size(row) - 12.0 + draw(2, row)).max(least)));
    let lowest = || {
        numbers(scratch.predict(&houses(300..400), "--interval 0.9").predictions())
            .concat()
            .into_iter()
            .fold(1.0, f64::min)
    };
    let unbounded = best_mean(&scratch.search(&hinge(-0.01), RIDGE, "").exits(0).json());
    assert!(lowest() < -1.0);
    for flags in ["", "--ensemble", "--ensemble --holdout 0.2"] {
        let result = scratch.search(&hinge(0.0), RIDGE, flags).exits(0).json();
        assert_eq!(lowest(), 0.0, "{flags}");
        assert!(best_mean(&result) < 0.95 * unbounded, "{flags}");
    }
}

#[test]
fn an_outlier_or_a_code_is_named_with_its_lines_and_a_cure_that_works() {
    let scratch = Scratch::new();
    let text = houses_with(0..200, |row| match row {
        5 | 90 => "-999.0".into(),
        40 => "1250000".into(),
        _ => price(row).to_string(),
    });
    let cure = "--missing \"-999.0\" --missing \"1250000\"";
    scratch.search(&text, RIDGE, "").exits(0).says("has -999 (lines 7, 92) and 1250000 (line 42)").says(cure);
    let cured = scratch.search(&text, RIDGE, cure).exits(0).json();
    assert!(best_mean(&cured) < 25.0 && !cured["warnings"].to_string().contains("unlike"));

    let grades = houses_with(0..200, |row| if row < 5 { "-99".into() } else { (row % 4).to_string() });
    scratch.search(&grades, NEIGHBOURS, "").exits(0).says("has -99 (lines 2, 3, 4, 5, 6)");
}

#[test]
fn a_model_of_the_logarithm_predicts_the_mean_if_the_metric_wants_it() {
    let scratch = Scratch::new();
    // With standard normal errors in the logarithm, the mean is √e times the median.
    let median = |row| (size(row) / 10.0).exp();
    let text = table("size,noise,label", 0..2000, |row| {
        format!("{},{:.4},{:.4}", size(row), draw(3, row), median(row) * normal(2, row).exp())
    });
    let new = table("size,noise", 2000..3000, |row| format!("{},{:.4}", size(row), draw(3, row)));
    let mean = 0.5f64.exp();
    for (model, metric, expected) in [
        ("'ridge'", "rmse", mean),
        ("'ridge'", "mae", 1.0),
        ("'gbdt'\nleaves = 3\nrounds = 60\nearly_stopping = 5", "r2", mean),
        // This model gives each training row its own target, and so shows no bias on those.
        ("'extra-trees'\ntrees = 5", "rmse", mean),
    ] {
        scratch.write("data.csv", &text);
        scratch.write("space.toml", &format!("[[arms]]\nlog_target = true\nmodel = {model}"));
        scratch.tune(&format!("{SMALL} --limit pulls=1 --metric {metric} --out run --force")).exits(0);
        let total: f64 = numbers(scratch.predict(&new, "").predictions()).concat().iter().sum();
        let ratio = total / (2000..3000).map(median).sum::<f64>();
        assert!((ratio / expected - 1.0).abs() < 0.1, "{model} {metric}: {ratio}");
    }
}

#[test]
fn the_target_is_read_as_other_numbers_are() {
    let scratch = Scratch::new();
    let plain = scores(&scratch.search(&houses(0..200), RIDGE, "").json());
    let dollars = houses_with(0..200, |row| format!("${}.00", price(row))) + "3,t1,-\n4,t2,\n";
    assert_eq!(scores(&scratch.search(&dollars, RIDGE, "").says("(2 in all)").json()), plain);
    let euros = houses_with(0..200, |row| format!("{}.00 €", price(row))).replace(',', ";").replace('.', ",");
    assert_eq!(scores(&scratch.search(&euros, RIDGE, "").json()), plain);
    let thousands = table("x;label", 0..200, |row| {
        format!("{};{}", row % 9, if row % 2 == 0 { format!("1.{row:03}") } else { row.to_string() })
    });
    scratch.search(&thousands, RIDGE, "").exits(2).says("--decimal");
}

#[test]
fn a_target_metric_or_model_that_cannot_work_is_an_error_with_the_cure() {
    let scratch = Scratch::new();
    scratch.search(&(houses(0..200) + "3,t1,ask\n"), RIDGE, "").exits(2).says("line 202: \"ask\" in the target");
    scratch
        .search(&houses_with(0..50, |_| "7.5".into()), RIDGE, "--task regression")
        .exits(2)
        .says("is 7.5 in every row");
    scratch.search(&houses(0..200), RIDGE, "--metric accuracy").exits(2).says("rmse, mae, r2, rmsle");
    scratch.search(&houses(0..200), LOGISTIC, "").exits(2).says("not a model for regression").says("ridge");
    scratch.search(&(houses(0..200) + "3,t1,-5\n"), RIDGE, "--metric rmsle").exits(2).says("goes down to -5");
    let classes = clouds("x,y,label", ["no", "yes"]);
    scratch.search(&classes, LOGISTIC, "--metric rmse").exits(2).says("log-loss, accuracy");
    scratch.search(&classes, RIDGE, "").exits(2).says("logistic");
}

#[test]
fn a_logarithm_is_learned_and_scored_in_the_users_units() {
    let scratch = Scratch::new();
    let space = "[[arms]]\nname = 'r'\nmodel = 'ridge'\nalpha = 1e-9\nlog_target = [false, true]";
    let growth = houses_with(0..200, |row| (size(row) / 2.0).exp().to_string());
    let result = scratch.search(&growth, space, "").json();
    assert!(result["best"]["id"] == "r(log_target=true)" && best_mean(&result) < 0.01);
    assert!((numbers(scratch.predict("size,town\n4,t1\n", "").predictions())[0][0] - 2f64.exp()).abs() < 1e-4);
    scratch.search(&(growth + "1,t1,0\n"), space, "").exits(0).says("needs a target above 0");
}

#[test]
fn the_targets_unit_scales_the_score_and_changes_nothing_else() {
    let scratch = Scratch::new();
    let space = format!("{BOOSTING}{RIDGE}[[arms]]\nmodel = 'forest'\ntrees = 10");
    for strategy in ["sh-rr", "ucb", "race"] {
        let in_units = |unit: f64| {
            let text = houses_with(0..300, |row| format!("{:e}", unit * (price(row) + draw(3, row))));
            scores(&scratch.search(&text, &space, &format!("--strategy {strategy} --jobs 1")).exits(0).json())
        };
        let plain = in_units(1.0);
        for unit in [1e9, 1e-9] {
            for (plain, scaled) in plain.iter().zip(in_units(unit)) {
                assert_eq!((&plain[0], &plain[2]), (&scaled[0], &scaled[2]), "{strategy}");
                assert!((scaled[1].as_f64().unwrap() / plain[1].as_f64().unwrap() / unit - 1.0).abs() < 1e-6);
            }
        }
    }
}

#[test]
fn every_metric_strategy_and_split_plan_finds_the_unshrunk_line() {
    let scratch = Scratch::new();
    let text = table("size,town,street,day,n,label", 0..400, |row| {
        format!("{},t{},s{},{},{},{}", size(row), row % 7, row / 4, row / 2, 1 + row % 3, price(row))
    });
    let metrics = ["mae", "r2", "rmsle"].map(|metric| format!("--metric {metric}"));
    let strategies = ["at-lucb", "ucb", "uniform", "dsh", "race"].map(|strategy| format!("--strategy {strategy}"));
    let plans =
        ["--group-by street", "--order-by day --holdout 0.2", "--weight n", "--group-duplicates"].map(String::from);
    for flags in metrics.iter().chain(&strategies).chain(&plans) {
        let result = scratch.search(&text, RIDGE, flags).exits(0).json();
        assert_eq!(
            (&result["best"]["params"]["alpha"], &result["beats_guess"]),
            (&json!(0.1), &json!(true)),
            "{flags}"
        );
    }
    assert_eq!(
        scratch.json(&format!("compare {SMALL} --repeats 10 --trials 20"))["best"],
        "ridge(alpha=0.1, scale=true)"
    );
    assert_eq!(scratch.json("--out run --resume --limit pulls=20")["used"]["pulls"], 20);
}

#[test]
fn dependent_rows_and_pure_noise_are_noticed_with_numbers_too() {
    let scratch = Scratch::new();
    let visits = table("x,patient,label", 0..600, |row| {
        format!("{},p{},{}", draw(1, row), row / 6, normal(2, row / 6) + normal(3, row) / 3.0)
    });
    scratch.search(&visits, RIDGE, "").exits(0).says("have similar targets").says("--group-by");
    assert_eq!(scratch.search(&visits, RIDGE, "--group-by patient").json()["beats_guess"], false);
    let outlier =
        table("x,label", 0..300, |row| format!("{},{}", draw(1, row), if row == 7 { 1e3 } else { normal(2, row) }));
    assert_eq!(scratch.search(&outlier, RIDGE, "").json()["beats_guess"], false);
}

#[test]
fn the_result_says_which_arms_linfa_could_not_run() {
    let scratch = Scratch::new();
    let ran =
        scratch.search(&houses(0..200), &format!("{RIDGE}{BOOSTING}"), "--engine linfa").says("no crate for gbdt");
    for arm in ran.json()["arms"].as_array().unwrap() {
        assert_eq!(arm["engine"], if arm["model"] == "gbdt" { "fast" } else { "linfa" });
    }
}
