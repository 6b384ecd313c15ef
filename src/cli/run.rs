//! `tune run`.

use std::path::PathBuf;
use std::time::Duration;

use super::failure::Failure;
use super::flags::{self, BUDGET_ALIASES, parse_duration, parse_fraction, parse_limit, parse_margin, parse_rate};
use super::output::Console;
use super::problem::{ProblemArgs, WorkerArgs};
use super::signals;
use crate::bandit::StrategyKind;
use crate::report::{self, machine, text};
use crate::search::{Clock, Found, Observer};
use crate::space::Goals;
use crate::store::checkout::Checkout;
use crate::store::folder;
use crate::store::options::{RunOptions, SearchOptions};

pub(super) const EXAMPLES: &str = "Examples:
  tune churn.csv --target Churn --out run && tune predict run new.csv
  tune --dataset madelon --budget 80s
  tune churn.csv --target Churn --strategy race --confidence 0.95 --within 0.002
  tune --space prompts.toml --budget 10m --limit usd=5 --limit tokens=2e6";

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
    #[arg(long, aliases = BUDGET_ALIASES, value_name = "TIME", value_parser = parse_duration)]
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
    /// Save a weighted blend of several arms, instead of the winner alone
    #[arg(long)]
    ensemble: bool,
    /// Retire a command that clearly fails more often than this; 0 retires it at its first failure on a split that another arm passes [default: far more often than the other arms]
    #[arg(long, value_name = "SHARE", value_parser = parse_rate)]
    max_failure_rate: Option<f64>,
    /// Commands print {"step": 3, "score": 0.4} on the way to this step, and hopeless ones are stopped early
    #[arg(long, value_name = "N", value_parser = flags::parse_count)]
    max_steps: Option<usize>,
    /// Bound the winner's mean of a number: model_mb=1, predict_us=5, seconds=2, or any that commands report (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_parser = flags::parse_bound)]
    at_most: Vec<(String, f64)>,
    /// The same, from below (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_parser = flags::parse_bound)]
    at_least: Vec<(String, f64)>,
    /// Find the best score for every amount of this number, of which less is better
    #[arg(long, value_name = "NAME")]
    trade_off: Option<String>,
    /// First try the best arms of this earlier run, whose data or space may have differed
    #[arg(long, value_name = "DIR")]
    start_from: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
struct OutputArgs {
    /// How the result is printed; toml gives the winner as a space of one arm
    #[arg(long, default_value = "text")]
    format: RunFormat,
    /// List every arm and column, and not only the top ones
    #[arg(long)]
    all: bool,
    /// Save the model, the result, a report and a journal in this folder
    #[arg(long, alias = "output", value_name = "DIR")]
    out: Option<PathBuf>,
    /// Continue the run in --out; with a larger --budget or --limit, search on
    #[arg(long, requires = "out")]
    resume: bool,
    /// Save this arm of a finished run in place of its winner, without searching again: a row of the front, or an id
    #[arg(long, requires = "resume", value_name = "ARM")]
    save_arm: Option<String>,
    /// Replace the run in --out
    #[arg(long, requires = "out", conflicts_with = "resume")]
    force: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum RunFormat {
    Text,
    Json,
    Csv,
    Toml,
}

pub(super) fn run(args: RunArgs, clock: Clock, console: &mut Console) -> Result<(), Failure> {
    signals::catch();
    let RunArgs { search, output, workers, problem } = args;
    let earlier = match &output.out {
        Some(path) if output.resume => folder::stored_options(path)?,
        _ => None,
    };
    let start_from = search.start_from.clone();
    let options = options(problem, search, workers.jobs(), earlier)?;
    let mut search = workers.search(options, flags::command_line(), clock);
    if let Some(path) = start_from {
        search = search.start_from(path);
    }
    if let Some(path) = &output.out {
        search = search.out(path).resume(output.resume).force(output.force).refit(true);
    }
    if let Some(arm) = &output.save_arm {
        search = search.save_arm(arm);
    }
    let found = search.on_progress(|progress| console.hear(progress)).run()?;
    deliver(&found, &output, console)?;
    Failure::if_interrupted()?;
    if found.meets_bounds() { Ok(()) } else { Err(Failure::out_of_bounds()) }
}

/// Each output gets its chance, whatever happened to the one before.
fn deliver(found: &Found, output: &OutputArgs, console: &mut Console) -> Result<(), Failure> {
    let result = &found.result;
    let reported = found.write_report();
    let saved_in = found.folder.as_deref().filter(|_| reported.is_ok());
    console.print(&match output.format {
        RunFormat::Text => report::run::text(result, saved_in, output.all),
        RunFormat::Json => found.to_json(),
        RunFormat::Csv => machine::run_csv(result),
        RunFormat::Toml => found.best_space().into(),
    })?;
    found.save_error().map_or(Ok(()), Err)?;
    if !found.is_earlier {
        reported?;
    }
    if let Some(Err(_)) = found.model {
        return Err(Failure::input("no model was saved; --resume tries again"));
    }
    if saved_in.is_some() && !matches!(output.format, RunFormat::Text) {
        console.note(&text::finish(&report::run::next_steps(result, saved_in)));
    }
    Ok(())
}

/// A flag that is left out is taken from `earlier`, or else from its default.
fn options(
    problem: ProblemArgs,
    args: SearchArgs,
    jobs: usize,
    earlier: Option<RunOptions>,
) -> Result<RunOptions, Failure> {
    let mut problem = problem.options(earlier.as_ref().map(|earlier| &earlier.problem))?;
    problem.ensemble |= args.ensemble;
    problem.holdout = args.holdout.or(problem.holdout);
    let usual = earlier.unwrap_or_default().search;
    let search = SearchOptions {
        strategy: args.strategy.unwrap_or(usual.strategy),
        budget: args.budget.map(|budget| budget.as_secs_f64()).or(usual.budget),
        limits: usual.limits.into_iter().chain(flags::limits(&args.limit)?).collect(),
        confidence: args.confidence.or(usual.confidence),
        within: args.within.unwrap_or(usual.within),
        jobs,
        max_failure_rate: args.max_failure_rate.or(usual.max_failure_rate),
        max_steps: args.max_steps.map(|steps| steps as u64).or(usual.max_steps),
        first_guesses: usual.first_guesses,
        goals: Goals {
            at_most: usual.goals.at_most.into_iter().chain(flags::bounds("--at-most", &args.at_most)?).collect(),
            at_least: usual.goals.at_least.into_iter().chain(flags::bounds("--at-least", &args.at_least)?).collect(),
            trade_off: args.trade_off.or(usual.goals.trade_off),
        },
    };
    Ok(RunOptions { problem, search, directory: Checkout::here().directory() })
}
