//! `tune check`.

use std::path::PathBuf;

use super::flags::{Format, parse_margin};
use super::problem::WorkerArgs;
use super::{Console, Failure};
use crate::arms::space::Space;
use crate::data::{Builtin, write_atomically};
use crate::experiment::checkout::find_directory;
use crate::experiment::result::{RunResult, StopReason};
use crate::experiment::run::{self, Request};
use crate::experiment::{Observer, check, stored};
use crate::report::{self, machine};
use crate::search::Clock;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  tune --dataset churn.csv --target Churn --limit pulls=400 --format json > baseline.json
  tune check baseline.json --tolerance 0.005
  tune check baseline.json --update")]
pub(super) struct CheckArgs {
    /// Any result in JSON
    baseline: PathBuf,
    /// How much worse than noise is still a pass, in the metric's units
    #[arg(long, value_name = "SCORE", default_value = "0", value_parser = parse_margin)]
    tolerance: f64,
    /// Replace the baseline with the new result, and exit 0
    #[arg(long)]
    update: bool,
    /// Check this file instead of the baseline's
    #[arg(long, value_name = "FILE")]
    dataset: Option<PathBuf>,
    /// How the verdict is printed
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    workers: WorkerArgs,
}

pub(super) fn run(args: CheckArgs, clock: Clock, console: &mut Console) -> Result<(), Failure> {
    clock.catch_signals();
    let baseline: RunResult = stored::read(&args.baseline)?;
    let baseline_path = std::path::absolute(&args.baseline).map_err(Failure::input)?;
    let mut options = check::options_to_repeat(&baseline);
    if let Some(dataset) = &args.dataset {
        let dataset =
            if dataset.exists() { std::path::absolute(dataset).map_err(Failure::input)? } else { dataset.clone() };
        options.problem.dataset = Some(dataset.to_string_lossy().into());
    }
    let dataset = options.problem.dataset.as_deref().filter(|name| *name != "-" && Builtin::named(name).is_none());
    let files: Vec<&str> = dataset
        .into_iter()
        .chain(Some(options.problem.space.as_str()).filter(|name| !Space::is_built_in(name)))
        .collect();
    // If the files are nowhere, reading them will say which is missing.
    if let Some(directory) = find_directory(&baseline_path, &options.directory, &files) {
        std::env::set_current_dir(directory).map_err(Failure::input)?;
    }

    let (workers, cluster) = (args.workers.jobs(), args.workers.cluster.as_deref());
    let request = Request { options, workers, cluster, command: baseline.command.clone(), folder: None, earlier: None };
    let outcome = run::run(request, clock, console)?;
    if let Some(signal) = outcome.signal {
        return Err(Failure::interrupted(signal));
    }
    let mut fresh = outcome.result;
    if fresh.stop == StopReason::ClusterLost {
        return Err(Failure::input(
            "the cluster was lost before the search ended, so there is no verdict; run the check again",
        ));
    }
    let check = check::compare(&baseline, &fresh, args.tolerance);
    check.warnings[fresh.warnings.len()..].iter().for_each(|warning| console.warn(warning));
    console.print(&match args.format {
        Format::Text => report::check::text(&check, args.update),
        Format::Json => machine::json(&check),
        Format::Csv => report::check::csv(&check),
    })?;
    if args.update {
        fresh.options = baseline.options;
        let unwritable = |error| {
            Failure::input(format!("cannot write {}: {error}; the old baseline stands", args.baseline.display()))
        };
        write_atomically(&baseline_path, machine::json(&fresh).as_bytes()).map_err(unwritable)?;
        console.note(&format!("Updated {}.", args.baseline.display()));
    }
    if check.passed || args.update { Ok(()) } else { Err(Failure::regression()) }
}
