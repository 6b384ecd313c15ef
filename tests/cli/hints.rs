//! What people type works, or gets the right hint.

use crate::support::*;

#[test]
fn a_bare_file_and_other_tools_names_for_flags_and_metrics_work() {
    let scratch = Scratch::new();
    for (command, typed, meant) in [("", "auc", "roc-auc"), ("run", "f1", "macro-f1"), ("", "logloss", "log-loss")] {
        let result =
            scratch.json(&format!("{command} data.csv --space space.toml --metric {typed} --limit pulls=6 --time 10m"));
        assert_eq!((&result["metric"], &result["options"]["budget"]), (&meant.into(), &600.0.into()));
    }
    scratch.tune("record data.csv --space space.toml --repeats 1").exits(0);
    scratch.tune("data.csv --dataset other.csv").exits(2).says("cannot be used with");
}

#[test]
fn a_misspelled_command_is_not_taken_for_a_file() {
    Scratch::new().tune("predcit run data.csv").exits(2).says("did you mean `tune predict`?");
}

#[test]
fn a_hint_can_be_pasted_whatever_its_path() {
    let scratch = Scratch::new();
    let stdout = scratch.tune(&format!("{SMALL} --limit pulls=6 --out \"it's my $run\"")).exits(0).stdout;
    let hint = stdout.lines().find_map(|line| line.strip_prefix("  tune ")).unwrap();
    assert_eq!(scratch.tune(&hint.replace("FILE", "data.csv")).predictions().len(), 300);
}

#[test]
fn a_name_with_a_line_break_stays_on_its_line() {
    let scratch = Scratch::new();
    scratch.write("two\nlines.csv", &clouds("\"x\nerror: forged\",y,kind", ["no", "yes"]));
    let stderr = scratch.tune("'two\nlines.csv'").exits(2).says("two\\nlines.csv: which column").stderr;
    assert_eq!(stderr.lines().count(), 1, "{stderr}");
}
