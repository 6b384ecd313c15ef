//! Files that released versions stored must open in every later one. The fixtures are never made again.

use crate::support::*;

fn format_1() -> Scratch {
    stored_run("run-format-1")
}

fn stored_run(fixture: &str) -> Scratch {
    let scratch = Scratch::new();
    let folder = project_file("tests/fixtures").join(fixture);
    for name in
        ["data.csv", "space.toml", "journal.jsonl", "result.json"].into_iter().filter(|name| folder.join(name).exists())
    {
        let text = std::fs::read_to_string(folder.join(name)).unwrap();
        scratch.write(&if name == "journal.jsonl" { format!("run/{name}") } else { name.into() }, &text);
    }
    scratch
}

#[test]
fn a_format_1_result_serves_as_a_baseline_and_gives_a_report() {
    let scratch = format_1();
    scratch.tune("check result.json").exits(0).says("The data and the arms are unchanged");
    scratch.tune("report .").exits(0);
    assert!(scratch.read("report.html").contains("Confusion"));
}

#[test]
fn a_format_1_journal_resumes_to_the_stored_scores() {
    let scratch = format_1();
    let stored = serde_json::from_str(&scratch.read("result.json")).unwrap();
    let pulls = scratch.journalled_pulls("run");
    assert_eq!(scores(&scratch.json("--out run --resume")), scores(&stored));
    assert_eq!(scratch.journalled_pulls("run"), pulls);
}

#[test]
fn a_format_1_model_of_every_family_predicts_as_it_did() {
    let (scratch, folder) = (Scratch::new(), project_file("tests/fixtures/model-format-1"));
    std::fs::copy(folder.join("new.csv"), scratch.path("new.csv")).unwrap();
    for family in ["knn", "logistic", "forest", "extra-trees", "adaboost", "gbdt"] {
        std::fs::copy(folder.join(format!("{family}.tune")), scratch.path("model.tune")).unwrap();
        let then = std::fs::read_to_string(folder.join(format!("{family}.csv"))).unwrap();
        let now = scratch.tune("predict . new.csv --probabilities").exits(0).stdout;
        assert_same_predictions(&then, &now);
    }
}

#[track_caller]
pub fn assert_same_predictions(then: &str, now: &str) {
    let cells = |text: &str| text.split([',', '\n']).map(String::from).collect::<Vec<_>>();
    assert_eq!(cells(then).len(), cells(now).len());
    for (then, now) in cells(then).into_iter().zip(cells(now)) {
        // The last digits may depend on the processor's vector instructions.
        assert!(
            then == now || (then.parse::<f64>().unwrap() - now.parse::<f64>().unwrap()).abs() < 1e-5,
            "{then} {now}"
        );
    }
}

#[test]
fn a_format_1_run_on_columns_that_are_now_read_otherwise_checks_resumes_and_predicts_as_it_did() {
    let scratch = stored_run("run-format-1-categories");
    let check = scratch.json("check result.json");
    assert_eq!((&check["score"]["worse_by"], &check["changes"]), (&0.0.into(), &serde_json::json!([])));

    let journal = scratch.read("run/journal.jsonl");
    scratch.write("run/journal.jsonl", &journal.split_inclusive('\n').take(6).collect::<String>());
    assert_eq!(
        scores(&scratch.json("--out run --resume")),
        scores(&serde_json::from_str(&scratch.read("result.json")).unwrap())
    );

    let folder = project_file("tests/fixtures/run-format-1-categories");
    std::fs::copy(folder.join("model.tune"), scratch.path("model.tune")).unwrap();
    let then = std::fs::read_to_string(folder.join("predictions.csv")).unwrap();
    assert_same_predictions(&then, &scratch.tune("predict . data.csv --probabilities").exits(0).stdout);

    scratch.tune("check result.json --update").exits(0).says("features: was 6, now 5");
    scratch.tune("check result.json").exits(0).says("unchanged");
}

