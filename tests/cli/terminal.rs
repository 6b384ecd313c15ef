//! What a person reads at a terminal.

use crate::support::*;

#[track_caller]
fn assert_fits(text: &str) {
    assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
}

/// A recorded table in which every pull took a second, so that replays do not depend on the machine's load.
fn with_equal_costs(table: &str) -> String {
    let (header, rows) = table.split_once('\n').unwrap();
    assert!(header.ends_with(",seconds"), "{header}");
    let rows = rows.lines().map(|row| format!("{},1\n", row.rsplit_once(',').unwrap().0));
    format!("{header}\n{}", String::from_iter(rows))
}

#[test]
fn the_top_of_the_leaderboard_fits_80_columns_and_so_does_all_of_it() {
    let scratch = Scratch::new();
    for space in ["compact", "default"] {
        let ran = scratch
            .tune(&format!("data.csv --space {space} --metric balanced-accuracy --limit pulls=40 --out {space}"));
        let top = ran.exits(0).says("more; --all lists").says(&format!("\n  tune predict {space} FILE\n")).stdout;
        let all = scratch.tune(&format!("--out {space} --resume --all")).exits(0).stdout;
        assert!(!all.contains("--all") && all.lines().count() > top.lines().count());
        assert_fits(&top);
        assert_fits(&all);
    }
}

#[test]
fn a_gap_is_taken_on_shared_splits_where_means_would_mislead() {
    let scratch = Scratch::new();
    const LAST: &str = "a(handicap=4)";
    // Each arm adds its handicap to luck that depends on the split alone.
    let command = "command = ['expr', '{seed}', '%', '1000', '+', '{handicap}']";
    scratch.write("space.toml", &format!("[[arms]]\nname = 'a'\n{command}\nhandicap = [1, 2, 3, 4]"));
    let result = scratch.json("--space space.toml --limit pulls=24");
    let (gap, last) = (&arm(&result, LAST)["gap"], arm(&result, LAST));
    assert_eq!((&gap["worse_by"], &gap["splits"]), (&3.0.into(), &last["pulls"]));
    assert_ne!(last["mean"].as_f64().unwrap() - best_mean(&result), 3.0);
    scratch.tune("--space space.toml --limit pulls=24").exits(0).says("3.00 ±0");
    assert!(arm(&scratch.json("--space space.toml --limit pulls=24 --independent-splits"), LAST)["gap"].is_null());
}

#[test]
fn an_answer_that_was_clear_early_names_the_flag_that_stops_there() {
    let scratch = Scratch::new();
    scratch.write("space.toml", "[[arms]]\nmodel = 'knn'\nk = [1, 27]");
    let run = format!("{SMALL} --limit pulls=200");
    scratch.tune(&run).exits(0).says("That was clear after").says("--confidence 0.95");
    let settled = scratch.json(&run)["settled"]["pulls"].as_f64().unwrap();
    let confident = scratch.json(&format!("{run} --confidence 0.95"));
    assert_eq!(confident["stop"], "confidence");
    assert!(settled < 40.0 && !scratch.tune(&format!("{run} --confidence 0.95")).stdout.contains("was clear"));
}

#[test]
fn compare_sorts_its_rows_and_says_which_strategy_to_use() {
    let scratch = Scratch::new();
    let recorded = scratch.tune(&format!("record {SMALL} --repeats 8")).exits(0).stdout;
    // With little more than one round, dsh finishes no pass, and so fails.
    scratch.write("table.csv", &with_equal_costs(&recorded));
    let compare = |flags: &str| scratch.tune(&format!("compare --table table.csv --trials 200 {flags}")).exits(0);
    let text = compare("--rounds 1.5 --strategies dsh,uniform --plot p.svg")
        .says("use --strategy uniform")
        .says("Regret is")
        .stdout;
    assert!(text.find("\nuniform").unwrap() < text.find("\ndsh").unwrap());
    assert_fits(&text);
    assert!(scratch.read("p.svg").contains("How often each strategy"));
    compare("--rounds 4 --within 100 --strategies race,sh-rr").says("cannot be told apart").says("the default, sh-rr");
}
