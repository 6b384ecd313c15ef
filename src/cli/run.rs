//! `tune run`.

use std::path::PathBuf;
use std::time::Duration;

use super::flags::{self, Format, parse_duration, parse_fraction, parse_limit, parse_margin};
use super::problem::{ProblemArgs, WorkerArgs};
use super::{Console, Failure};
use crate::bandit::StrategyKind;
use crate::data::Builtin;
use crate::experiment::Observer;
use crate::experiment::checkout::Checkout;
use crate::experiment::folder::{Folder, REPORT_FILE, RESULT_FILE};
use crate::experiment::options::RunOptions;
use crate::experiment::run::{self, Header, Outcome, Request};
use crate::report::{html, machine, text};
use crate::search::{Clock, SearchOptions};

pub(super) const EXAMPLES: &str = "Examples:
  tune --dataset madelon --budget 80s
  tune --dataset churn.csv --target Churn --out run && tune predict run new.csv
  tune --dataset churn.csv --target Churn --strategy race --confidence 0.95 --within 0.002
  tune --space prompts.toml --budget 10m --limit usd=5 --limit tokens=2e6";

/// For a file, or a space of commands.
const USUAL_BUDGET: f64 = 30.0;

#[derive(Debug, clap::Args)]
pub(super) struct RunArgs {
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    workers: WorkerArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Search")]
struct SearchArgs {
    /// Wall-clock time from start to exit, such as 500ms, 80s or 1h30m [default: the paper's for a built-in dataset, else 30s; none with --limit]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    budget: Option<Duration>,
    /// A further resource: pulls=500, cpu=30s, or any that commands report (repeatable)
    #[arg(long, value_name = "NAME=AMOUNT", value_parser = parse_limit)]
    limit: Vec<(String, f64)>,
    /// How pulls are shared out [default: sh-rr]
    #[arg(long)]
    strategy: Option<StrategyKind>,
    /// Stop as soon as the winner is the best with this probability, such as 0.95
    #[arg(long, value_name = "P", value_parser = parse_fraction)]
    confidence: Option<f64>,
    /// Count an arm this close to the best as the best [default: 0]
    #[arg(long, value_name = "SCORE", value_parser = parse_margin)]
    within: Option<f64>,
    /// Keep this share of rows from the search, and score the winner on them
    #[arg(long, value_name = "SHARE", value_parser = parse_fraction)]
    holdout: Option<f64>,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
struct OutputArgs {
    /// How the result is printed
    #[arg(long, default_value = "text")]
    format: Format,
    /// Save the model, the result, a report and a journal in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Continue the run in --out
    #[arg(long, requires = "out")]
    resume: bool,
}

pub(super) fn run(args: RunArgs, clock: Clock, console: &mut Console) -> Result<(), Failure> {
    clock.catch_signals();
    let RunArgs { search, output, workers, problem } = args;
    let (mut folder, earlier) = match &output.out {
        None => (None, None),
        Some(path) if output.resume => {
            Folder::reclaim::<Header>(path).map(|(folder, earlier)| (Some(folder), earlier)).map_err(Failure::input)?
        }
        Some(path) => (Some(Folder::claim(path).map_err(Failure::input)?), None),
    };
    let options = options(problem, search, workers.jobs(), earlier.as_ref().map(|earlier| &earlier.header.options))?;
    let request = Request {
        options,
        workers: workers.jobs(),
        cluster: workers.cluster.as_deref(),
        command: flags::command_line(),
        folder: folder.as_mut(),
        earlier,
    };
    let Outcome { result, signal, unsaved } = run::run(request, clock, console)?;

    // Each output gets its chance, whatever happened to the one before.
    let json = machine::json(&result);
    let stored = folder.as_ref().map_or(Ok(()), |folder| {
        folder.write(RESULT_FILE, &json).and(folder.write(REPORT_FILE, &html::run_page(&result)))
    });
    let printed = console.print(&match output.format {
        Format::Text => text::run(&result),
        Format::Json => json,
        Format::Csv => machine::run_csv(&result),
    });
    printed.and(stored.map_err(Failure::input)).and(unsaved.map_or(Ok(()), |cause| Err(Failure::input(cause))))?;
    if let Some(path) = folder.as_ref().map(Folder::path) {
        let model = result.model_rows.map(|_| format!(" Predict with: tune predict {} FILE", path.display()));
        console.note(&format!("The report is {}.{}", path.join(REPORT_FILE).display(), model.unwrap_or_default()));
    }
    signal.map_or(Ok(()), |signal| Err(Failure::interrupted(signal)))
}

fn options(
    problem: ProblemArgs,
    args: SearchArgs,
    jobs: usize,
    earlier: Option<&RunOptions>,
) -> Result<RunOptions, Failure> {
    let mut problem = problem.options(earlier.map(|earlier| &earlier.problem))?;
    problem.holdout = args.holdout.or(problem.holdout);
    let earlier = earlier.map(|earlier| &earlier.search);
    let mut limits = flags::limits(&args.limit)?;
    if let Some(earlier) = earlier.filter(|_| limits.is_empty()) {
        limits = earlier.limits.clone();
    }
    let usual_budget =
        problem.dataset.as_deref().and_then(Builtin::named).map_or(USUAL_BUDGET, |builtin| builtin.budget);
    let search = SearchOptions {
        strategy: args.strategy.or(earlier.map(|earlier| earlier.strategy)).unwrap_or_default(),
        budget: args
            .budget
            .map(|budget| budget.as_secs_f64())
            .or_else(|| earlier?.budget)
            .or(limits.is_empty().then_some(usual_budget)),
        limits,
        confidence: args.confidence.or_else(|| earlier?.confidence),
        within: args.within.or(earlier.map(|earlier| earlier.within)).unwrap_or(0.0),
        jobs,
    };
    Ok(RunOptions { problem, search, directory: Checkout::here().directory() })
}