/// The format 1 result and journal, with the value at a JSON pointer replaced in both.
fn altered(changes: &[(&str, serde_json::Value)]) -> Scratch {
    let scratch = format_1();
    for (name, ends) in [("result.json", "\0"), ("run/journal.jsonl", "\n")] {
        let text = scratch.read(name);
        let (first, rest) = text.split_once(ends).unwrap_or((&text, ""));
        let mut document: serde_json::Value = serde_json::from_str(first).unwrap();
        for (pointer, value) in changes {
            let (parent, key) = pointer.rsplit_once('/').unwrap();
            document.pointer_mut(parent).unwrap()[key] = value.clone();
        }
        scratch.write(name, &format!("{document}\n{rest}"));
    }
    scratch
}

#[test]
fn stored_options_are_checked_as_flags_are() {
    for (pointer, value, expected) in [
        ("/options/test_fraction", 1.5.into(), "test_fraction is 1.5; expected a number above 0 and below 1"),
        ("/options/holdout", (-1).into(), "holdout is -1"),
        ("/options/jobs", 0.into(), "jobs is 0"),
        ("/options/budget", 1e300.into(), "a positive duration"),
        ("/options/pull_timeout", 0.into(), "pull_timeout is 0"),
        ("/options/confidence", 1.into(), "confidence is 1"),
        ("/options/within", (-0.1).into(), "within is -0.1"),
        ("/options/limits/pulls", 2.5.into(), "the limit on pulls is 2.5"),
        ("/options/limits", serde_json::json!({}), "a budget or a limit"),
        ("/options/delimiter", "é".into(), "delimiter is 'é'"),
    ] {
        let scratch = altered(&[(pointer, value)]);
        scratch.tune("check result.json").exits(2).says("result.json").says(expected);
        scratch.tune("--out run --resume").exits(2).says("journal.jsonl").says(expected);
    }
}

#[test]
fn what_a_later_release_added_is_called_newer_and_not_damaged() {
    let later = ("/version", serde_json::Value::from("99.0.0"));
    for changes in [vec![later.clone(), ("/options/metric", "kappa".into())], vec![("/options/magic", "on".into())]] {
        let scratch = altered(&changes);
        for command in ["check result.json", "--out run --resume"] {
            assert!(!scratch.tune(command).exits(2).says("newer tune").stderr.contains("damaged"));
        }
    }
    altered(&[later, ("/remark", "ignored".into()), ("/options/magic", false.into())])
        .tune("check result.json")
        .exits(0);
}

#[test]
fn a_format_2_journal_of_the_open_default_space_resumes_to_the_stored_scores() {
    let scratch = stored_run("run-format-2");
    let stored = serde_json::from_str(&scratch.read("result.json")).unwrap();
    assert_eq!(scores(&scratch.json("--out run --resume")), scores(&stored));
    assert_eq!(scratch.journalled_pulls("run"), 40);
    scratch.tune("report .").exits(0);
}

#[test]
fn format_2_models_predict_as_they_did() {
    let (scratch, folder) = (Scratch::new(), project_file("tests/fixtures/model-format-2"));
    std::fs::copy(folder.join("new.csv"), scratch.path("new.csv")).unwrap();
    for name in
        ["classes-mlp", "classes-knn", "classes-kernel", "kernel", "blend", "knn", "ridge", "forest", "gbdt", "mlp"]
    {
        std::fs::copy(folder.join(format!("{name}.tune")), scratch.path("model.tune")).unwrap();
        let then = std::fs::read_to_string(folder.join(format!("{name}.csv"))).unwrap();
        let flag = if name.starts_with("classes") { "--probabilities" } else { "--interval 0.8" };
        assert_same_predictions(&then, &scratch.tune(&format!("predict . new.csv {flag}")).exits(0).stdout);
    }
}

#[test]
fn a_blend_with_a_floor_of_zero_and_a_corrected_logarithm_predicts_as_it_did() {
    let (scratch, folder) = (Scratch::new(), project_file("tests/fixtures/model-corrected"));
    for name in ["model.tune", "new.csv"] {
        std::fs::copy(folder.join(name), scratch.path(name)).unwrap();
    }
    let then = std::fs::read_to_string(folder.join("predictions.csv")).unwrap();
    assert_same_predictions(&then, &scratch.tune("predict . new.csv --interval 0.8").exits(0).stdout);
}

