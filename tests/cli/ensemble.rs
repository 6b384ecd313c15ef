//! `--ensemble`, and the columns that only richer encodings make use of.

use serde_json::Value;

use crate::support::*;

/// A slope that suits a line, and a step that suits a tree.
fn signal(row: usize) -> f64 {
    (0..6).map(|column| normal(column, row)).sum::<f64>() + 4.0 * f64::from(normal(0, row) * normal(1, row) > 0.0)
}

fn rows_with(rows: std::ops::Range<usize>, target: impl Fn(usize) -> String) -> String {
    let features = |row| (0..6).map(|column| format!("{:.3},", normal(column, row))).collect::<String>();
    table("a,b,c,d,e,f,label", rows, |row| features(row) + &target(row))
}

const TREES: &str = "[[arms]]\nmodel = 'gbdt'\nleaves = 8\nrounds = 40\n";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_blend_of_unlike_arms_beats_the_winner_on_new_rows_by_about_what_it_says() {
    let (scratch, space) = (
        Scratch::new(),
        format!("{TREES}[[arms]]\nmodel = 'ridge'\n[[arms]]\nmodel = 'knn'\nk = 8\n[[arms]]\nmodel = 'kernel'"),
    );
    let amounts = |rows| rows_with(rows, |row| signal(row).to_string());
    let rmse = || {
        let predicted = scratch.predict(&amounts(600..2600), "").predictions();
        let squares =
            predicted.iter().zip(600..).map(|(number, row)| (number.parse::<f64>().unwrap() - signal(row)).powi(2));
        (squares.sum::<f64>() / 2000.0).sqrt()
    };
    assert!(scratch.search(&amounts(0..600), &space, "").exits(0).json()["ensemble"].is_null());
    let alone = rmse();
    let result = scratch.search(&amounts(0..600), &space, "--ensemble").exits(0).json();
    let (blend, members) = (&result["ensemble"], result["ensemble"]["members"].as_array().unwrap());
    assert!(
        members.len() > 1 && (members.iter().map(|member| number(&member["weight"])).sum::<f64>() - 1.0).abs() < 1e-9
    );
    assert!(members.iter().any(|member| member["fits"].as_u64() > Some(1)));
    assert!(number(&blend["score"]) < number(&blend["winner_score"]));
    assert!(rmse() < 0.97 * alone && (0.8..1.05).contains(&(rmse() / number(&blend["score"]))));
    scratch.predict(&amounts(0..5), "--interval 0.9").exits(0);
}

#[test]
fn a_blend_is_the_same_on_any_workers_and_when_it_is_rebuilt_without_the_pulls_predictions() {
    let (scratch, space) = (Scratch::new(), format!("{TREES}{LOGISTIC}{FOREST}"));
    let text = rows_with(0..400, |row| (signal(row) > 2.0).to_string());
    let outcome = |result: Value| (result["ensemble"].clone(), scratch.predict(&text, "--probabilities").predictions());
    let first = outcome(scratch.search(&text, &space, "--ensemble --jobs 1").exits(0).json());
    assert_eq!(outcome(scratch.search(&text, &space, "--ensemble --jobs 3").json()), first);
    std::fs::remove_file(scratch.path("run/model.tune")).unwrap();
    assert_eq!(outcome(scratch.json("--out run --resume")), first);
    assert!(scratch.read("run/report.html").contains("is a blend of"));
}

#[test]
fn a_blend_finds_nothing_in_coin_flips_under_any_split_plan() {
    let (scratch, space) =
        (Scratch::new(), format!("{TREES}{FOREST}[[arms]]\nmodel = 'knn'\nk = [1, 3, 5]\nsmoothing = 0.5"));
    let visits = table("x,y,patient,day,label", 0..600, |row| {
        let patient = row / 6;
        format!("{},{},p{patient},{row},{}", draw(1, patient), draw(2, patient), draw(3, patient) > 0.5)
    });
    for plan in ["--group-by patient", "--group-by patient --order-by day --metric accuracy"] {
        let result = scratch.search(&visits, &space, &format!("--ensemble --holdout 0.3 {plan}")).exits(0).json();
        for score in [&result["ensemble"]["score"], &result["holdout"]["score"]].map(number) {
            assert!(if plan.ends_with("accuracy") { score < 0.7 } else { score > 0.62 }, "{plan}: {score}");
        }
    }
}

#[test]
fn commands_cannot_be_blended() {
    let scratch = Scratch::new();
    scratch.scripts(&[("a", "echo 1")]);
    scratch.tune("--space space.toml --ensemble").exits(2).says("only commands");
}

#[test]
fn the_words_of_free_text_are_features() {
    let scratch = Scratch::new();
    let word = |stream, row| ["Superb", "AWFUL"][usize::from(draw(stream, row) > 0.5)];
    let reviews = table("review,x,label", 0..300, |row| {
        format!("\"Order {row}: it was {}, really\",{},{}", word(1, row), draw(2, row), word(1, row))
    });
    for space in [BOOSTING, LOGISTIC] {
        assert!(best_mean(&scratch.search(&reviews, space, "").says("words of: review").json()) < 0.1);
        let ran = scratch.predict("x,review\n0.5,just awful!\n0.5,A superb new thing\n", "");
        assert!(ran.stderr.is_empty());
        assert_eq!(ran.predictions(), ["AWFUL", "Superb"]);
    }
}

#[test]
fn pairs_of_categories_find_what_neither_says_alone() {
    let scratch = Scratch::new();
    let line = |user: usize, shop: usize| format!("u{user},s{shop},{}", draw(3, 20 * user + shop) > 0.5);
    let orders =
        table("user,shop,label", 0..4000, |row| line((20.0 * draw(1, row)) as usize, (20.0 * draw(2, row)) as usize));
    let result =
        scratch.search(&orders, &format!("{BOOSTING}pairs = [false, true]"), "--metric accuracy").exits(0).json();
    assert!(result["best"]["params"]["pairs"] == true && best_mean(&result) > 0.97);
    let new = table("user,shop,label", 0..20, |row| line(row, 19 - row)) + "stranger,s1,\n";
    let predicted = scratch.predict(&new, "").predictions();
    assert!(new.lines().skip(1).zip(&predicted).take(20).all(|(line, label)| line.ends_with(label)));
}

#[test]
fn one_cut_can_send_gaps_to_either_side() {
    let (scratch, stump) = (Scratch::new(), "[[arms]]\nmodel = 'gbdt'\nleaves = 2\nrounds = 1\nlearning_rate = 1");
    for gaps_are_high in [false, true] {
        let text = table("x,label", 0..400, |row| match row % 4 {
            0 => format!(",{gaps_are_high}"),
            _ => format!("{},{}", row % 10, row % 10 > if gaps_are_high { 7 } else { 1 }),
        });
        assert_eq!(best_mean(&scratch.search(&text, stump, "--metric accuracy").exits(0).json()), 1.0);
    }
}

#[test]
fn random_cuts_suit_a_smooth_target_with_few_rows() {
    let smooth =
        rows_with(0..300, |row| ((0..6).map(|column| normal(column, row)).sum::<f64>() + normal(9, row)).to_string());
    let result = Scratch::new().search(&smooth, &format!("{BOOSTING}random_cuts = [false, true]"), "").exits(0).json();
    assert_eq!(result["best"]["params"]["random_cuts"], true);
}
