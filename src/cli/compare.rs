//! `tune compare`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::against_random::{self, Terms};
use super::failure::Failure;
use super::flags::{self, BUDGET_ALIASES, Format, parse_count, parse_duration, parse_limit, parse_positive};
use super::output::Console;
use super::problem::{ProblemArgs, WorkerArgs};
use super::signals;
use super::study::{TrialArgs, conduct};
use crate::arms::puller::Arms;
use crate::arms::recorded::Recorded;
use crate::bandit::StrategyKind;
use crate::data::Source;
use crate::models::Metric;
use crate::report::{html, study};
use crate::search::{Clock, Observer, Problem, SearchError};
use crate::space::{ArmId, Space};
use crate::store::document::to_json;
use crate::store::folder::{Folder, REPORT_FILE, RESULT_FILE};
use crate::study::compare::Contest;
use crate::study::record::record;
use crate::support::text::cell;

/// About what the paper's budgets bought its authors.
pub(super) const USUAL_ROUNDS: f64 = 6.0;
const USUAL_REPEATS: usize = 500;
const TABLE_FILE: &str = "table.csv";

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  tune compare churn.csv --target Churn --rounds 6
  tune compare --table madelon.csv --rounds 2,4,8,16 --plot curve.svg
  tune compare --dataset handwritten --budget 1s --live --trials 20
  tune compare --space ranges.toml --limit pulls=100     an open search beside random search")]
pub(super) struct CompareArgs {
    /// Replay the output of `tune record`, instead of recording
    #[arg(long, value_name = "FILE", conflicts_with_all = ["file", "dataset", "space", "live", "cluster"])]
    table: Option<PathBuf>,
    /// Each trial's seconds of pulls; several give a curve
    #[arg(long, aliases = BUDGET_ALIASES, value_name = "TIME,...", value_delimiter = ',', value_parser = parse_duration, conflicts_with = "rounds")]
    budget: Vec<Duration>,
    /// The budget as a multiple of the cost of pulling every arm once [default: 6]
    #[arg(long, value_name = "R,...", value_delimiter = ',', value_parser = parse_positive)]
    rounds: Vec<f64>,
    /// A further limit on each trial: pulls, or a resource that commands report (repeatable)
    #[arg(long, value_name = "NAME=AMOUNT", value_parser = parse_limit)]
    limit: Vec<(String, f64)>,
    /// Splits to record, or on an open space to judge each winner on [default: 500; on an open space 20]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    repeats: Option<usize>,
    /// Record fewer splits if this time runs out
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = parse_duration)]
    record_time: Duration,
    /// Make real pulls in each trial; the recording only says which arm is best
    #[arg(long, conflicts_with = "cluster")]
    live: bool,
    /// How the result is printed
    #[arg(long, default_value = "text")]
    format: Format,
    /// Save the result, a report and the recorded table in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the run in --out
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    trials: TrialArgs,
    #[command(flatten)]
    workers: WorkerArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

