//! What follows the search: averaging the winner, larger samples, and the bounds on a blend.

use crate::support::*;

/// The class is a chequerboard of the two columns, which no line can tell.
fn quadrants(rows: std::ops::Range<usize>) -> String {
    table("x,y,label", rows, |row| {
        let (x, y) = (draw(1, row), draw(2, row));
        format!("{x:.3},{y:.3},{}", (x > 0.3) != (y > 0.7))
    })
}

#[test]
fn an_arm_that_needs_more_rows_than_the_sample_has_wins_on_a_large_table() {
    let scratch = Scratch::new();
    scratch.write("data.csv", &quadrants(0..100_000));
    // The search's 1,400 training rows leave the trees no split.
    let trees = "[[arms]]\nmodel = 'gbdt'\nrounds = 20\nleaves = 8\nmin_samples_leaf = 750\n";
    let lines = "[[arms]]\nmodel = 'logistic'\nc = { from = 1.0, to = 100.0, steps = 60 }\n";
    scratch.write("space.toml", &format!("{trees}{lines}"));
    for flag in ["", "--ensemble"] {
        let result = scratch.json(&format!("{SMALL} --budget 4s --jobs 1 --out run --force {flag}"));
        assert_eq!((&result["best"]["model"], &result["arms"][0]["status"]), (&"gbdt".into(), &"winner".into()));
        assert!(result["arms"][1]["mean"].as_f64() < result["best"]["mean"].as_f64(), "it lost on the sample");
        assert!(result["best_space"].as_str().unwrap().contains("gbdt"));
        let rounds = result["growth"]["rounds"].as_array().unwrap();
        assert!(rounds.len() > 1 && rounds.is_sorted_by_key(|round| round[0]["rows"].as_u64()));
        assert!(result["verdict"]["probability"].as_f64() > Some(0.99));
        assert_eq!(scratch.predict("x,y\n0.1,0.1\n0.9,0.1\n0.9,0.9\n", "").predictions(), ["false", "true", "false"]);
        assert!(scratch.read("run/report.html").contains("It was chosen on more rows"));
    }
    let limited = scratch.json(&format!("{SMALL} --budget 4s --jobs 1 --limit pulls=61"));
    assert!(limited["growth"].is_null() && limited["best"]["model"] == "logistic");
}

#[test]
fn only_the_default_space_under_a_time_budget_averages_its_winner() {
    let scratch = Scratch::new();
    scratch.write("data.csv", &quadrants(0..300));
    scratch.write("space.toml", BOOSTING);
    // With one pull the winner is the first guess, which is boosted trees.
    let fits = |flags: &str| {
        let result = scratch.json(&format!("--dataset data.csv --limit pulls=1 --out run --force {flags}"));
        assert_eq!((&result["best"]["model"], &result["model_rows"]), (&"gbdt".into(), &300.into()));
        assert!(result["ensemble"].is_null());
        assert_eq!(scratch.predict("x,y\n0.1,0.1\n0.9,0.1\n", "").predictions(), ["false", "true"]);
        result["model_fits"].as_u64().unwrap()
    };
    assert!(fits("--budget 60s") > 1);
    assert_eq!([fits(""), fits("--budget 60s --space space.toml")], [1, 1]);
}

#[test]
fn a_forest_too_large_for_a_blend_keeps_only_its_first_trees() {
    let scratch = Scratch::new();
    let noise = table("x,label", 0..100, |row| format!("{},{}", draw(1, row), draw(2, row) > 0.5));
    let bytes = |flag: &str| {
        scratch.search(&noise, "[[arms]]\nmodel = 'extra-trees'\ntrees = 4000", flag).exits(0);
        std::fs::metadata(scratch.path("run/model.tune")).unwrap().len()
    };
    assert!(2 * bytes("--ensemble") < bytes(""));
}
