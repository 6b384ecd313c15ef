//! `tune record`.

use std::time::Duration;

use super::failure::Failure;
use super::flags::{BUDGET_ALIASES, Format, parse_count, parse_duration};
use super::output::Console;
use super::problem::{ProblemArgs, WorkerArgs};
use super::signals;
use crate::search::{Clock, Problem};
use crate::space::MOST_ARMS;
use crate::store::document::to_json;
use crate::study::record::record;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  tune record --dataset madelon --repeats 200 > madelon.csv\n  tune compare --table madelon.csv --rounds 6"
)]
pub(super) struct RecordArgs {
    /// Splits to pull every arm on
    #[arg(long, value_name = "N", default_value = "10", value_parser = parse_count)]
    repeats: usize,
    /// Stop after this long, with the splits that are complete
    #[arg(long, aliases = BUDGET_ALIASES, value_name = "TIME", value_parser = parse_duration)]
    budget: Option<Duration>,
    /// text is the same as csv
    #[arg(long, default_value = "csv")]
    format: Format,
    #[command(flatten)]
    workers: WorkerArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

pub(super) fn run(args: RecordArgs, mut clock: Clock, console: &mut Console) -> Result<(), Failure> {
    signals::catch();
    let budget = args.budget.map(|budget| budget.as_secs_f64());
    let problem =
        Problem::load(&args.problem.options_to_record()?, None, None, &mut clock, budget, |_, _| None, console)?;
    if problem.space().is_open() {
        return Err(Failure::input(format!(
            "{}: an open space has too many arms to record; give each range its steps, for at most {MOST_ARMS} arms",
            problem.options.space
        )));
    }
    let pool = problem.pool(args.workers.jobs(), args.workers.cluster.as_deref(), &clock, budget, console)?;
    let recording = record(&problem, &pool, args.repeats, budget, console);
    pool.arms.shut_down();
    let recording = recording?;
    console.print(&match args.format {
        Format::Json => to_json(
            &serde_json::json!({"format": 1, "kind": "record", "arms": recording.arms, "warnings": recording.warnings}),
        ),
        Format::Text | Format::Csv => recording.to_csv(),
    })?;
    Failure::if_interrupted()
}
