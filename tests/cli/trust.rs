//! Tables on which a random split, or the most probable class, would mislead.

use crate::support::*;

/// Guessing a fair coin scores 0.693, and a hundred flips can flatter that a little.
const NO_SKILL: f64 = 0.6;

/// A hundred patients who are each seen six times, with a coin flip for each.
fn patients() -> String {
    table("patient,age,height,pulse,label", 0..600, |row| {
        let (age, height) = (20.0 + 60.0 * draw(1, row / 6), 170.0 + 9.0 * normal(2, row / 6));
        format!("P{},{age:.0},{height:.1},{:.1},{}", row / 6, 70.0 + normal(3, row), draw(4, row / 6) < 0.5)
    })
}

/// Whether a random walk will be higher in twenty days.
fn prices() -> String {
    let price = |day: usize| (0..day).map(|step| normal(1, step)).sum::<f64>();
    table("date,price,label", 0..672, |day| {
        let date = format!("{}-{:02}-{:02}", 2020 + day / 336, 1 + day / 28 % 12, 1 + day % 28);
        format!("{date},{:.2},{}", 100.0 + price(day), price(day + 20) > price(day))
    })
}

/// Searches without the flag and with it: the first must be flattered and say so, and the second must be neither.
fn with_and_without(table: &str, warning: &str, flag: &str, coverage: &str) {
    let (scratch, space) = (Scratch::new(), format!("{FOREST}{BOOSTING}"));
    let flag_alone = flag.split(' ').next().unwrap();
    let flattered = scratch.search(table, &space, "").exits(0).says(warning).says(flag_alone).json();
    assert!(best_mean(&flattered) < 0.45, "{}", flattered["best"]);

    let honest = scratch.search(table, &space, &format!("{flag} --holdout 0.25")).exits(0).json();
    assert!(best_mean(&honest) > NO_SKILL && honest["holdout"]["score"].as_f64().unwrap() > 0.5, "{honest}");
    assert!(!honest["warnings"].to_string().contains(flag_alone) && honest["beats_guess"] == false);
    scratch.tune("--out run --resume").exits(0).says(coverage);
    scratch.tune("check run/result.json").exits(0).says("unchanged");
}

#[test]
fn patients_seen_several_times_are_noticed_and_kept_on_one_side() {
    with_and_without(
        &patients(),
        "\"patient\" looks like a repeated entity",
        "--group-by patient",
        "keep each patient on one side",
    );
}

#[test]
fn copies_of_rows_are_noticed_and_kept_on_one_side() {
    let copies = table("a,b,label", 0..800, |row| {
        format!("{:.4},{:.4},{}", normal(1, row % 200), normal(2, row % 200), draw(3, row % 200) < 0.5)
    });
    with_and_without(&copies, "600 of 800 rows are copies", "--group-duplicates", "keep identical rows on one side");
}

#[test]
fn a_series_is_noticed_and_tested_on_later_rows() {
    with_and_without(&prices(), "neighbours by \"date\"", "--order-by date", "test on a later date");
}

#[test]
fn dropping_the_id_does_not_hide_the_entity_and_a_group_is_no_feature() {
    let scratch = Scratch::new();
    scratch.search(&patients(), FOREST, "--drop patient").exits(0).says("--group-by \"patient\"");
    scratch.search(&patients(), FOREST, "--drop patient --group-by patient").exits(0).says("patient (the groups)");
    assert_eq!(scratch.predict("age,height,pulse\n30,170,70\n", "").predictions().len(), 1);
}

#[test]
fn too_few_groups_or_times_and_bad_weights_are_errors_with_a_cure() {
    let scratch = Scratch::new();
    let text = table("site,season,x,w,label", 0..60, |row| {
        let weight = if row == 7 { "-1" } else { "1" };
        format!("{},{},{:.2},{weight},{}", row % 3, ["spring", "fall"][row / 30], draw(1, row), row % 2)
    });
    for (flags, cure) in [
        ("--group-by site", "too few groups for --group-by \"site\": the search has 3 and needs at least 4"),
        ("--order-by site", "too few distinct times"),
        ("--order-by season", "line 2: \"spring\" in \"season\" has no place in time"),
        ("--weight w", "line 9: the weight in \"w\" is -1"),
        ("--weight season", "line 2: the weight in \"season\" is empty or no number"),
        ("--weight label", "--weight names the target"),
        ("--group-by sight", "--group-by"),
    ] {
        scratch.search(&text, LOGISTIC, flags).exits(2).says(cure);
    }
}

