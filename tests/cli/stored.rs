//! Files that released versions stored must open in every later one. The fixtures are never made again.

use crate::support::*;

fn format_1() -> Scratch {
    let scratch = Scratch::new();
    for name in ["data.csv", "space.toml", "journal.jsonl", "result.json"] {
        let text = std::fs::read_to_string(project_file("tests/fixtures/run-format-1").join(name)).unwrap();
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
        let cells = |text: &str| text.split([',', '\n']).map(String::from).collect::<Vec<_>>();
        assert_eq!(cells(&then).len(), cells(&now).len());
        for (then, now) in cells(&then).into_iter().zip(cells(&now)) {
            // The last digits may depend on the processor's vector instructions.
            assert!(
                then == now || (then.parse::<f64>().unwrap() - now.parse::<f64>().unwrap()).abs() < 1e-5,
                "{family}"
            );
        }
    }
}
