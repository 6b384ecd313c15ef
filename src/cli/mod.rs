//! The `tune` command: flags, then validated options, then one library call, then output.

mod bound;
mod compare;
mod failure;
mod flags;
mod output;
mod simulate;

use clap::{Parser, Subcommand};

use failure::Failure;
use output::Console;

#[derive(Debug, Parser)]
#[command(name = "tune", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print results and errors only
    #[arg(long, short, global = true)]
    quiet: bool,
}

// Each command's summary and examples sit on its `Args` struct, as `#[command(about, after_help)]`.
#[derive(Debug, Subcommand)]
enum Command {
    Compare(compare::CompareArgs),
    Simulate(simulate::SimulateArgs),
    Bound(bound::BoundArgs),
}

/// Runs the command line and exits.
pub fn main() -> ! {
    let cli = Cli::parse();
    let console = Console { quiet: cli.quiet };
    let outcome = match cli.command {
        Command::Compare(args) => compare::run(args, console),
        Command::Simulate(args) => simulate::run(args, console),
        Command::Bound(args) => bound::run(args, console),
    };
    let status = outcome.map_or_else(
        |failure| {
            failure.message.inspect(|message| console.error(message));
            failure.status
        },
        |()| 0,
    );
    std::process::exit(status)
}
