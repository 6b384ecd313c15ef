//! `tune check`.

use std::path::PathBuf;

use super::failure::Failure;
use super::flags::parse_margin;
use super::output::Console;
use super::problem::WorkerArgs;
use super::signals;
use crate::arms::toml_file::space_name;
use crate::data::Edition;
use crate::report;
use crate::search::{Clock, Observer};
use crate::space::Space;
use crate::store::checkout::find_directory;
use crate::store::document::{self, to_json};
use crate::store::result::{RunResult, StopReason};
use crate::store::write_atomically;
use crate::study::check;
use crate::support::text::shell_path;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  tune --dataset churn.csv --target Churn --space compact --limit pulls=400 --format json > baseline.json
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
    /// How the verdict is printed; markdown suits a pull request
    #[arg(long, default_value = "text")]
    format: CheckFormat,
    #[command(flatten)]
    workers: WorkerArgs,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum CheckFormat {
    Text,
    Json,
    Csv,
    #[value(alias = "md")]
    Markdown,
}

pub(super) fn run(args: CheckArgs, clock: Clock, console: &mut Console) -> Result<(), Failure> {
    signals::catch();
    let mut baseline: RunResult = document::read(&args.baseline)?;
    // A search is to be compared with a search, and not with an arm that the user preferred.
    if let Some(winner) = baseline.search_winner.as_deref().and_then(|id| baseline.arm(id)) {
        baseline.best = winner.clone();
    }
    let baseline_path = std::path::absolute(&args.baseline).map_err(Failure::input)?;
    if args.update {
        let problem = &mut baseline.options.problem;
        problem.space = space_name(&problem.space, problem.edition).into();
        problem.edition = Edition::default();
    } else if baseline.options.problem.edition != Edition::default() && baseline.dataset.is_some() {
        console.note(
            "The baseline is from an earlier release, so its way of reading and encoding is used; --update moves on.",
        );
    }
    let mut options = check::options_to_repeat(&baseline);
    if let Some(dataset) = &args.dataset {
        let dataset =
            if dataset.exists() { std::path::absolute(dataset).map_err(Failure::input)? } else { dataset.clone() };
        options.problem.dataset = Some(dataset.to_string_lossy().into());
    }
    let dataset = options.problem.dataset.as_deref().filter(|name| *name != "-" && options.problem.builtin().is_none());
    let files: Vec<&str> = dataset
        .into_iter()
        .chain(Some(options.problem.space.as_str()).filter(|name| !name.is_empty() && !Space::is_built_in(name)))
        .collect();
    // If the files are nowhere, reading them will say which is missing.
    if let Some(directory) = find_directory(&baseline_path, &options.directory, &files) {
        std::env::set_current_dir(directory).map_err(Failure::input)?;
    }

    let search = args.workers.search(options, baseline.command.clone(), clock);
    let mut fresh = search.on_progress(|progress| console.hear(progress)).run()?.result;
    Failure::if_interrupted()?;
    if matches!(fresh.stop, StopReason::ClusterLost | StopReason::Outage) {
        return Err(Failure::input(
            "a lost cluster or an outage cut the search short, so there is no verdict; run the check again",
        ));
    }
    let check = check::compare(&baseline, &fresh, args.tolerance);
    check.warnings[fresh.warnings.len()..].iter().for_each(|warning| console.warn(warning));
    console.print(&match args.format {
        CheckFormat::Markdown => report::check::markdown(&check, args.update),
        CheckFormat::Text => report::check::text(&check, args.update),
        CheckFormat::Json => to_json(&check),
        CheckFormat::Csv => report::check::csv(&check),
    })?;
    if args.update {
        fresh.options = baseline.options;
        let unwritable = |error| {
            Failure::input(format!("cannot write {}: {error}; the old baseline stands", args.baseline.display()))
        };
        write_atomically(&baseline_path, to_json(&fresh).as_bytes()).map_err(unwritable)?;
        console.note(&format!("Updated {}.", shell_path(&args.baseline)));
    }
    if check.passed || args.update { Ok(()) } else { Err(Failure::regression()) }
}
