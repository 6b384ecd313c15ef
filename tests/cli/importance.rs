//! Which columns matter, what was made of each, and the other metrics.

use serde_json::{Value, json};

use crate::support::*;

/// `a` and `b` decide the label, `a` more so; `n0` to `n7` are noise.
fn two_real_columns(label: impl Fn(f64, usize) -> String) -> String {
    table("n0,n1,n2,b,n3,n4,a,n5,n6,n7,label", 0..1500, |row| {
        let cells: Vec<f64> = (0..10).map(|column| normal(column, row)).collect();
        let features: String = cells.iter().map(|cell| format!("{cell:.3},")).collect();
        features + &label(3.0 * cells[6] + 1.5 * cells[3], row)
    })
}

fn importance(result: &Value) -> Vec<(&str, f64, [f64; 2])> {
    let number = |value: &Value| value.as_f64().unwrap();
    let entries = result["importance"].as_array().unwrap().iter();
    entries
        .map(|it| {
            (it["column"].as_str().unwrap(), number(&it["loss_increase"]), [0, 1].map(|end| number(&it["ci95"][end])))
        })
        .collect()
}

#[test]
fn two_real_columns_come_first_and_eight_of_noise_include_zero() {
    let scratch = Scratch::new();
    let classes = two_real_columns(|signal, row| (signal + normal(20, row) > 0.0).to_string());
    for (space, flags) in [(BOOSTING, ""), (FOREST, "--metric auc"), (LOGISTIC, "--ensemble --holdout 0.2")] {
        let result = scratch.search(&classes, space, flags).exits(0).json();
        let columns = importance(&result);
        assert_eq!([columns[0].0, columns[1].0], ["a", "b"]);
        assert!(columns[..2].iter().all(|(_, _, [low, _])| *low > 0.0), "{columns:?}");
        assert!(columns.len() == 10 && columns[2..].iter().all(|(_, _, [low, high])| low * high <= 0.0), "{columns:?}");
    }
}

#[test]
fn shuffling_a_term_of_a_sum_adds_twice_its_variance_to_the_squared_error() {
    let sums = two_real_columns(|signal, row| format!("{:.3}", signal + normal(20, row)));
    let result = Scratch::new().search(&sums, "[[arms]]\nmodel = 'ridge'", "").exits(0).json();
    for ((_, _, [low, high]), factor) in importance(&result).into_iter().zip([3.0_f64, 1.5]) {
        assert!((low..high).contains(&((1.0 + 2.0 * factor * factor).sqrt() - 1.0)), "{low} to {high}");
    }
}

#[test]
fn a_date_is_one_column_and_every_column_has_its_type_or_its_reason() {
    let scratch = Scratch::new();
    let visits = table("id,day,shop,same,size,label", 0..400, |row| {
        let (month, day) = (1 + (12.0 * draw(1, row)) as usize, 1 + (28.0 * draw(2, row)) as usize);
        let size = if row % 4 == 0 { String::new() } else { format!("{:.2}", draw(3, row)) };
        format!("{row},2024-{month:02}-{day:02},s{},x,{size},{}", row % 3, day > 14)
    });
    let result = scratch.search(&visits, BOOSTING, "").exits(0).json();
    let columns = importance(&result);
    assert!(columns.len() == 3 && columns[0].0 == "day" && columns[0].1 > 0.5, "{columns:?}");
    let expected = json!([
        {"name": "id", "type": null, "left_out": "an id", "gaps": 0.0},
        {"name": "day", "type": "date", "left_out": null, "gaps": 0.0},
        {"name": "shop", "type": "category", "left_out": null, "gaps": 0.0},
        {"name": "same", "type": null, "left_out": "constant", "gaps": 0.0},
        {"name": "size", "type": "number", "left_out": null, "gaps": 0.25},
    ]);
    assert_eq!(result["columns"], expected);
    let page = scratch.read("run/report.html");
    assert!(["Which columns matter", "left out: an id", "roc-auc"].iter().all(|part| page.contains(part)));
}

#[test]
fn the_other_metrics_are_from_the_held_out_rows_and_need_no_folder() {
    let scratch = Scratch::new();
    let result = scratch.json(&format!("{SMALL} --limit pulls=12 --holdout 0.2"));
    assert_eq!((&result["metrics"]["log-loss"], &result["metrics_rows"]), (&result["holdout"]["score"], &60.into()));
    scratch.tune(&format!("{SMALL} --limit pulls=12")).exits(0).says("it has accuracy 0.").says("Which columns matter");
}

#[test]
fn too_few_groups_for_importance_are_not_blamed_on_time() {
    let scratch = Scratch::new();
    let sites = table("site,x,label", 0..120, |row| format!("s{},{},{}", row % 4, draw(1, row), draw(1, row) > 0.5));
    let result = scratch.search(&sites, LOGISTIC, "--group-by site --test-fraction 0.2").exits(0).json();
    assert_eq!((&result["importance"], &result["too_few_for_importance"]), (&Value::Null, &json!(true)));
    scratch.tune("--out run --resume").exits(0).says("too few to tell which columns matter");
}
