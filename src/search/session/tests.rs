use std::time::Duration;

use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::{Found, Search, SearchError, Status, StopReason};

fn limited(resource: &str, amount: f64) -> Settings {
    Settings { limits: [(resource.to_owned(), amount)].into(), ..Settings::default() }
}

fn grid() -> OwnArms {
    OwnArms::new("f").parameter("x", [3, 1, 2, 4])
}

fn x_of(pull: &Assignment) -> f64 {
    pull.params["x"].as_f64().unwrap()
}

fn next_pull(session: &mut Session) -> Assignment {
    let Step::Pull(pull) = session.ask() else { panic!("there is no pull") };
    pull
}

fn search(arms: OwnArms, settings: &Settings, make: impl Fn(&Assignment) -> Outcome) -> Result<Found, SearchError> {
    let mut session = Session::new(&[arms], settings)?;
    loop {
        match session.ask() {
            Step::Pull(pull) => assert!(session.tell(pull.ticket, make(&pull))),
            Step::Wait(pause) => std::thread::sleep(pause),
            Step::Done => return session.finish(),
        }
    }
}

#[test]
fn a_session_makes_the_same_search_as_commands_do() {
    let cases = [("[3, 1, 2, 4]", json!([3, 1, 2, 4])), ("{ from = 1, to = 900 }", json!({"from": 1, "to": 900}))];
    for (in_toml, values) in cases {
        let file = tempfile::NamedTempFile::new().unwrap();
        let command = r#"["sh", "-c", "echo $(({x} + {seed} % ({x} + 2)))"]"#;
        std::fs::write(&file, format!("[[arms]]\nname = 'f'\ncommand = {command}\nx = {in_toml}")).unwrap();
        let of_commands = Search::commands(&file).limit("pulls", 40.0).jobs(1).run().unwrap();

        let noisy = |pull: &Assignment| Outcome::score(x_of(pull) + f64::from(pull.seed) % (x_of(pull) + 2.0));
        let own = search(OwnArms::new("f").parameter("x", values), &limited("pulls", 40.0), noisy).unwrap();

        let table =
            |found: &Found| Vec::from_iter(found.arms().iter().map(|arm| (arm.id.clone(), arm.mean, arm.pulls)));
        assert_eq!(table(&own), table(&of_commands));
    }
}

#[test]
fn a_failed_pull_is_charged_its_most_and_its_arm_never_wins() {
    let settings = Settings { max_failure_rate: Some(0.0), ..limited("usd", 10.0) };
    let make = |pull: &Assignment| match x_of(pull) {
        1.0 => Outcome::failure("no reply"),
        x => Outcome::score(x + f64::from(pull.seed % 2)).report("usd", 1),
    };
    let found = search(grid().max_per_pull("usd", 2.0), &settings, make).unwrap();
    let last = found.arms().last().unwrap();
    assert_eq!(
        (found.best().id.as_str(), last.status, last.cause.as_deref()),
        ("f(x=2)", Status::Failed, Some("no reply"))
    );
    let scored: u64 = found.arms().iter().map(|arm| arm.pulls).sum();
    assert_eq!(found.result.used.reported["usd"], scored as f64 + 2.0);
}

#[test]
fn no_more_pulls_are_out_than_jobs_and_each_is_told_once() {
    let mut session = Session::new(&[grid()], &Settings { jobs: 2, ..limited("pulls", 20.0) }).unwrap();
    let (_first, second) = (next_pull(&mut session), next_pull(&mut session));
    assert!(matches!(session.ask(), Step::Wait(_)));
    assert!(session.tell(second.ticket, Outcome::score(1.0)));
    assert!(!session.tell(second.ticket, Outcome::score(0.0)));
    let found = session.finish().unwrap();
    assert_eq!((&found.best().id, found.best().mean), (&second.arm, Some(1.0)));
    assert_eq!(found.stop_reason(), StopReason::Interrupted);
}

#[test]
fn a_pull_past_its_timeout_is_failed_and_named() {
    let settings = Settings { pull_timeout: Some(Duration::from_millis(1)), ..limited("pulls", 20.0) };
    let mut session = Session::new(&[grid()], &settings).unwrap();
    let pull = next_pull(&mut session);
    std::thread::sleep(Duration::from_millis(2));
    assert_eq!((session.end_overdue(), session.end_overdue()), (Some(pull.ticket), None));
    assert!(!session.tell(pull.ticket, Outcome::score(0.0)));
}

#[test]
fn a_faulty_space_names_the_parameter() {
    for (arms, cause) in [
        (grid().parameter("x", 1), "x is given twice"),
        (grid().parameter("y", json!([])), "y is an empty list"),
        (grid().parameter("y", json!([null])), "y holds [null]"),
        (grid().parameter("y", json!({"from": 0, "to": 1, "log": true})), "y runs from 0 to 1"),
        (grid().max_per_pull("usd", -1.0), "usd = -1"),
    ] {
        let error = Session::new(&[arms], &Settings::default()).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(32))]

    #[test]
    fn a_declared_limit_holds_in_whatever_order_pulls_are_told(
        jobs in 1..5_usize,
        choices in prop::collection::vec(0..100_usize, 40),
    ) {
        let settings = Settings { jobs, ..limited("usd", 30.0) };
        let mut session = Session::new(&[grid().max_per_pull("usd", 3.0)], &settings).unwrap();
        let (mut out, mut spent) = (Vec::new(), 0);
        for choice in choices {
            while let Step::Pull(pull) = session.ask() {
                out.push(pull);
            }
            if !out.is_empty() {
                let (pull, usd) = (out.swap_remove(choice % out.len()), 1 + choice % 3);
                session.tell(pull.ticket, Outcome::score(choice as f64).report("usd", usd));
                spent += usd;
            }
        }
        prop_assert!(session.is_over() && (28..=30).contains(&spent), "{spent}");
    }
}

