//! A small table, and a model of every family on it.

use std::sync::Arc;

use serde_json::{Value, json};

use super::{ModelArms, ModelRecipe, Protocol, TrainedModel};
use crate::data::{Dataset, ReadOptions, Table};
use crate::models::{Engine, Metric};
use crate::support::stop::Stop;

pub(crate) const PROTOCOL: Protocol = Protocol {
    engine: Engine::Fast,
    metric: Metric::LogLoss,
    custom_metric: None,
    test_fraction: 0.3,
    stratified: true,
    holdout: None,
    seed: 0,
    search_rows: None,
    ensemble: false,
    measures_time: false,
    measures_size: false,
    most_us: None,
    most_mb: None,
};

/// The class is `007` for big or red things, and `100` for the rest.
pub(crate) fn table(seed: u64) -> String {
    let row = |row| {
        let draw = crate::support::seed::derive(seed, row);
        let (size, colour) = (draw % 100, ["red", "green", "blue"][(draw / 100 % 3) as usize]);
        let weight = if draw.is_multiple_of(7) { String::new() } else { (draw % 13).to_string() };
        format!("{size}.5,{},{colour},{weight}\n", if size > 60 || colour == "red" { "007" } else { "100" })
    };
    format!("size,label,colour,weight\n{}", (0..150).map(row).collect::<String>())
}

pub(crate) fn dataset(text: &str) -> Dataset {
    Dataset::new(&Table::from_reader(text.as_bytes(), &ReadOptions::default()).unwrap(), &Default::default()).unwrap()
}

pub(crate) fn recipe(model: &str, params: Value) -> ModelRecipe {
    ModelRecipe::new(model, params.as_object().unwrap()).unwrap()
}

pub(crate) fn recipes() -> Vec<ModelRecipe> {
    vec![
        recipe("knn", json!({"k": 3, "scale": true})),
        recipe("logistic", json!({"scale": true})),
        recipe("forest", json!({"trees": 10})),
        recipe("extra-trees", json!({"trees": 10})),
        recipe("adaboost", json!({"rounds": 10})),
        recipe("gbdt", json!({"rounds": 20, "min_samples_leaf": 3})),
    ]
}

pub(crate) fn trained(text: &str, recipe: &ModelRecipe) -> TrainedModel {
    ModelArms::new(Arc::new(dataset(text)), PROTOCOL).unwrap().refit(recipe, usize::MAX, 1, &Stop::default()).unwrap()
}