#[test]
fn weights_count_in_the_fit_and_the_metric_and_are_no_feature() {
    // Every x has one row of each class, and the weights say that it is nine times likelier to be of its own parity.
    let text = table("x,w,label", 0..400, |row| {
        format!("{},{},{}", row / 2 % 2, if row % 2 == row / 2 % 2 { 9 } else { 1 }, row % 2)
    });
    let scratch = Scratch::new();
    for space in [LOGISTIC, FOREST, BOOSTING] {
        let result = scratch.search(&text, space, "--weight w").exits(0).json();
        // The entropy of 0.9 against 0.1.
        assert!((best_mean(&result) - 0.325).abs() < 0.04 && result["dataset"]["features"] == 1, "{}", result["best"]);
        assert_eq!(scratch.predict("x\n0\n1\n", "").predictions(), ["0", "1"]);
    }
}

#[test]
fn a_rare_class_gets_a_rule_for_the_metric_and_keeps_its_probabilities() {
    // One row in twenty is fraud, and lies 1.5 standard deviations off: the best balanced accuracy is 0.773.
    let is_fraud = |row: usize| row.is_multiple_of(20);
    let rows = |rows| {
        table("x,noise,label", rows, |row| {
            let (shift, label) = if is_fraud(row) { (1.5, "fraud") } else { (0.0, "ok") };
            format!("{:.3},{:.3},{label}", shift + normal(1, row), normal(2, row))
        })
    };
    let scratch = Scratch::new();
    let predict = |metric: &str| {
        let searched = scratch.search(&rows(0..3000), LOGISTIC, &format!("--metric {metric}")).exits(0).json();
        (best_mean(&searched), scratch.predict(&rows(3000..13_000), "--probabilities --format json").exits(0).json())
    };
    let (searched, balanced) = predict("balanced-accuracy");
    let recall = |class: &str| {
        let own: Vec<_> = (0..10_000).filter(|&row| is_fraud(row) == (class == "fraud")).collect();
        own.iter().filter(|&&row| balanced["predictions"][row] == class).count() as f64 / own.len() as f64
    };
    let on_new_rows = (recall("fraud") + recall("ok")) / 2.0;
    assert!(on_new_rows > 0.74 && (searched - on_new_rows).abs() < 0.04, "{searched} {on_new_rows}");

    let flagged = |predicted: &serde_json::Value| {
        predicted["predictions"].as_array().unwrap().iter().filter(|label| *label == "fraud").count()
    };
    let (plain, f1) = (predict("log-loss").1, predict("macro-f1").1);
    assert_eq!(balanced["probabilities"], plain["probabilities"]);
    assert!(2 * flagged(&plain) < flagged(&f1) && 2 * flagged(&f1) < flagged(&balanced));

    let ranked =
        scratch.search(&rows(0..3000), LOGISTIC, "--metric average-precision").exits(0).says("finding fraud").json();
    assert!((ranked["guess"].as_f64().unwrap() - 0.05).abs() < 1e-9 && (0.2..0.5).contains(&best_mean(&ranked)));
}

#[test]
fn a_class_that_is_never_predicted_is_named_with_a_metric_that_predicts_it() {
    // One row in twenty is fraud, and at no x that occurs is fraud the likelier class.
    let rows = |shift: f64| {
        table("x,label", 0..800, |row| match row % 20 {
            0 => format!("{:.3},fraud", shift + draw(1, row)),
            _ => format!("{:.3},ok", 2.0 * draw(1, row)),
        })
    };
    let scratch = Scratch::new();
    for flags in ["", "--ensemble", "--holdout 0.05 --metric accuracy"] {
        scratch
            .search(&rows(1.0), LOGISTIC, flags)
            .exits(0)
            .says("never predict \"fraud\"")
            .says("--metric balanced-accuracy");
        assert!(scratch.predict(&rows(1.0), "").predictions().iter().all(|label| label == "ok"));
    }
    for (shift, flags) in [(1.0, "--metric balanced-accuracy"), (3.0, ""), (3.0, "--holdout 0.01")] {
        assert!(!scratch.search(&rows(shift), LOGISTIC, flags).exits(0).stderr.contains("never predict"), "{flags}");
        assert!(scratch.predict(&rows(shift), "").predictions().iter().any(|label| label == "fraud"));
    }
}