fn tried(settings: &Settings, make: impl Fn(&Assignment) -> Outcome) -> Vec<u64> {
    let found = search(OwnArms::new("f").parameter("x", Vec::from_iter(0..12)), settings, make).unwrap();
    found.history().iter().map(|pull| pull.params["x"].as_u64().unwrap()).collect()
}

#[test]
fn too_little_of_any_resource_samples_a_list_and_enough_goes_through_it_in_order() {
    let paid = |pull: &Assignment| Outcome::score(x_of(pull)).report("usd", 0.25);
    for (resource, each) in [("pulls", 1.0), ("usd", 0.25)] {
        assert_eq!(tried(&limited(resource, 12.0 * each), paid), Vec::from_iter(0..12));
        let few = tried(&limited(resource, 4.0 * each), paid);
        assert!(few.len() == 4 && few.iter().any(|&x| x < 3) && few.iter().any(|&x| x > 8), "{few:?}");
    }
}

#[test]
fn an_arm_keeps_the_mean_of_each_number_and_the_history_each_pulls_own() {
    let make = |pull: &Assignment| {
        let outcome = Outcome::score(f64::from(pull.seed)).report("trees", 10 * (pull.number + 1));
        outcome.report("shift", -1.5).report("reply", "fine").details([pull.number])
    };
    let found = search(OwnArms::new("f"), &limited("pulls", 3.0), make).unwrap();
    assert_eq!(json!(found.best().reported), json!({"shift": -1.5, "trees": 20.0}));
    let last = &found.history()[2];
    assert_eq!(json!(last.reported), json!({"trees": 30.0, "reply": "fine", "shift": -1.5}));
    assert_eq!((last.number, last.score, &last.details), (2, Some(last.seed.into()), &Some(json!([2]))));
}

fn noisy(pull: &Assignment) -> Outcome {
    match pull.seed % 11 {
        0 => Outcome::failure("no reply"),
        noise => Outcome::score(x_of(pull) + f64::from(noise) % (x_of(pull) + 2.0)).details(noise),
    }
}

fn without_times(found: &Found) -> Vec<crate::FinishedPull> {
    found.history().iter().map(|pull| crate::FinishedPull { seconds: 0.0, ..pull.clone() }).collect()
}

#[test]
fn a_session_that_is_dropped_again_and_again_ends_with_the_history_of_an_unbroken_one() {
    for arms in [grid(), OwnArms::new("f").parameter("x", json!({"from": 1, "to": 900}))] {
        let (folder, unbroken) = (tempfile::tempdir().unwrap(), Settings { jobs: 2, ..limited("pulls", 30.0) });
        let kept = Settings { out: Some(folder.path().into()), resume: true, ..unbroken.clone() };
        for _ in 0..12 {
            let mut session = Session::new(std::slice::from_ref(&arms), &kept).unwrap();
            // Of two pulls under way, the later finishes and the earlier is lost.
            let asked = [session.ask(), session.ask()];
            let pull = asked.iter().rev().find_map(|step| if let Step::Pull(pull) = step { Some(pull) } else { None });
            pull.into_iter().for_each(|pull| assert!(session.tell(pull.ticket, noisy(pull))));
        }
        let (resumed, unbroken) = (search(arms.clone(), &kept, noisy).unwrap(), search(arms.clone(), &unbroken, noisy));
        let shown = search(arms, &kept, |_| panic!("a finished run makes no pull")).unwrap();
        assert_eq!((resumed.history().len(), without_times(&resumed)), (30, without_times(&unbroken.unwrap())));
        assert_eq!((shown.to_json(), shown.history()), (resumed.to_json(), resumed.history()));
    }
}

#[test]
fn a_session_is_resumed_only_with_the_same_space_and_fingerprints() {
    let folder = tempfile::tempdir().unwrap();
    let settings = |data: &str| Settings {
        out: Some(folder.path().into()),
        resume: true,
        fingerprints: [("the data".into(), data.into())].into(),
        ..limited("pulls", 8.0)
    };
    search(grid(), &settings("a"), noisy).unwrap();
    let refusal = search(OwnArms::new("f").parameter("x", [3, 1, 2, 5]), &settings("b"), noisy).unwrap_err();
    let SearchError::NotTheSameRun(differences) = refusal else { panic!("{refusal}") };
    assert_eq!(differences, ["the data has changed", "the space: f(x=4) is now f(x=5)"]);
}

#[test]
fn a_search_that_is_ended_on_request_can_be_carried_on() {
    let folder = tempfile::tempdir().unwrap();
    let settings = Settings { out: Some(folder.path().into()), resume: true, ..limited("pulls", 8.0) };
    let mut session = Session::new(&[grid()], &settings).unwrap();
    let pull = next_pull(&mut session);
    session.tell(pull.ticket, Outcome::score(1.0));
    session.end_search();
    assert!(matches!(session.ask(), Step::Done));
    assert_eq!(session.finish().unwrap().stop_reason(), StopReason::Requested);
    assert_eq!(search(grid(), &settings, noisy).unwrap().history().len(), 8);
}
