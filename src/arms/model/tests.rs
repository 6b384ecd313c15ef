use std::sync::Arc;

use proptest::prelude::*;
use serde_json::json;

use super::fixtures::*;
use super::*;
use crate::data::{Column, Dataset, Roles, Table, Values};
use crate::models::{Engine, Metric};
use crate::support::seed;
use crate::support::stop::Stop;

fn labels(model: &TrainedModel, text: &str) -> Vec<String> {
    model.predict_reader(text.as_bytes()).unwrap().labels().map(String::from).collect()
}

#[test]
fn new_rows_are_matched_by_name_and_labelled_in_the_users_spelling() {
    let model = trained(&table(1), &recipes()[2]);
    for text in [
        "size,label,colour,weight\n90,,green,1\n10,100,green,2\n10,x,red,\n",
        "note,weight,COLOUR,size\na,1,green,90\nb,2,green,10\nc,,RED,10\n",
        "colour;size;weight\ngreen;90,5;\ngreen;10,5;\nred;10,5;\n",
        "90,green,1\n10,green,2\n10,red,3\n",
        "90,100,green,1\n10,100,green,2\n10,100,red,3\n",
    ] {
        assert_eq!(labels(&model, text), ["007", "100", "007"], "{text}");
    }
    assert_eq!(labels(&model, "size,colour,weight\n90,blue,1"), ["007"]);
    assert_eq!(labels(&model, "90,blue,1"), ["007"]);
    assert_eq!(labels(&model, "size,colour,weight\n"), [""; 0]);
}

#[test]
fn an_unseen_category_is_predicted_with_a_warning() {
    let predictions =
        trained(&table(1), &recipes()[1]).predict_reader(&b"size,colour,weight\n99,mauve,1\n"[..]).unwrap();
    assert_eq!(predictions.labels().collect::<Vec<_>>(), ["007"]);
    assert!(predictions.warnings()[0].contains("mauve"));
}

#[test]
fn accents_match_however_unicode_spells_them() {
    let model = trained(&table(1).replace("red", "rosé").replace("size", "größe"), &recipes()[2]);
    let predictions = model.predict_reader("gro\u{308}ße,colour,weight\n1,rose\u{301},1\n".as_bytes()).unwrap();
    assert_eq!((predictions.labels().next(), predictions.warnings()), (Some("007"), &[][..]));
}

#[test]
fn a_missing_or_mistyped_column_is_an_error() {
    let error = |text: &str| trained(&table(1), &recipes()[1]).predict_reader(text.as_bytes()).unwrap_err().to_string();
    assert!(error("size,weight\n1,2\n").contains("not here: \"colour\""));
    assert!(error("size,colour,weight\nbig,red,2\n").contains("line 2: \"big\" in column \"size\" is not a number"));
}

#[test]
fn a_class_missing_from_a_split_gives_a_finite_score() {
    let text = table(1) + "1,lone,red,1\n2,pair,red,1\n3,pair,red,1\n";
    for stratified in [true, false] {
        let arms = ModelArms::new(Arc::new(dataset(&text)), Protocol { stratified, ..PROTOCOL }).unwrap();
        for (seed, recipe) in recipes().iter().cycle().take(36).enumerate() {
            assert!(arms.pull(recipe, seed as u64, &Stop::default()).unwrap().is_finite());
        }
    }
}

#[test]
fn held_out_rows_never_reach_a_pull() {
    let protocol = Protocol { holdout: Some(0.2), ..PROTOCOL };
    let pull = |dataset: Dataset| {
        ModelArms::new(Arc::new(dataset), protocol.clone()).unwrap().pull(&recipes()[1], 3, &Stop::default()).unwrap()
    };
    let original = dataset(&table(1));
    let unseen = (0..150).filter(|&row| {
        let mut changed = original.clone();
        let Values::Numbers(sizes) = Arc::make_mut(&mut changed.columns[0].values) else { unreachable!() };
        sizes[row] += 1000.0;
        pull(changed) == pull(original.clone())
    });
    assert_eq!(unseen.count(), 30);
}

#[test]
fn a_large_table_is_sampled_for_a_short_search_only() {
    let large = dataset(&(table(1) + &table(2).split_once('\n').unwrap().1.repeat(200)));
    assert_eq!(sizing::search_rows(&large, 30, 1e4), None);
    let search_rows = sizing::search_rows(&large, 30, 2.0);
    let arms = ModelArms::new(Arc::new(large), Protocol { search_rows, ..PROTOCOL }).unwrap();
    assert!(arms.search_rows().abs_diff(search_rows.unwrap()) <= 1 && arms.search_rows() < 20_000);
    assert_eq!(arms.refit(&recipes()[1], usize::MAX, 1, &Stop::default()).unwrap().rows, 30_150);
}

