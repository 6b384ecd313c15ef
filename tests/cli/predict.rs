//! What `predict` puts beside its predictions, and where it writes them.

use serde_json::json;

use crate::support::*;

const NEW: &str = "ref,x,y\n007,0.1,0.10\n12345678901234567890,2.4,2.4\n=A1,,\n";

fn with_model(classes: [&str; 2]) -> Scratch {
    let scratch = Scratch::new();
    scratch.search(&clouds("x,y,label", classes), LOGISTIC, "").exits(0);
    scratch
}

#[test]
fn ids_come_first_exactly_as_written_even_if_they_are_features() {
    let scratch = with_model(["no", "yes"]);
    let ran = scratch.predict(NEW, "--id ref --id y").says("ref,y,prediction\n");
    assert_eq!(ran.predictions()[..2], ["007,0.10,no", "12345678901234567890,2.4,yes"]);
    let ids = &scratch.json("predict run new.csv --id ref")["ids"];
    assert_eq!(*ids, json!({"ref": ["007", "12345678901234567890", "=A1"]}));
    scratch.predict(NEW, "--id rfe").exits(2).says("did you mean --id \"ref\"?");
}

#[test]
fn labels_and_ids_like_formulas_are_guarded_unless_asked_for_exactly() {
    let scratch = with_model(["-ve", "+ve"]);
    scratch.predict(NEW, "--id ref").exits(0).says("007,'-ve\n").says("\n'=A1,").says("--exact");
    scratch.predict(NEW, "--id ref --exact").exits(0).says("007,-ve\n").says("\n=A1,");
}

#[test]
fn out_gets_what_stdout_would_and_never_replaces_an_input() {
    let scratch = with_model(["no", "yes"]);
    let printed = scratch.predict(NEW, "--probabilities").exits(0).stdout;
    assert_eq!(scratch.predict(NEW, "--probabilities --out p.csv").exits(0).stdout, "");
    assert_eq!(scratch.read("p.csv"), printed);
    scratch.predict(NEW, "--out p.json").exits(0);
    assert!(scratch.read("p.json").starts_with('{'));

    for input in ["./new.csv", "run/model.tune"] {
        scratch.predict(NEW, &format!("--out {input}")).exits(2).says("is an input");
    }
    scratch.predict(NEW, "--out p.xlsx").exits(2).says(".csv");
    scratch.predict(NEW, "--out nowhere/p.csv").exits(2).says("cannot write nowhere/p.csv");
    assert_eq!(scratch.predict(NEW, "--probabilities --out /dev/stdout").exits(0).stdout, printed);
}
