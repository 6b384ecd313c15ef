//! `tune predict`.

use std::path::PathBuf;

use super::failure::Failure;
use super::flags::Format;
use super::input::{ColumnArgs, SpellingArgs, read_options};
use super::output::Console;
use crate::TrainedModel;
use crate::data::Source;
use crate::report::machine;
use crate::search::Observer;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  tune predict run new.csv\n  tune predict run - --probabilities < new.csv")]
pub(super) struct PredictArgs {
    /// The folder that --out wrote
    dir: PathBuf,
    /// The rows to predict, or - for standard input. Columns are matched by name
    file: PathBuf,
    /// Add a column p_CLASS for each class
    #[arg(long)]
    probabilities: bool,
    /// text is the same as csv
    #[arg(long, default_value = "csv")]
    format: Format,
    #[command(flatten)]
    spelling: SpellingArgs,
}

pub(super) fn run(args: PredictArgs, console: &mut Console) -> Result<(), Failure> {
    let model = TrainedModel::load(&args.dir).map_err(Failure::input)?;
    let options = read_options(args.spelling, ColumnArgs::default());
    let predictions =
        Source::open(&args.file).and_then(|source| model.predict_text(source, &options)).map_err(Failure::input)?;
    predictions.warnings().iter().for_each(|warning| console.warn(warning));
    let classes = args.probabilities.then(|| model.classes());
    console.print(&match args.format {
        Format::Json => machine::predictions_json(&predictions, classes),
        Format::Text | Format::Csv => machine::predictions_csv(&predictions, classes),
    })
}
