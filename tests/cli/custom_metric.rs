//! A metric that a program brings as a function, and a space that it brings as values.

use serde_json::{Value, json};
use shrr::models::{Better, CustomMetric, Metric};
use shrr::{Column, Found, Search, SearchError, Table};

use crate::support::*;

/// The chance of `yes` is `x`, which is uniform. The number is 10 plus 5 times `x`, with noise.
fn chances() -> Vec<Column> {
    let (rows, x) = (|| 0..2000, |row| draw(1, row));
    vec![
        Column::numbers("x", rows().map(x)),
        Column::categories("class", rows().map(|row| if draw(2, row) < x(row) { "yes" } else { "no" })),
        Column::numbers("number", rows().map(|row| 10.0 + 5.0 * x(row) + normal(3, row))),
    ]
}

fn search<'a>(target: usize, block: Value) -> Search<'a> {
    let columns = chances();
    let table = Table::from_columns([columns[0].clone(), columns[target].clone()]).unwrap();
    Search::new(&table, "2").space_blocks([block]).limit("pulls", 12.0).jobs(1)
}

fn mean_error(name: &str) -> CustomMetric {
    CustomMetric::of_numbers(name, Better::Lower, |rows| {
        let errors = rows.true_numbers.iter().zip(rows.predicted_numbers).map(|(truth, guess)| (truth - guess).abs());
        Ok(errors.sum::<f64>() / rows.true_numbers.len() as f64)
    })
}

fn result(found: &Found) -> Value {
    serde_json::from_str(&found.to_json()).unwrap()
}

#[test]
fn a_function_that_equals_a_built_in_metric_gives_its_scores() {
    let knn = || search(2, json!({"model": "knn", "k": [1, 50]})).holdout(0.2);
    let ours = knn().custom_metric(mean_error("mine")).run().unwrap();
    let theirs = knn().metric(Metric::Mae).run().unwrap();
    assert_eq!(ours.best().id, theirs.best().id);
    let figures = |found: &Found| {
        [found.best().mean.unwrap(), found.holdout().unwrap().score, found.importance().unwrap()[0].loss_increase]
    };
    assert!(figures(&ours).iter().zip(figures(&theirs)).all(|(ours, theirs)| (ours - theirs).abs() < 1e-9));
    let stored = result(&ours);
    assert_eq!((&stored["metric"], &stored["higher_is_better"]), (&json!("mine"), &json!(false)));
    assert_eq!(ours.beats_guessing(), Some(true));
}

#[test]
fn the_costs_of_mistakes_move_the_rule_that_picks_a_class() {
    // A miss costs 9 false alarms, so `yes` pays from a chance of 0.1.
    let cost = CustomMetric::of_classes("cost", Better::Lower, |rows| {
        let pairs = rows.true_classes.iter().zip(rows.predicted_classes).filter(|(truth, guess)| truth != guess);
        let costs = pairs.map(|(&truth, _)| if rows.classes[truth] == "yes" { 9.0 } else { 1.0 });
        Ok(costs.sum::<f64>() / rows.true_classes.len() as f64)
    });
    for ensemble in [false, true] {
        let search = search(1, json!({"model": "logistic", "c": [1.0, 100.0]})).ensemble(ensemble);
        let found = search.custom_metric(cost.clone()).run().unwrap();
        let new = Table::from_columns([Column::numbers("x", [-0.3, 0.3])]).unwrap();
        assert_eq!(Vec::from_iter(found.model().unwrap().predict(&new).unwrap().labels()), ["no", "yes"]);
        // Always saying `yes` is wrong for half of the rows.
        assert!((result(&found)["guess"].as_f64().unwrap() - 0.5).abs() < 0.05);
    }
}

#[test]
fn a_function_that_fails_or_panics_fails_the_pull_with_its_cause() {
    for (function, cause) in [
        ((|_| Err("no prices".into())) as fn(&shrr::models::ScoredRows) -> _, "the metric odd failed: no prices"),
        (|_| Ok(f64::NAN), "the metric odd gave NaN"),
        (|_| panic!("row 7"), "row 7"),
    ] {
        let metric = CustomMetric::of_numbers("odd", Better::Higher, function);
        let error = search(2, json!({"model": "ridge"})).custom_metric(metric).run().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn only_the_program_resumes_its_run_and_the_command_reads_the_folder() {
    let scratch = Scratch::new();
    let saved = |name, k: u32| {
        let search = search(2, json!({"model": "knn", "k": [1, k]})).custom_metric(mean_error(name));
        search.out(scratch.path("run")).resume(true)
    };
    saved("mine", 50).run().unwrap();
    assert_eq!(result(&saved("mine", 50).limit("pulls", 20.0).run().unwrap())["used"]["pulls"], 20);
    for (changed, difference) in [(saved("other", 50), r#"was "mine", now "other""#), (saved("mine", 9), "k=9")] {
        let error = changed.limit("pulls", 20.0).run().unwrap_err();
        assert!(matches!(error, SearchError::NotTheSameRun(_)) && error.to_string().contains(difference), "{error}");
    }

    scratch.tune("--resume --out run").exits(2).says("only that program can resume");
    scratch.tune("check run/result.json").exits(2).says("only that program can resume");
    scratch.write("new.csv", "x,number\n0.2,11\n0.8,14\n");
    assert_eq!(scratch.tune("predict run new.csv").exits(0).predictions().len(), 2);
    scratch.tune("score run new.csv").exits(0).says("chosen by mine");
    scratch.tune("report run").exits(0);
    assert!(scratch.read("run/report.html").contains("It scores mine"));
}

#[test]
fn a_cluster_and_a_space_that_is_none_are_refused() {
    let on_cluster =
        search(2, json!({"model": "ridge"})).custom_metric(mean_error("mine")).cluster("tcp://127.0.0.1:1");
    for (search, cause) in [
        (on_cluster, "workers cannot call"),
        (search(2, json!({"model": "knn", "k": null})), "the space: k holds null"),
        (search(2, json!("knn")), "is no block"),
    ] {
        let error = search.run().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
