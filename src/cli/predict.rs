//! `tune predict`.

use std::path::PathBuf;

use super::failure::Failure;
use super::flags::{Format, parse_fraction};
use super::input::{ColumnArgs, SpellingArgs, read_options};
use super::output::Console;
use crate::TrainedModel;
use crate::data::{Source, Task};
use crate::report::machine;
use crate::search::Observer;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  tune predict run new.csv\n  tune predict run - --probabilities < new.csv\n  tune predict run houses.csv --interval 0.9"
)]
pub(super) struct PredictArgs {
    /// The folder that --out wrote
    dir: PathBuf,
    /// The rows to predict, or - for standard input. Columns are matched by name
    file: PathBuf,
    /// Add a column p_CLASS for each class
    #[arg(long)]
    probabilities: bool,
    /// For numbers: add columns lower and upper, which hold this share of true values between them
    #[arg(long, value_name = "SHARE", value_parser = parse_fraction)]
    interval: Option<f64>,
    /// text is the same as csv
    #[arg(long, default_value = "csv")]
    format: Format,
    #[command(flatten)]
    spelling: SpellingArgs,
}

pub(super) fn run(args: PredictArgs, console: &mut Console) -> Result<(), Failure> {
    let model = TrainedModel::load(&args.dir).map_err(Failure::input)?;
    if args.probabilities && model.task() == Task::Regression {
        return Err(Failure::input(
            "--probabilities is for classes, and this model predicts numbers; try --interval 0.9",
        ));
    }
    let options = read_options(args.spelling, ColumnArgs::default());
    let predictions =
        Source::open(&args.file).and_then(|source| model.predict_text(source, &options)).map_err(Failure::input)?;
    predictions.warnings().iter().for_each(|warning| console.warn(warning));
    let classes = args.probabilities.then(|| model.classes());
    let intervals = args.interval.map(|coverage| model.intervals(&predictions, coverage)).transpose()?;
    console.print(&match (model.task(), args.format) {
        (Task::Classification, Format::Json) => machine::predictions_json(&predictions, classes),
        (Task::Classification, _) => machine::predictions_csv(&predictions, classes),
        (Task::Regression, Format::Json) => machine::numbers_json(&predictions, intervals.as_deref()),
        (Task::Regression, _) => machine::numbers_csv(predictions.numbers(), intervals.as_deref()),
    })
}
