//! What `predict` puts beside its predictions, and where it writes them.

use serde_json::json;

use crate::formats::write_parquet;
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

#[test]
fn ids_from_parquet_keep_every_digit() {
    let scratch = with_model(["no", "yes"]);
    let columns = [
        ("int32 day (DATE)", vec!["2932896", "-1"]),
        ("int64 code (DECIMAL(18,2))", vec!["123456789012345678", "-5"]),
        ("int64 moment (TIMESTAMP(NANOS,false))", vec!["1000000000000000001", ""]),
        ("int32 x", vec!["0", "2"]),
        ("int32 y", vec!["0", "2"]),
    ];
    write_parquet(&scratch, "new.parquet", &columns);
    assert_eq!(
        scratch.tune("predict run new.parquet --id day --id code --id moment --id 1").predictions(),
        [
            "9999-12-31,1234567890123456.78,2001-09-09 01:46:40.000000001,9999-12-31,no",
            "1969-12-31,-0.05,,1969-12-31,yes"
        ]
    );
}

#[test]
fn rows_in_several_batches_give_one_output_or_after_an_error_none() {
    let scratch = with_model(["no", "yes"]);
    // Each part is a batch.
    for (part, x) in [("1", ["0", "2"]), ("2", ["2", "some"])] {
        write_parquet(&scratch, &format!("new/{part}"), &[("binary x (UTF8)", x.into()), ("int32 y", vec!["0", "2"])]);
    }
    scratch.write("new.csv", "x,y\n0,0\n2,2\n2,0\nsome,2\n");
    for flags in ["--probabilities --id x", "--probabilities --id x --id y --format json"] {
        let [parts, csv] = ["new", "new.csv"].map(|file| scratch.tune(&format!("predict run {file} {flags}")).exits(0));
        assert_eq!(parts.says("new, row 4: \"some\"").stdout.replace("new, row 4", "new.csv, line 5"), csv.stdout);
    }
    assert_eq!(scratch.json("predict run new --probabilities")["probabilities"].as_array().unwrap().len(), 4);

    scratch.write("new/3", "PAR1\x15 and no more");
    scratch.write("p.csv", "as it was");
    assert_eq!(scratch.tune("predict run new").exits(2).says("new/3").stdout, "");
    scratch.tune("predict run new --out p.csv").exits(2);
    assert_eq!(scratch.read("p.csv"), "as it was");
}
