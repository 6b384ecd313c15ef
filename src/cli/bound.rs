//! `tune bound`.

use std::path::PathBuf;
use std::time::Duration;

use super::compare::USUAL_ROUNDS;
use super::failure::Failure;
use super::flags::{Format, parse_duration, parse_fraction, parse_positive};
use super::output::Console;
use crate::arms::recorded::Recorded;
use crate::arms::synthetic::Config;
use crate::data::Source;
use crate::report::study;
use crate::search::Observer;
use crate::store::document::to_json;
use crate::study::bound::{self, Bounds};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  tune bound --config configs/example-instance.toml\n  tune bound --table madelon.csv --budget 80s --failure 0.01"
)]
pub(super) struct BoundArgs {
    /// Synthetic set-ups, as for `tune simulate`
    #[arg(long, value_name = "paper|two-arm|FILE", required_unless_present = "table", conflicts_with_all = ["table", "budget", "rounds", "maximize"])]
    config: Option<String>,
    /// The output of `tune record`
    #[arg(long, value_name = "FILE")]
    table: Option<PathBuf>,
    /// Seconds of pulls, for a table
    #[arg(long, value_name = "TIME", value_parser = parse_duration, conflicts_with = "rounds")]
    budget: Option<Duration>,
    /// The same as a multiple of the cost of pulling every arm once [default: 6]
    #[arg(long, value_name = "R", value_parser = parse_positive)]
    rounds: Option<f64>,
    /// The table's scores are better when higher
    #[arg(long)]
    maximize: bool,
    /// Work out the budget that guarantees this failure rate
    #[arg(long, value_name = "P", default_value = "0.05", value_parser = parse_fraction)]
    failure: f64,
    /// How the result is printed
    #[arg(long, default_value = "text")]
    format: Format,
}

pub(super) fn run(args: BoundArgs, console: &mut Console) -> Result<(), Failure> {
    let instances = if let Some(path) = &args.table {
        let table = Source::open(path).and_then(Recorded::read).map_err(Failure::input)?;
        table.warnings.iter().for_each(|warning| console.warn(warning));
        let budget = args
            .budget
            .map_or(args.rounds.unwrap_or(USUAL_ROUNDS) * table.round_seconds(), |budget| budget.as_secs_f64());
        bound::of_table(&path.to_string_lossy(), &table, args.maximize, budget, args.failure)
            .map(|analysis| vec![analysis])
    } else {
        let config = Config::load(&args.config.unwrap_or_default()).map_err(Failure::input)?;
        config.instances.iter().map(|instance| bound::of_instance(instance, args.failure)).collect()
    };
    let bounds =
        Bounds { format: 1, kind: "bound", failure: args.failure, instances: instances.map_err(Failure::input)? };
    console.print(&match args.format {
        Format::Text => study::bound::text(&bounds),
        Format::Json => to_json(&bounds),
        Format::Csv => study::bound::csv(&bounds),
    })
}
