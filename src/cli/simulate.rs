//! `tune simulate`.

use super::failure::Failure;
use super::flags::{Format, jobs_or_all_cores, parse_jobs};
use super::output::Console;
use super::signals;
use super::study::{TrialArgs, conduct};
use crate::arms::synthetic::Config;
use crate::bandit::StrategyKind::{self, AtLucb, Dsh, ShRr, Ucb, Uniform};
use crate::report::study;
use crate::search::Clock;
use crate::store::document::to_json;
use crate::study::simulate::simulate;

const PAPER_STRATEGIES: [StrategyKind; 5] = [ShRr, AtLucb, Ucb, Uniform, Dsh];

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  tune simulate --trials 1000 --plot synthetic.svg
  tune simulate --config two-arm --trials 100000
  tune simulate --config mine.toml --strategies sh-rr,race --format text")]
pub(super) struct SimulateArgs {
    /// The set-ups
    #[arg(long, value_name = "paper|two-arm|FILE", default_value = "paper")]
    config: String,
    /// Decides every draw
    #[arg(long, default_value = "0")]
    seed: u64,
    /// Threads; the result is the same for any number [default: every core]
    #[arg(long, short, value_name = "N", value_parser = parse_jobs)]
    jobs: Option<usize>,
    /// How the result is printed
    #[arg(long, default_value = "csv")]
    format: Format,
    #[command(flatten)]
    trials: TrialArgs,
}

pub(super) fn run(args: SimulateArgs, clock: &Clock, console: &mut Console) -> Result<(), Failure> {
    signals::catch();
    let Config { instances, strategies } = Config::load(&args.config).map_err(Failure::input)?;
    let strategies = args
        .trials
        .strategies_or(strategies.as_deref().filter(|listed| !listed.is_empty()).unwrap_or(&PAPER_STRATEGIES));
    let (design, batches) = (args.trials.design(1000, args.seed), instances.len() * strategies.len());
    let simulation = conduct(design, batches, jobs_or_all_cores(args.jobs), clock, console, move |design| {
        simulate(&instances, &strategies, design)
    })?;
    let printed = console.print(&match args.format {
        Format::Text => study::simulate_text(&simulation),
        Format::Json => to_json(&simulation),
        Format::Csv => study::simulate_csv(&simulation),
    });
    printed.and(args.trials.plot(|| study::plot::simulate(&simulation)))
}
