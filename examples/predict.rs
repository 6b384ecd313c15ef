//! Predict a table with a model that `tune --out DIR` saved.
//!
//! `cargo run --example predict -- DIR FILE`

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, file] = &arguments[..] else {
        return Err("usage: predict DIR FILE".into());
    };
    let model = shrr::TrainedModel::load(folder)?;
    let predictions = model.predict_file(file)?;
    for (label, probabilities) in predictions.labels().zip(predictions.probabilities().rows()) {
        println!("{label:?} with probability {:.2}", probabilities.iter().copied().fold(0.0, f64::max));
    }
    Ok(())
}
