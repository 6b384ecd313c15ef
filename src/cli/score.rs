//! `tune score`.

use std::path::PathBuf;

use super::failure::Failure;
use super::flags::Format;
use super::input::{ColumnArgs, SpellingArgs, read_options};
use super::output::Console;
use crate::TrainedModel;
use crate::data::{Input, NewFile, Sought};
use crate::models::Metric;
use crate::report;
use crate::search::Observer;
use crate::store::document;
use crate::store::folder::RESULT_FILE;
use crate::store::result::RunResult;
use crate::support::text::printable;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  tune score run later.csv\n  tune score run later.csv --metric auc --format json")]
pub(super) struct ScoreArgs {
    /// The folder that --out wrote
    dir: PathBuf,
    /// Rows with their true values, or - for standard input. Columns are matched by name
    file: PathBuf,
    /// The column with the true values [default: training's target]
    #[arg(long, value_name = "COLUMN")]
    target: Option<String>,
    /// Weigh rows by this column
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
    /// The metric to put first [default: the one that the model was chosen by]
    #[arg(long)]
    metric: Option<Metric>,
    /// How the scores are printed
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    spelling: SpellingArgs,
}

pub(super) fn run(args: ScoreArgs, console: &mut Console) -> Result<(), Failure> {
    let model = TrainedModel::load(&args.dir)?;
    // What a model of version 0.1 does not say, the result beside it may.
    let aim = model.aim.as_ref().map(|aim| (aim.target.clone(), aim.metric)).or_else(|| {
        let result: RunResult = document::read(&args.dir.join(RESULT_FILE)).ok()?;
        Some((result.dataset?.target, result.options.problem.metric?))
    });
    let (own_target, own_metric) = aim.unzip();
    let suitable = Metric::all_for(model.task());
    let metric = args.metric.or(own_metric).unwrap_or(suitable[0]);
    if !suitable.contains(&metric) {
        let names = Vec::from_iter(suitable.iter().map(|metric| metric.name())).join(", ");
        return Err(Failure::input(format!(
            "--metric {}: this model's metrics are {names}; choose one",
            metric.name()
        )));
    }
    if let Some(name) = model.aim.as_ref().and_then(|aim| aim.custom_metric.as_deref()) {
        let name = printable(name);
        console.note(&format!("The model was chosen by {name}, which only the program that made it can work out."));
    }

    let target = args.target.as_deref().map(|name| Sought::Named { name, flag: "--target" });
    let mut sought = vec![target.unwrap_or(Sought::Target(own_target.as_deref()))];
    sought.extend(args.weight.as_deref().map(|name| Sought::Named { name, flag: "--weight" }));
    let options = read_options(args.spelling, ColumnArgs::default());
    let scored = model.score(&NewFile::new(&model.schema, Input::open(&args.file)?, &options, &sought)?)?;
    scored.warnings.iter().for_each(|warning| console.warn(warning));
    console.print(&match args.format {
        Format::Text => report::score::text(&scored, metric),
        Format::Json => report::score::json(&scored, metric),
        Format::Csv => report::score::csv(&scored),
    })
}
