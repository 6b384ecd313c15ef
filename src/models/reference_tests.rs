//! The paper's arms on its five datasets, against the mean losses of scikit-learn and of the paper's authors.

use rayon::prelude::*;
use serde::Deserialize;
use serde_json::json;
use statrs::statistics::Statistics;

use super::fixtures::spec;
use super::{Engine, Matrix, Metric, ModelSpec, Targets, Training, Truth};
use crate::data::Builtin;
use crate::data::split::RowSplitter;
use crate::support::stop::Stop;

/// The splits behind each of the authors' means, which come without a standard error.
const PUBLISHED_SPLITS: f64 = 500.0;

#[derive(Deserialize)]
struct Reference {
    dataset: String,
    arm: String,
    log_loss: f64,
    standard_error: Option<f64>,
}

/// The model that a reference file's name for an arm stands for, if it is of `family`.
fn spec_of(arm: &str, family: &str) -> Option<ModelSpec> {
    let number = |text: &str| text.parse::<serde_json::Number>().unwrap();
    Some(match (family, &arm.split('-').collect::<Vec<_>>()[..]) {
        ("knn", ["knn", k]) => spec("knn", json!({"k": number(k)})),
        ("forest", ["forest", criterion, trees]) => {
            spec("forest", json!({"criterion": criterion, "trees": number(trees), "max_depth": 5}))
        }
        ("samme" | "samme.r", ["adaboost", rate, rounds]) => {
            spec("adaboost", json!({"learning_rate": number(rate), "rounds": number(rounds), "algorithm": family}))
        }
        _ => return None,
    })
}

/// Each arm's mean over `splits` must be within 4 standard errors of the difference, plus 2%, of the mean in `file`.
fn assert_matches(family: &str, file: &str, splits: u64, datasets: &[&str]) {
    let mut reader = csv::Reader::from_path(crate::support::testing::reference_file("reference").join(file)).unwrap();
    let references: Vec<Reference> = reader.deserialize().map(Result::unwrap).collect();
    let (mut checked, mut misses) = (0, Vec::new());
    for &name in datasets {
        let dataset = Builtin::named(name).unwrap().dataset();
        let (values, columns) = dataset.matrix_values();
        let matrix = Matrix::new(values, dataset.rows(), columns).shared();
        let splitter = RowSplitter::new(&dataset.labels, matrix.all_rows(), 0.3, false);
        let labels_of = |rows: &[u32]| rows.iter().map(|&row| dataset.labels[row as usize]).collect::<Vec<_>>();
        for reference in references.iter().filter(|reference| reference.dataset == name) {
            let Some(spec) = spec_of(&reference.arm, family) else { continue };
            let loss = |seed| {
                let split = splitter.split(seed);
                let training = Training {
                    matrix: &matrix,
                    rows: &split.train,
                    targets: Targets::Classes { labels: &labels_of(&split.train), count: dataset.classes.len() },
                    weights: None,
                    validation: None,
                    seed,
                    engine: Engine::Fast,
                    threads: 1,
                    stop: &Stop::default(),
                };
                Metric::LogLoss.score(
                    &Truth::of(&labels_of(&split.test)),
                    &spec.train_and_predict(&training, &split.test).unwrap(),
                )
            };
            let losses: Vec<f64> = (0..splits).into_par_iter().map(loss).collect();
            let (mean, deviation) = (losses.iter().mean(), losses.iter().std_dev());
            let their_error = reference.standard_error.unwrap_or(deviation / PUBLISHED_SPLITS.sqrt());
            let allowed = 4.0 * their_error.hypot(deviation / (splits as f64).sqrt()) + 0.02 * reference.log_loss;
            let difference = (mean - reference.log_loss).abs();
            if difference.is_nan() || difference > allowed {
                misses.push(format!("{name} {}: {mean:.4}, not {} ± {allowed:.4}", reference.arm, reference.log_loss));
            }
            checked += 1;
        }
    }
    assert_eq!(checked, 8 * datasets.len());
    assert!(misses.is_empty(), "{misses:#?}");
}

/// The authors drew other rows for `mnist38`, so it comes first, to be left out against their figures.
const DATASETS: [&str; 5] = ["mnist38", "handwritten", "madelon", "arcene", "obesity"];

#[test]
#[ignore = "needs the files in TUNE_REFERENCE_DIR"]
fn knn_losses_are_scikit_learns() {
    assert_matches("knn", "sklearn_losses.csv", 200, &DATASETS);
}

#[test]
#[ignore = "needs the files in TUNE_REFERENCE_DIR"]
fn forest_losses_are_scikit_learns() {
    assert_matches("forest", "sklearn_losses.csv", 60, &DATASETS);
}

#[test]
#[ignore = "needs the files in TUNE_REFERENCE_DIR"]
fn samme_losses_are_scikit_learns() {
    assert_matches("samme", "sklearn_losses.csv", 30, &DATASETS);
}

#[test]
#[ignore = "needs the files in TUNE_REFERENCE_DIR"]
fn samme_r_losses_are_the_papers() {
    assert_matches("samme.r", "published_losses.csv", 30, &DATASETS[1..]);
}
