//! The library's `Search`, held against the command.

use std::time::Duration;

use shrr::bandit::StrategyKind;
use shrr::models::{Engine, Metric};
use shrr::{CancelToken, FolderError, Found, Progress, Search, SearchError, Table, TrainedModel};

use crate::support::*;

fn small<'a>(scratch: &Scratch) -> Search<'a> {
    let table = Table::open(scratch.path("data.csv")).unwrap();
    Search::new(&table, "label").space(scratch.path("space.toml")).limit("pulls", 30.0)
}

fn json(found: &Found) -> serde_json::Value {
    serde_json::from_str(&found.to_json()).unwrap()
}

#[test]
fn every_option_means_what_its_flag_means() {
    let scratch = Scratch::new();
    let search = small(&scratch).strategy(StrategyKind::Race).confidence(0.999).within(0.001).jobs(3).seed(7);
    let search = search.engine(Engine::Fast).metric(Metric::RocAuc).maximize(true).independent_splits(true);
    let search = search.test_fraction(0.25).holdout(0.2).pull_timeout(Duration::from_secs(90));
    let ours = json(&search.run().unwrap());
    let theirs = scratch.json(&format!(
        "{SMALL} --limit pulls=30 --strategy race --confidence 0.999 --within 0.001 --jobs 3 --seed 7 --engine fast \
         --metric roc-auc --maximize --independent-splits --test-fraction 0.25 --holdout 0.2 --pull-timeout 90s"
    ));
    assert_eq!((scores(&ours), &ours["holdout"]), (scores(&theirs), &theirs["holdout"]));
    for (name, value) in theirs["options"].as_object().unwrap() {
        assert!(
            ours["options"][name] == *value || ["dataset", "space", "directory"].contains(&name.as_str()),
            "{name}"
        );
    }
}

#[test]
fn a_built_in_table_follows_the_papers_protocol() {
    let scratch = Scratch::new();
    scratch.write("space.toml", "[[arms]]\nmodel = 'knn'\nk = [5, 15]");
    let table = Table::built_in("handwritten").unwrap();
    let found =
        Search::new(&table, "label").space(scratch.path("space.toml")).limit("pulls", 4.0).refit(false).run().unwrap();
    assert_eq!(
        scores(&json(&found)),
        scores(&scratch.json("--dataset handwritten --space space.toml --limit pulls=4"))
    );
    assert!(found.model().is_none());
}

#[test]
fn what_the_library_saves_the_command_predicts_with_checks_and_reports() {
    let scratch = Scratch::new();
    let found = small(&scratch).out(scratch.path("run")).run().unwrap();
    let table = Table::open(scratch.path("data.csv")).unwrap();
    let ours = found.model().unwrap().predict(&table).unwrap();
    assert!(ours.labels().eq(scratch.tune("predict run data.csv").exits(0).stdout.lines().skip(1)));
    scratch.tune("check run/result.json").exits(0).says("unchanged");
    scratch.tune("report run").exits(0);

    let again = small(&scratch).out(scratch.path("run")).resume(true).run().unwrap();
    assert_eq!(again.to_json(), found.to_json());
    again.into_model().unwrap().save(scratch.path("copy")).unwrap();
    let copy = TrainedModel::load(scratch.path("copy")).unwrap();
    assert_eq!(copy.predict(&table).unwrap().probabilities(), ours.probabilities());
}

#[test]
fn commands_need_no_table_and_progress_hears_every_warning() {
    let scratch = Scratch::new();
    scratch.scripts(&[("low", "echo 1"), ("high", "echo 2"), ("broken", "exit 1")]);
    let mut warnings = Vec::new();
    let listen = |progress: Progress| {
        if let Progress::Warning(warning) = progress {
            warnings.push(warning.to_owned());
        }
    };
    let found = Search::commands(scratch.path("space.toml")).limit("pulls", 20.0).on_progress(listen).run().unwrap();
    assert_eq!((found.best().id.as_str(), found.model().is_none()), ("low", true));
    assert!(warnings.concat().contains("broken") && warnings == found.warnings());
}

#[test]
fn errors_say_their_kind() {
    let scratch = Scratch::new();
    let error = |search: Search| search.run().unwrap_err();
    assert!(
        matches!(error(small(&scratch).test_fraction(1.5)), SearchError::Option(bad) if bad.name == "test_fraction")
    );
    assert!(matches!(error(small(&scratch).jobs(0)), SearchError::Option(bad) if bad.name == "jobs"));
    assert!(matches!(error(small(&scratch).space("nowhere.toml")), SearchError::Data(_)));
    assert!(matches!(error(small(&scratch).limit("usd", 1.0)), SearchError::UnreportedResource { .. }));
    assert!(matches!(error(small(&scratch).budget(Duration::from_nanos(1))), SearchError::BudgetTooSmall { .. }));
    assert!(matches!(error(Search::commands("paper")), SearchError::NoTable));

    let token = CancelToken::new();
    token.cancel();
    assert!(matches!(error(small(&scratch).cancel_token(&token)), SearchError::Cancelled));

    let saved = || small(&scratch).out(scratch.path("run"));
    saved().run().unwrap();
    assert!(matches!(error(saved()), SearchError::Folder(FolderError::HoldsRun(_))));
    assert!(
        matches!(error(saved().resume(true).seed(1)), SearchError::NotTheSameRun(lines) if lines == ["seed: was 0, now 1"])
    );
}