#[test]
fn the_final_fits_are_not_expected_to_be_as_quick_as_cached_pulls() {
    let arms = ModelArms::new(Arc::new(crate::data::Builtin::named("madelon").unwrap().dataset()), PROTOCOL).unwrap();
    // 1400 x 500 values at 30 ns, and 600 times as many differences at 0.1 ns.
    assert!((arms.uncached_seconds(&recipe("knn", json!({})), 1e-4) - 0.0631).abs() < 1e-9);
    assert_eq!(arms.uncached_seconds(&recipe("knn", json!({"scale": true})), 0.05), 0.05);
}

#[test]
fn a_pull_in_full_gives_the_predictions_behind_the_score() {
    let arms = ModelArms::new(Arc::new(dataset(&table(1))), PROTOCOL).unwrap();
    for recipe in recipes() {
        let super::EvaluatedModel { model, tested: full, .. } =
            arms.pull_in_full(&recipe, 5, 1, &Stop::default()).unwrap();
        assert_eq!((model.rows, full.truth.labels.len()), (105, 45));
        let score = arms.pull(&recipe, 5, &Stop::default()).unwrap();
        assert!((arms.score(&full) - score).abs() < 1e-6);
    }
}

#[test]
fn corrections_are_scored_as_they_are_saved_and_learn_nothing_from_test_rows() {
    let draw = |stream| (0..200).map(move |row| (seed::derive(stream, row) % 1000) as f64 / 250.0);
    let amounts = draw(0).zip(draw(1)).map(|(x, noise)| (x + noise).exp());
    let table = Table::from_columns([Column::numbers("x", draw(0)), Column::numbers("label", amounts)]).unwrap();
    let (dataset, stop) = (Dataset::new(&table, &Roles::default()).unwrap(), Stop::default());
    let arms = |dataset| ModelArms::new(Arc::new(dataset), Protocol { metric: Metric::Rmse, ..PROTOCOL }).unwrap();
    for log_target in [false, true] {
        let ridge = recipe("ridge", json!({"log_target": log_target}));
        let original = arms(dataset.clone());
        let full = original.pull_in_full(&ridge, 5, 1, &stop).unwrap();
        assert!((original.score(&full.tested) / original.pull(&ridge, 5, &stop).unwrap() - 1.0).abs() < 1e-6);

        let mut changed = dataset.clone();
        full.rows.iter().for_each(|&row| changed.numbers[row as usize] *= -3.0);
        assert_eq!(
            arms(changed).pull_in_full(&ridge, 5, 1, &stop).unwrap().tested.predictions,
            full.tested.predictions
        );
    }
}

/// 300 rows of 60 patients on 100 days, at 70 sites that say something of a rare class.
fn visits(seed: u64, roles: &Roles) -> Dataset {
    let draw = move |stream, below| (0..300).map(move |row| seed::derive(seed::derive(seed, stream), row) % below);
    let numbers = |name, stream, below| Column::numbers(name, draw(stream, below).map(|value| value as f64));
    let labels = draw(0, 70).zip(draw(1, 100)).map(|(site, x)| (site < 15 || x < 10).to_string());
    let sites = Column::categories("site", draw(0, 70).map(|site| format!("s{site}")));
    let columns = [
        sites,
        numbers("x", 1, 100),
        numbers("patient", 2, 60),
        numbers("day", 3, 100),
        Column::categories("label", labels),
    ];
    Dataset::new(&Table::from_columns(columns).unwrap(), roles).unwrap()
}

