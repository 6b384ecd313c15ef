//! The `tune` command: flags, then validated options, then one library call, then output.

mod against_random;
mod bound;
mod check;
mod compare;
mod completions;
mod datasets;
mod failure;
mod flags;
mod input;
mod output;
mod predict;
mod problem;
mod record;
mod report;
mod run;
mod score;
mod signals;
mod simulate;
mod study;
mod worker;

use std::path::Path;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

use crate::data::Builtin;
use crate::search::Clock;
use crate::support::panics;
use crate::support::text::closest;
use output::Console;

/// Pick the best model and hyperparameters for a table, within a hard budget
#[derive(Debug, Parser)]
#[command(name = "tune", version, args_conflicts_with_subcommands = true, arg_required_else_help = true, after_help = run::EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// Print results and errors only
    #[arg(long, short, global = true, help_heading = "Output")]
    quiet: bool,
    #[command(flatten)]
    run: run::RunArgs,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Search for the best model (the default command)
    #[command(after_help = run::EXAMPLES)]
    Run(run::RunArgs),
    /// Predict the rows of a table with a saved model
    Predict(predict::PredictArgs),
    /// Score a saved model on labelled rows
    Score(score::ScoreArgs),
    /// Pull every arm on the same splits, and print the table
    Record(record::RecordArgs),
    /// Measure how often each strategy names a wrong arm on your data
    Compare(compare::CompareArgs),
    /// Measure the same on synthetic arms, by default the paper's
    Simulate(simulate::SimulateArgs),
    /// Work out the paper's bounds on the failure rate
    Bound(bound::BoundArgs),
    /// Run a stored search again, and fail if the best model got worse
    Check(check::CheckArgs),
    /// Write the HTML report of a result
    Report(report::ReportArgs),
    /// List the built-in datasets
    Datasets(datasets::DatasetsArgs),
    /// Serve pulls for a Dask cluster; --cluster starts this by itself
    Worker(worker::ServeArgs),
    /// Print a shell's completion script
    Completions(completions::CompletionsArgs),
}

/// Runs the command line and exits, without waiting for any fit that was left behind.
pub fn main() -> ! {
    main_with(std::env::args_os().collect())
}

/// As [`main`], for a command line other than the process's own.
pub fn main_with(arguments: Vec<std::ffi::OsString>) -> ! {
    let clock = Clock::start(signals::cancel_token());
    keep_caught_panics_quiet();
    let arguments = quiet_last(flags::ARGUMENTS.get_or_init(|| arguments).clone());
    if let Some(hint) = misspelled_command(&arguments) {
        Cli::command().error(ErrorKind::InvalidSubcommand, hint).exit();
    }
    let cli = Cli::parse_from(arguments);
    let mut console = Console::new(cli.quiet);
    let console = &mut console;
    let outcome = match cli.command.unwrap_or(Command::Run(cli.run)) {
        Command::Run(args) => run::run(args, clock, console),
        Command::Predict(args) => predict::run(args, console),
        Command::Score(args) => score::run(args, console),
        Command::Record(args) => record::run(args, clock, console),
        Command::Compare(args) => compare::run(args, clock, console),
        Command::Simulate(args) => simulate::run(args, &clock, console),
        Command::Bound(args) => bound::run(args, console),
        Command::Check(args) => check::run(args, clock, console),
        Command::Report(args) => report::run(args, console),
        Command::Datasets(args) => datasets::run(args, console),
        Command::Worker(args) => {
            worker::run(&args);
            Ok(())
        }
        Command::Completions(args) => completions::run(args, Cli::command(), console),
    };
    let failure = outcome.err();
    failure.iter().flat_map(|failure| &failure.message).for_each(|message| console.error(message));
    std::process::exit(failure.map_or(0, |failure| failure.status))
}

/// A fit's panic belongs in the result, not on stderr.
fn keep_caught_panics_quiet() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panics::is_caught() {
            usual(panic);
        }
    }));
}

/// A first word that is no command is taken for a file, which a slip in typing a command should not be.
fn misspelled_command(arguments: &[std::ffi::OsString]) -> Option<String> {
    let word = arguments.get(1)?.to_str().filter(|word| word.starts_with(char::is_alphabetic))?;
    let is_table = word.contains(['.', '/']) || Path::new(word).is_file() || Builtin::named(word).is_some();
    let cli = Cli::command();
    let commands = cli.get_subcommands().map(clap::Command::get_name).chain(["help"]);
    let meant = closest(word, commands).filter(|&meant| meant != word && !is_table)?;
    Some(format!("{word:?} is neither a command nor a file; did you mean `tune {meant}`?"))
}

/// clap takes any flag before a command to mean that there is no command, but `tune --quiet check ...` is natural.
fn quiet_last(mut arguments: Vec<std::ffi::OsString>) -> Vec<std::ffi::OsString> {
    if matches!(&arguments[..], [_, flag, command, ..] if (flag == "--quiet" || flag == "-q") && !command.as_encoded_bytes().starts_with(b"-"))
    {
        arguments.swap(1, 2);
    }
    arguments
}
