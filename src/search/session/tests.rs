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
