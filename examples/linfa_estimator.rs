//! This crate's estimators in plain linfa code: `cargo run --example linfa_estimator`.

use std::error::Error;

use linfa::prelude::*;
use ndarray::{Array2, array};
use shrr::models::{ForestParams, KnnParams, LogisticParams};

fn main() -> Result<(), Box<dyn Error>> {
    // Points spread evenly over a square, labelled by whether they fall in a disc.
    let steps = [0.754_877_666, 0.569_840_291];
    let points = Array2::from_shape_fn((600, 2), |(row, axis)| (row as f64 * steps[axis]).fract() * 2.0 - 1.0);
    let labels = points.outer_iter().map(|point| if point.dot(&point) < 0.6 { "inside" } else { "outside" }).collect();
    let (train, test) = Dataset::new(points, labels).split_with_ratio(0.7);

    let models = [
        ("logistic", LogisticParams::new().c(10.0).fit(&train)?),
        ("knn", KnnParams::new().k(7).fit(&train)?),
        ("forest", ForestParams::new().trees(50).seed(1).fit(&train)?),
    ];
    for (name, model) in &models {
        let accuracy = model.predict(&test).confusion_matrix(&test)?.accuracy();
        let near_edge = model.predict_probabilities(&array![[0.5, 0.55]])?;
        println!(
            "{name}: accuracy {accuracy:.2}; P({}) at (0.5, 0.55) is {:.2}",
            model.classes()[0],
            near_edge[[0, 0]]
        );
    }
    Ok(())
}
