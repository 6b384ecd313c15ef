//! `tune predict`.

use std::borrow::Cow;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use super::failure::Failure;
use super::flags::{Format, parse_fraction};
use super::input::{ColumnArgs, SpellingArgs, read_options};
use super::output::Console;
use crate::TrainedModel;
use crate::data::{Input, NewBatch, NewFile, Sought, Task};
use crate::report::predictions::{Csv, Json, Output, Sheet};
use crate::search::Observer;
use crate::store::copy_atomically;
use crate::store::model::MODEL_FILE;
use crate::support::text::{self, shell_path};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  tune predict run new.csv --id customer --out predictions.csv\n  tune predict run - --probabilities < new.csv\n  tune predict run houses.csv --interval 0.9"
)]
pub(super) struct PredictArgs {
    /// The folder that --out wrote
    dir: PathBuf,
    /// The rows to predict, or - for standard input. Columns are matched by name
    file: PathBuf,
    /// Put this column of the file before the predictions (repeatable)
    #[arg(long, value_name = "COLUMN")]
    id: Vec<String>,
    /// Add a column p_CLASS for each class
    #[arg(long)]
    probabilities: bool,
    /// For numbers: add columns lower and upper, which hold this share of true values between them
    #[arg(long, value_name = "SHARE", value_parser = parse_fraction)]
    interval: Option<f64>,
    /// Write to this file instead of standard output
    #[arg(long, short, alias = "output", value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write labels and ids such as -ve exactly, for a program. Otherwise a leading ' keeps a spreadsheet from running them
    #[arg(long)]
    exact: bool,
    /// text is the same as csv [default: csv, or json if --out ends in .json]
    #[arg(long)]
    format: Option<Format>,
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
    let format = args.format.map_or_else(|| args.out.as_deref().map_or(Ok(Format::Csv), format_of), Ok)?;
    if let Some(out) = &args.out {
        ensure_it_is_no_input(out, &[&args.file, &args.dir, &args.dir.join(MODEL_FILE)])?;
    }
    let options = read_options(args.spelling, ColumnArgs::default());
    let sought: Vec<_> = args.id.iter().map(|name| Sought::Id(name)).collect();
    let file = NewFile::new(&model.schema, Input::open(&args.file)?, &options, &sought)?;

    let is_for_a_terminal = args.out.is_none() && std::io::stdout().is_terminal();
    let mut output: Box<dyn Output> = match format {
        Format::Json => Box::new(Json::default()),
        _ if args.exact && is_for_a_terminal => Box::new(Csv::new(text::printable)),
        _ if args.exact => Box::new(Csv::new(|cell| cell.into())),
        _ => Box::new(Csv::new(guarded)),
    };
    let no_room = |error| {
        Failure::input(format!("cannot keep the output in a temporary file: {error}; set TMPDIR to a folder with room"))
    };
    let first_guarded = |cells: &[String]| cells.iter().find(|cell| guarded(cell) != **cell).cloned();
    // The first label, and the first cell of each id, that is not written as it is.
    let mut changed = vec![None; 1 + sought.len()];
    changed[0] = first_guarded(model.classes());
    let mut rows = 0;
    let warnings = file.for_each_batch(model.classes().len(), |NewBatch { features, beside }| {
        rows += beside.rows();
        let predictions = model.predict_features(&features, beside.rows());
        let sheet = Sheet {
            predictions: &predictions,
            ids: beside.names().into_iter().enumerate().map(|(place, name)| (name, beside.cells(place))).collect(),
            classes: args.probabilities.then(|| model.classes()),
            intervals: args.interval.map(|coverage| model.intervals(&predictions, coverage)).transpose()?,
        };
        for (changed, (_, cells)) in changed[1..].iter_mut().zip(&sheet.ids) {
            *changed = changed.take().or_else(|| first_guarded(cells));
        }
        output.add(&sheet).map_err(no_room)
    })?;
    warnings.iter().for_each(|warning| console.warn(warning));
    if let Some(changed) = changed.iter().flatten().next().filter(|_| !args.exact && !matches!(format, Format::Json)) {
        let safe = guarded(changed);
        console.note(&format!("{changed:?} is written as {safe}, to stay text in a spreadsheet; --exact leaves it."));
    }

    let written = output.finish(&warnings).map_err(no_room)?;
    let Some(out) = &args.out else { return console.copy(written) };
    copy_atomically(out, written)
        .map_err(|error| Failure::input(format!("cannot write {}: {error}; choose another --out", shell_path(out))))?;
    console.note(&format!("Wrote {rows} rows to {}.", shell_path(out)));
    Ok(())
}

/// The cell as it stays text in a spreadsheet and on a terminal.
fn guarded(cell: &str) -> Cow<'_, str> {
    text::cell(cell).into()
}

fn format_of(out: &Path) -> Result<Format, Failure> {
    match out.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "json" => Ok(Format::Json),
        ending @ ("xlsx" | "xls" | "ods" | "parquet" | "gz" | "tsv") => {
            Err(Failure::input(format!("--out writes CSV or JSON, and not .{ending}; end the name in .csv or .json")))
        }
        _ => Ok(Format::Csv),
    }
}

fn ensure_it_is_no_input(out: &Path, inputs: &[&Path]) -> Result<(), Failure> {
    let Ok(real) = out.canonicalize() else { return Ok(()) };
    if real.is_file() && inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real)) {
        return Err(Failure::input(format!(
            "--out would replace {}, which is an input; name another file",
            shell_path(out)
        )));
    }
    Ok(())
}