#[test]
fn a_lucky_winner_on_a_few_rows_of_noise_is_not_called_better_than_guessing() {
    let scratch = Scratch::new();
    for (stream, metric) in
        ["log-loss", "accuracy", "balanced-accuracy", "roc-auc", "macro-f1", "brier", "average-precision"]
            .into_iter()
            .zip(1..)
            .map(|(metric, stream)| (10 * stream, metric))
    {
        let noise = table("a,b,c,label", 0..60, |row| {
            format!(
                "{:.2},{:.2},{:.2},{}",
                normal(stream, row),
                normal(stream + 1, row),
                normal(stream + 2, row),
                row % 2
            )
        });
        scratch
            .search(&noise, SMALL_SPACE, &format!("--metric {metric}"))
            .exits(0)
            .says("cannot show that the winner beats guessing");
        let signal = scratch
            .search(&clouds("x,y,label", ["no", "yes"]), SMALL_SPACE, &format!("--metric {metric}"))
            .exits(0)
            .json();
        assert_eq!((&signal["beats_guess"], &signal["warnings"]), (&true.into(), &serde_json::json!([])), "{metric}");
    }
}

/// Every split plan, for the tables of `visits`.
const PLANS: [&str; 6] = [
    "--drop patient --drop n",
    "--drop patient --drop n --independent-splits",
    "--drop n --group-by patient",
    "--drop patient --drop n --order-by day",
    "--drop n --group-by patient --order-by day",
    "--drop patient --weight n --holdout 0.2",
];

/// Patients who are each seen three times, in the order of their days, with a column `x` of normal noise.
fn visits(stream: u64, rows: usize, label: impl Fn(usize) -> String) -> String {
    table("patient,day,n,x,label", 0..rows, |row| {
        format!("p{},{},{},{:.3},{}", row / 3, row / 2, 1 + row % 4, normal(stream, row), label(row))
    })
}

/// A penalty this heavy leaves only the intercept, so these arms are guesses that go through real pulls.
const MEAN: &str = "[[arms]]\nmodel = 'ridge'\nscale = true\nalpha = [1e15, 1e16]";
const OPEN_MEAN: &str = "[[arms]]\nmodel = 'ridge'\nscale = true\nalpha = { from = 1e15, to = 1e16 }";
const FREQUENCIES: &str = "[[arms]]\nmodel = 'forest'\ntrees = 1\nbootstrap = false\nmin_samples_leaf = 1000";

#[test]
fn guessing_scores_exactly_what_an_arm_that_guesses_does() {
    let scratch = Scratch::new();
    let amounts = visits(1, 150, |row| format!("{:.2}", row as f64 + 20.0 * normal(2, row).exp()));
    let classes = visits(1, 150, |row| match row {
        ..6 => format!("lone{row}"),
        _ => (draw(2, row) < row as f64 / 150.0).to_string(),
    });
    let assert_alike = |result: serde_json::Value, flags: &str| {
        let holdout = result["holdout"]["score"].as_f64().zip(result["holdout"]["guess"].as_f64());
        for (score, guess) in holdout.into_iter().chain([(best_mean(&result), result["guess"].as_f64().unwrap())]) {
            assert!((score / guess - 1.0).abs() < 1e-5, "{flags}: {score} {guess}");
        }
        assert_eq!(result["beats_guess"], false, "{flags}");
    };
    for flags in PLANS {
        assert_alike(scratch.search(&amounts, MEAN, flags).exits(0).json(), flags);
    }
    // These plans train on every class.
    for flags in [PLANS[0], PLANS[2], PLANS[3], PLANS[5]] {
        assert_alike(scratch.search(&classes, FREQUENCIES, flags).exits(0).json(), flags);
    }
    for flags in [PLANS[1], PLANS[3]] {
        scratch.search(&amounts, OPEN_MEAN, flags).exits(0);
        let resumed = scratch.json("--out run --resume --limit pulls=50");
        assert!(
            (1..resumed["best"]["pulls"].as_u64().unwrap()).contains(&resumed["open"]["fresh_pulls"].as_u64().unwrap())
        );
        assert_alike(resumed, flags);
    }
}

/// Arms that are bold and arms that are timid, since a rare class can favour either.
const OF_CLASSES: &str = "[[arms]]\nmodel = 'logistic'\nscale = true\niterations = 10
[[arms]]\nmodel = 'forest'\ntrees = 3\nmax_depth = 3\nsmoothing = [0.0, 1.0]";
const OF_NUMBERS: &str = "[[arms]]\nmodel = 'ridge'\nscale = true
[[arms]]\nmodel = 'knn'\nk = 9\nscale = true
[[arms]]\nmodel = 'gbdt'\nloss = 'absolute'\nrounds = 3";

