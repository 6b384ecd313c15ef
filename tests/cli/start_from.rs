//! First guesses from an earlier run.

use std::fs;

use serde_json::json;

use crate::support::*;

/// Writes a space that is lowest at x = 7, and whose pulls list their x in the file `tried`.
fn write_space(scratch: &Scratch, name: &str, keys: &str) {
    let command = "['sh', '-c', 'echo {x} >> tried; echo $((({x} - 7) * ({x} - 7) * 4 + {x}))']";
    scratch
        .write("space.toml", &format!("[[arms]]\nname = '{name}'\ncommand = {command}\ndeterministic = true\n{keys}"));
    scratch.write("tried", "");
}

/// Has a run in `earlier`, whose arms rank as 7, 6, 8, 5, 9, 4 and so on.
fn after_a_run() -> Scratch {
    let scratch = Scratch::new();
    write_space(&scratch, "bowl", "x = { from = 1, to = 12, steps = 12 }");
    scratch.json("--space space.toml --limit pulls=12 --out earlier");
    scratch
}

fn tried(scratch: &Scratch) -> Vec<u32> {
    scratch.read("tried").lines().map(|line| line.parse().unwrap()).collect()
}

const RUN: &str = "--space space.toml --jobs 1 --start-from earlier";

#[test]
fn the_best_arms_come_first_in_a_range_a_list_and_a_large_grid() {
    let scratch = after_a_run();
    for keys in
        ["x = { from = 1, to = 900 }", "x = { from = 1, to = 30, steps = 30 }", "x = { from = 1, to = 90, steps = 90 }"]
    {
        write_space(&scratch, "bowl", keys);
        let result = scratch.json(&format!("{RUN} --limit pulls=4"));
        assert_eq!((tried(&scratch), &result["best"]["id"]), (vec![7, 6, 8, 5], &json!("bowl(x=7)")), "{keys}");
    }
}

#[test]
fn arms_that_no_longer_fit_are_moved_or_left_out_with_a_warning() {
    let scratch = after_a_run();
    write_space(&scratch, "renamed", "x = { from = 8, to = 900 }\ny = { from = 0.0, to = 4.0 }");
    let result =
        scratch.tune(&format!("{RUN} --limit pulls=2 --format json")).exits(0).says("were changed in x and y").json();
    assert_eq!((tried(&scratch), &result["best"]["params"]), (vec![8, 9], &json!({"x": 8, "y": 2.0})));

    scratch.write("space.toml", SMALL_SPACE);
    scratch
        .tune(&format!("{SMALL} --limit pulls=6 --start-from earlier"))
        .exits(0)
        .says("all of the arms of earlier were left out");
    scratch
        .tune(&format!("{SMALL} --start-from nowhere"))
        .exits(2)
        .says("there is no nowhere; give the folder of a finished run");
    scratch.tune(&format!("{SMALL} --start-from data.csv")).exits(2).says("not a result of tune");
}

#[test]
fn a_run_may_replace_the_one_that_it_starts_from_and_is_resumed_and_checked_without_it() {
    let scratch = after_a_run();
    write_space(&scratch, "bowl", "x = { from = 1, to = 900 }");
    let whole = scratch.json(&format!("{RUN} --limit pulls=10 --out earlier --force"));
    let journal = scratch.read("earlier/journal.jsonl");
    fs::remove_dir_all(scratch.path("earlier")).unwrap();

    scratch.write("cut/journal.jsonl", &(Vec::from_iter(journal.lines().take(4)).join("\n") + "\n"));
    assert_eq!(scores(&scratch.json(&format!("{RUN} --out cut --resume"))), scores(&whole));
    scratch.write("tried", "");
    scratch.tune("check cut/result.json --jobs 1").exits(0);
    assert_eq!(tried(&scratch)[..6], [7, 6, 8, 5, 9, 4]);
}

#[test]
fn the_results_of_earlier_releases_give_guesses_for_the_default_space() {
    let scratch = Scratch::new();
    for run in ["run-format-1", "run-format-2"] {
        let earlier = fs::read_to_string(project_file(&format!("tests/fixtures/{run}/result.json"))).unwrap();
        scratch.write("earlier.json", &earlier);
        let earlier: serde_json::Value = serde_json::from_str(&earlier).unwrap();
        let result = scratch.json("data.csv --target label --limit pulls=1 --start-from earlier.json");
        assert_eq!(result["best"]["model"], earlier["best"]["model"]);
    }
}

#[test]
fn a_short_budget_takes_fewer_slow_arms_but_always_the_winner() {
    let scratch = after_a_run();
    let mut earlier: serde_json::Value = serde_json::from_str(&scratch.read("earlier/result.json")).unwrap();
    earlier["best"]["seconds"] = json!(100.0);
    earlier["arms"].as_array_mut().unwrap().iter_mut().for_each(|arm| arm["seconds"] = json!(100.0));
    scratch.write("earlier/result.json", &earlier.to_string());
    for (budget, guesses) in [(60, 1), (1300, 3)] {
        let run = format!("{RUN} --budget {budget} --limit pulls=1");
        scratch.tune(&run).exits(0).says(&format!("First trying {guesses} of the best arms"));
    }
}

#[test]
fn a_model_too_slow_for_the_budget_is_passed_over_unless_it_was_timed_on_more_rows() {
    let scratch = Scratch::new();
    let text = table("a,label", 0..60, |row| format!("{},{}", row % 9, row % 9 > 4));
    let mut earlier = scratch.search(&text, &format!("{LOGISTIC}{FOREST}"), "").exits(0).json();
    let winner = earlier["best"]["id"].clone();
    for arm in ["/best", "/arms/0"] {
        let arm = earlier.pointer_mut(arm).unwrap();
        arm["seconds"] = json!(30.0 * arm["pulls"].as_f64().unwrap());
    }
    for (rows_then, is_tried) in [(60, false), (120, true)] {
        earlier["search_rows"] = json!(rows_then);
        scratch.write("earlier.json", &earlier.to_string());
        let result = scratch.json(&format!("{SMALL} --budget 60s --limit pulls=2 --start-from earlier.json"));
        assert_eq!(result["options"]["first_guesses"][0]["id"] == winner, is_tried);
        assert_eq!(result["warnings"].to_string().contains("too slow for this budget"), !is_tried);
    }
}