/// A run of the release that wrote format 2, which was killed while it searched. All but `commands` are of the `default`
/// space, and all but `pulls` have a time budget.
fn killed_run(name: &str) -> Scratch {
    let scratch = stored_run("run-format-2");
    let read = |name: &str| std::fs::read_to_string(project_file("tests/fixtures/killed-format-2").join(name)).unwrap();
    scratch.write("run/journal.jsonl", &read(&format!("{name}.jsonl")));
    scratch.write("flaky.toml", &read("flaky.toml"));
    scratch
}

#[test]
fn killed_open_runs_of_format_2_resume_with_all_their_pulls() {
    for (name, pulls) in [("timed", 250), ("pulls", 72), ("ensemble", 112), ("commands", 60), ("cluster", 110)] {
        let scratch = killed_run(name);
        assert_eq!(scratch.journalled_pulls("run"), pulls);
        // What is left of one second may not be enough for a model on a busy machine.
        let more = if ["timed", "ensemble"].contains(&name) { "--budget 5s" } else { "" };
        let ran = scratch.tune(&format!("--out run --resume --format json {more}")).exits(0);
        let result = ran.says(&format!("Resuming after {pulls} pulls")).json();
        assert_eq!(result["used"]["pulls"], scratch.journalled_pulls("run"), "{name}");
        assert!(scratch.read("run/journal.jsonl").starts_with("{\"format\":3"));
        assert!(!scratch.path("run/journal.old.jsonl").exists(), "{name}");
        assert_eq!(scratch.path("run/model.tune").exists(), name != "commands");
    }
}

#[test]
fn killed_open_runs_of_format_3_resume_with_all_their_pulls() {
    for (name, pulls, more) in [("timed", 112, "--budget 5s"), ("commands", 37, "")] {
        let scratch = killed_run(name);
        let journal = project_file(&format!("tests/fixtures/killed-format-3/{name}.jsonl"));
        scratch.write("run/journal.jsonl", &std::fs::read_to_string(journal).unwrap());
        let ran = scratch.tune(&format!("--out run --resume --format json {more}")).exits(0);
        let result = ran.says(&format!("Resuming after {pulls} pulls")).json();
        assert_eq!(result["used"]["pulls"], scratch.journalled_pulls("run"), "{name}");
    }
}

#[test]
fn a_format_2_journal_whose_arms_cannot_be_proposed_again_keeps_the_earlier_pulls_and_says_so() {
    let scratch = killed_run("pulls");
    let mut lines = Vec::from_iter(scratch.read("run/journal.jsonl").lines().map(String::from));
    let is_proposal = |place: &usize| lines[*place].contains("\"proposed\"");
    let tenth = (0..lines.len()).filter(is_proposal).nth(9).unwrap();
    lines[tenth] = r#"{"event":"proposed","at":0.1,"digest":1}"#.into();
    let journal = lines.join("\n") + "\n";
    scratch.write("run/journal.jsonl", &journal);
    let ran = scratch.tune("--out run --resume --format json").exits(0).says("journal.old.jsonl");
    let kept: usize = ran.stderr.split("Resuming after ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!(kept >= lines[..tenth].iter().filter(|line| is_pull(line)).count());
    assert_eq!(ran.says(&format!("{} pulls of an earlier release are lost", 72 - kept)).json()["used"]["pulls"], 80);
    assert_eq!(scratch.read("run/journal.old.jsonl"), journal);
}

#[test]
fn the_library_resumes_a_run_of_an_earlier_edition() {
    let scratch = stored_run("run-format-1-categories");
    let stored: serde_json::Value = serde_json::from_str(&scratch.read("result.json")).unwrap();
    let (table, options) = (shrr::Table::open(scratch.path("data.csv")).unwrap(), &stored["options"]);
    let search =
        shrr::Search::new(&table, stored["dataset"]["target"].as_str().unwrap()).space(scratch.path("space.toml"));
    let search = search.metric(serde_json::from_value(options["metric"].clone()).unwrap());
    let found =
        search.limit("pulls", options["limits"]["pulls"].as_f64().unwrap()).out(scratch.path("run")).resume(true).run();
    assert_eq!(scores(&serde_json::from_str(&found.unwrap().to_json()).unwrap()), scores(&stored));
}
