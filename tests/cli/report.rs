//! The HTML report, and users' text in every output.

use crate::support::*;

#[test]
fn the_report_has_every_section_fetches_nothing_and_can_be_made_again() {
    let scratch = Scratch::new();
    let result = scratch.json(&format!("{SMALL} --limit pulls=60 --out run"));
    let page = scratch.read("run/report.html");
    let command = format!("tune {SMALL} --limit pulls=60");
    for part in [
        result["best"]["id"].as_str().unwrap(),
        "against cost",
        "budget went",
        "knn: k",
        "Confusion",
        "Calibration",
        &command,
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("://") && !page.contains("<script"));
    std::fs::remove_file(scratch.path("run/report.html")).unwrap();
    scratch.tune("report run").exits(0).says("report.html");
    assert_eq!(scratch.read("run/report.html"), page);
}

#[test]
fn a_comparison_gets_a_report_too() {
    let scratch = Scratch::new();
    scratch.write("table.csv", &scratch.tune(&format!("record {SMALL} --repeats 5")).exits(0).stdout);
    scratch.write("study/result.json", &scratch.json("compare --table table.csv --rounds 4 --trials 20").to_string());
    scratch.tune("report study").exits(0);
    assert!(scratch.read("study/report.html").contains("at-lucb"));
}

#[test]
fn markup_and_control_characters_in_names_stay_text() {
    let scratch = Scratch::new();
    scratch.write(
        "data.csv",
        &clouds("x,y,<script>\u{1b}[2J\u{9b}", ["<script>alert(1)</script>", "\u{1b}]0;title\u{7}"]),
    );
    for format in ["text", "json", "csv"] {
        let ran = scratch
            .tune(&format!(
                "--dataset data.csv --target 3 --space space.toml --limit pulls=12 --out {format} --format {format}"
            ))
            .exits(0);
        assert!(!format!("{}{}", ran.stdout, ran.stderr).contains(|c: char| c.is_control() && c != '\n'), "{format}");
    }
    let page = scratch.read("text/report.html");
    assert!(page.contains("&lt;script&gt;alert(1)") && !page.contains("<script"));
}

#[test]
fn an_arm_named_like_a_formula_stays_text_in_csv() {
    let scratch = Scratch::new();
    scratch.scripts(&[("=1+1", "echo 1")]);
    scratch.tune("--space space.toml --limit pulls=2 --format csv").exits(0).says("1,'=1+1,'=1+1,");
}

#[test]
fn parameters_that_only_vary_together_show_no_effect() {
    let scratch = Scratch::new();
    let block =
        |k, weights| format!("[[arms]]\nmodel = 'knn'\nk = {k}\nweights = '{weights}'\nscale = [true, false]\n");
    scratch.search(&scratch.read("data.csv"), &(block(3, "uniform") + &block(9, "distance")), "").exits(0);
    let page = scratch.read("run/report.html");
    assert_eq!(["knn: scale", "knn: k", "knn: weights"].map(|card| page.contains(card)), [true, false, false]);
}