pub(super) fn run(args: CompareArgs, mut clock: Clock, console: &mut Console) -> Result<(), Failure> {
    let limits = flags::limits(&args.limit)?;
    let folder = args.out.as_deref().map(|path| Folder::claim(path, args.force)).transpose()?;
    let (shared_splits, seed, jobs) =
        (!args.problem.independent_splits, args.problem.seed.unwrap_or(0), args.workers.jobs());
    let metric = args.problem.metric.or((!args.problem.maximize).then_some(Metric::LogLoss));
    let (mut higher_is_better, mut width) =
        (args.problem.maximize || metric.is_some_and(Metric::higher_is_better), metric.and_then(Metric::reward_width));

    let (mut problem, mut warnings, mut stored) = (None, Vec::new(), Ok(()));
    let source = if let Some(table) = &args.table {
        Source::open(table)
    } else {
        if args.problem.names_no_arms() {
            return Err(Failure::input("nothing to compare on; give a file, or pass --space or --table"));
        }
        signals::catch();
        let loaded = problem.insert(Problem::load(
            &args.problem.options_to_record()?,
            None,
            None,
            &mut clock,
            None,
            |_, _| None,
            console,
        )?);
        if loaded.space().is_open() {
            let needs_recording = !args.rounds.is_empty() || args.workers.cluster.is_some();
            let (budgets, trials, repeats, format) = (&args.budget[..], &args.trials, args.repeats, args.format);
            let terms = Terms { budgets, limits, repeats, trials, jobs, format, folder, needs_recording };
            return against_random::run(loaded, terms, &clock, console);
        }
        let repeats = args.repeats.unwrap_or(USUAL_REPEATS);
        (higher_is_better, width) = (loaded.higher_is_better(), loaded.reward_width());
        console.note(&format!(
            "Recording up to {} splits, for at most {} (--record-time).",
            repeats,
            humantime::format_duration(args.record_time)
        ));
        let pool = loaded.pool(jobs, args.workers.cluster.as_deref(), &clock, None, console)?;
        let recording = record(loaded, &pool, repeats, Some(clock.now() + args.record_time.as_secs_f64()), console);
        if !args.live || recording.is_err() || clock.is_cancelled() {
            pool.arms.shut_down();
        }
        let recording = recording?;
        let text = recording.to_csv();
        stored = folder.as_ref().map_or(Ok(()), |folder| folder.write(TABLE_FILE, &text));
        if clock.is_cancelled() {
            return Err(SearchError::Cancelled.into());
        }
        warnings = [loaded.warnings.clone(), recording.warnings].concat();
        Source::read("the recording", text.as_bytes())
    };
    let table = source.and_then(Recorded::read).map_err(Failure::input)?;
    signals::catch();

    let seconds = args
        .budget
        .iter()
        .map(Duration::as_secs_f64)
        .chain(args.rounds.iter().map(|rounds| rounds * table.round_seconds()));
    let mut budgets: Vec<_> = seconds.map(Some).collect();
    if budgets.is_empty() {
        budgets.push(limits.is_empty().then(|| USUAL_ROUNDS * table.round_seconds()));
    }
    let live = problem
        .as_ref()
        .filter(|_| args.live)
        .map(|problem| (Arc::new(problem.arms.clone()) as Arc<dyn Arms>, ids_of(problem.space(), &table.arms)));
    let strategies = args.trials.strategies_or(StrategyKind::ALL);
    let (design, batches) =
        (args.trials.design(if args.live { 20 } else { 2000 }, seed), budgets.len() * strategies.len());
    let contest = Contest {
        table,
        higher_is_better,
        reward_width: width,
        shared_splits,
        budgets,
        limits,
        strategies,
        live,
        command: flags::command_line(),
    };
    let comparison = conduct(design, batches, jobs, &clock, console, move |design| contest.run(design));
    problem.inspect(|problem| problem.arms.shut_down());
    let mut comparison = comparison?;
    comparison.warnings.iter().for_each(|warning| console.warn(warning));
    comparison.warnings.splice(..0, warnings);

    let json = to_json(&comparison);
    let stored = stored.and(folder.map_or(Ok(()), |mut folder| {
        folder.clear()?;
        folder.write(RESULT_FILE, &json).and(folder.write(REPORT_FILE, &html::compare_page(&comparison)))
    }));
    let printed = console.print(&match args.format {
        Format::Text => study::compare_text(&comparison),
        Format::Json => json,
        Format::Csv => study::compare_csv(&comparison),
    });
    printed.and(stored.map_err(Failure::from)).and(args.trials.plot(|| study::plot::compare(&comparison)))
}

/// The arms of a recorded table, which keeps the space's order.
fn ids_of(space: &Space, recorded: &[String]) -> Vec<ArmId> {
    let mut ids = space.ids();
    recorded.iter().filter_map(|name| ids.find(|&id| cell(&space[id].name).trim() == name)).collect()
}