fn plan(by_group: bool, by_time: bool) -> Roles {
    Roles { group_by: by_group.then(|| "patient".into()), order_by: by_time.then(|| "day".into()), ..Roles::default() }
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(32))]

    #[test]
    fn labels_of_held_out_groups_and_of_later_rows_never_reach_the_model(seed: u64, by_group: bool, by_time: bool) {
        let dataset = visits(seed, &plan(by_group, by_time || !by_group));
        let arms = ModelArms::new(Arc::new(dataset.clone()), Protocol { holdout: Some(0.2), ..PROTOCOL }).unwrap();
        let held_out = &arms.outer.test;
        let mut changed = dataset.clone();
        for row in 0..300 {
            let plan = &dataset.plan;
            let shares_a_group = plan.groups.iter().any(|key| held_out.iter().any(|&other| key.values[other as usize] == key.values[row]));
            let is_no_earlier = plan.times.iter().any(|key| held_out.iter().any(|&other| key.values[other as usize] <= key.values[row]));
            changed.labels[row] ^= u32::from(shares_a_group || is_no_earlier);
        }
        let boosting = recipe("gbdt", json!({"rounds": 30, "early_stopping": 3, "min_samples_leaf": 3}));
        let learned = |dataset: &Dataset| {
            let model = balanced_fit(dataset, &boosting, &Stop::default()).model(&arms.outer.train).unwrap();
            (model.outputs(&dataset.columns, held_out), model.decision)
        };
        prop_assert_ne!(&changed.labels, &dataset.labels);
        prop_assert_eq!(learned(&changed), learned(&dataset));
    }

    #[test]
    fn early_stopping_holds_back_whole_groups_and_the_latest_rows(seed: u64, by_group: bool) {
        let dataset = visits(seed, &plan(by_group, !by_group));
        let (boosting, stop) = (recipe("gbdt", json!({"early_stopping": 3})), Stop::default());
        let is_held_back = balanced_fit(&dataset, &boosting, &stop).validation(&Vec::from_iter(0..300)).unwrap();
        let key = &dataset.plan.groups.as_ref().or(dataset.plan.times.as_ref()).unwrap().values;
        let (held_back, learned): (Vec<usize>, Vec<usize>) = (0..300).partition(|&row| is_held_back[row]);
        prop_assert!(!held_back.is_empty() && learned.len() > 200);
        let is_apart = |a: usize, b: usize| if by_group { key[a] != key[b] } else { key[a] < key[b] };
        prop_assert!(learned.iter().all(|&a| held_back.iter().all(|&b| is_apart(a, b))));
    }

    #[test]
    fn a_weight_of_two_is_the_row_written_twice_for_logistic_regression(seed: u64) {
        let text = table(seed);
        let (header, rows) = text.split_once('\n').unwrap();
        let copies = || rows.lines().zip(0..).map(|(row, index)| (row, 1 + (seed::derive(seed, index) >> 63) as usize));
        let weighted: String = copies().map(|(row, copies)| format!("{row},{copies}\n")).collect();
        let repeated: String = copies().map(|(row, copies)| format!("{row}\n").repeat(copies)).collect();
        let probabilities = |text: String, weight: Option<&str>| {
            let table = Table::from_reader(text.as_bytes(), &Default::default()).unwrap();
            let dataset = Dataset::new(&table, &Roles { weight: weight.map(String::from), ..Roles::default() }).unwrap();
            let logistic = recipe("logistic", json!({"scale": true, "c": 0.1, "iterations": 1000}));
            let model = ModelArms::new(Arc::new(dataset), PROTOCOL).unwrap().refit(&logistic, usize::MAX, 1, &Stop::default());
            model.unwrap().predict_reader(&b"size,colour,weight\n55,red,\n65,blue,3"[..]).unwrap().probabilities().clone()
        };
        let differences = probabilities(format!("{header},n\n{weighted}"), Some("n")) - probabilities(format!("{header}\n{repeated}"), None);
        prop_assert!(differences.iter().all(|difference| difference.abs() < 1e-4), "{differences}");
    }
}

fn balanced_fit<'a>(dataset: &'a Dataset, recipe: &'a ModelRecipe, stop: &'a Stop) -> fit::Fit<'a> {
    let scorer = Scorer::new(Metric::BalancedAccuracy, None, Arc::new(dataset.clone()));
    fit::Fit {
        dataset,
        recipe,
        engine: Engine::Fast,
        scorer: Box::leak(Box::new(scorer)),
        shared_matrix: None,
        cut: None,
        seed: 0,
        threads: 1,
        stop,
    }
}

#[test]
fn every_fit_after_the_search_keeps_to_the_familys_row_limit() {
    assert_eq!([recipe("kernel", json!({})), recipe("gbdt", json!({}))].map(|r| r.most_rows()), [10_000, usize::MAX]);
    // A fit at the real limit takes many seconds.
    let (kernel, stop) = (ModelRecipe { most_rows: 60, ..recipe("kernel", json!({})) }, Stop::default());
    for holdout in [None, Some(0.2)] {
        let arms = ModelArms::new(Arc::new(dataset(&table(1))), Protocol { holdout, ..PROTOCOL }).unwrap();
        let bag = Bag { number: 0, sees_holdout: true, most_rows: usize::MAX, threads: 1 };
        let rows = [
            arms.refit(&kernel, usize::MAX, 1, &stop).unwrap().rows,
            arms.test(&kernel, usize::MAX, 1, &stop).unwrap().model.rows,
            arms.member(&kernel, bag, &stop).unwrap().1,
            arms.sample_fit(&kernel, &arms.sample_fit_split(), usize::MAX, &stop).unwrap().rows,
        ];
        assert_eq!(rows, [60; 4]);
        assert_eq!(arms.refit(&kernel, 40, 1, &stop).unwrap().rows, 40);
    }
}

#[test]
fn classes_of_one_row_do_not_take_a_sample_over_the_row_limit() {
    let labels = (0..200).map(|row| format!("c{}", if row < 10 { row } else { 10 + row % 2 }));
    let columns = [Column::numbers("x", (0..200).map(|row| f64::from(row % 17))), Column::categories("label", labels)];
    let dataset = Dataset::new(&Table::from_columns(columns).unwrap(), &Roles::default()).unwrap();
    let arms = ModelArms::new(Arc::new(dataset), PROTOCOL).unwrap();
    let kernel = ModelRecipe { most_rows: 60, ..recipe("kernel", json!({})) };
    let rows = arms.training_sample(&kernel, &Vec::from_iter(0..200), usize::MAX, 0);
    assert!(rows.len() <= 60 && rows.starts_with(&Vec::from_iter(0..10)), "{rows:?}");
}