#[test]
fn on_noise_at_most_one_run_in_twenty_claims_to_beat_guessing() {
    type Label = fn(u64, usize) -> String;
    let of_classes = ["log-loss", "accuracy", "balanced-accuracy", "roc-auc", "macro-f1", "brier", "average-precision"];
    let of_numbers = ["rmse", "mae", "r2", "rmsle"].map(|metric| format!("{metric} --task regression"));
    let classes: [Label; 4] = [
        |stream, row| (draw(stream, row / 3) < 0.5).to_string(),
        |stream, row| (row == 0 || draw(stream, row) < 0.04).to_string(),
        |stream, row| if row == 0 || draw(stream, row) < 0.1 { format!("lone{row}") } else { "ok".into() },
        |stream, row| format!("c{}", draw(stream, row).powf(-0.8).min(30.0) as u32),
    ];
    let numbers: [Label; 3] = [
        |stream, row| format!("{:.3}", normal(stream, row / 3).exp()),
        |stream, row| if row == 0 || draw(stream, row) < 0.03 { format!("{row}1.5") } else { "0".into() },
        |stream, row| format!("{:.3}", if row == 7 { 1e6 } else { draw(stream, row) }),
    ];
    let kinds = (classes.iter().map(|label| (label, OF_CLASSES, of_classes.map(String::from).to_vec())))
        .chain(numbers.iter().map(|label| (label, OF_NUMBERS, of_numbers.to_vec())));
    let (scratch, mut runs, mut claims) = (Scratch::new(), 0, Vec::new());
    for (kind, (label, space, metrics)) in kinds.enumerate() {
        scratch.write("space.toml", space);
        for (plan, flags) in PLANS.iter().enumerate() {
            // Each pair of a target and a plan has the default metric, and the others take turns.
            for metric in [&metrics[0], &metrics[1 + (kind + plan) % (metrics.len() - 1)]] {
                runs += 1;
                scratch.write("data.csv", &visits(2 * runs, 150, |row| label(2 * runs + 1, row)));
                let result = scratch.json(&format!("{SMALL} --limit pulls=9 --metric {metric} {flags}"));
                claims.extend(result["beats_guess"].as_bool().unwrap().then(|| format!("{kind} {metric} {flags}")));
            }
        }
    }
    assert!(20 * claims.len() as u64 <= runs, "{claims:#?}");
}

#[test]
fn signal_beats_guessing_under_every_plan_beside_rare_classes_and_in_a_trend() {
    let scratch = Scratch::new();
    let classes = visits(1, 400, |row| match row % 40 {
        0 => format!("lone{row}"),
        _ => (normal(1, row) + 0.5 * normal(2, row) > 0.0).to_string(),
    });
    let amounts = visits(1, 400, |row| format!("{:.2}", normal(1, row) + normal(2, row)));
    for flags in PLANS {
        for (text, space, metric) in [(&classes, LOGISTIC, "accuracy"), (&amounts, OF_NUMBERS, "rmse")] {
            let result = scratch.search(text, space, &format!("--metric {metric} {flags}")).exits(0).json();
            assert_eq!(result["beats_guess"], true, "{metric} {flags}");
        }
    }
    assert_eq!(scratch.search(&classes, LOGISTIC, PLANS[0]).json()["beats_guess"], true);

    // A forest cannot go on with a trend, but the latest level that it knows is far better than the mean of the past.
    let sales = table("day,label", 0..600, |row| format!("{row},{:.1}", row as f64 + 10.0 * normal(1, row)));
    let space = "[[arms]]\nmodel = 'forest'\ntrees = 5\nmin_samples_leaf = 10";
    for metric in ["rmse", "r2"] {
        let result = scratch.search(&sales, space, &format!("--keep day --order-by day --metric {metric}")).json();
        assert_eq!(result["beats_guess"], true, "{metric}");
    }
}

#[test]
fn categories_of_noise_do_no_harm() {
    let text = table("a,b,zip,shop,agent,label", 0..3000, |row| {
        let (a, b, level) = (normal(1, row), normal(2, row), |stream| (300.0 * draw(stream, row)) as u32);
        format!("{a:.3},{b:.3},z{},s{},g{},{}", level(3), level(4), level(5), a + b + normal(6, row) > 0.0)
    });
    let scratch = Scratch::new();
    for space in [BOOSTING, FOREST, LOGISTIC] {
        let loss = |flags| best_mean(&scratch.search(&text, space, flags).exits(0).json());
        assert!(loss("") < 1.02 * loss("--drop zip --drop shop --drop agent"), "{space}");
    }
}
