//! `tune compare` on an open space, which cannot be recorded: the search beside random search.

use std::time::Duration;

use super::failure::Failure;
use super::flags::{self, Format};
use super::output::Console;
use super::study::{TrialArgs, conduct};
use crate::arms::puller::Arms;
use crate::bandit::StrategyKind;
use crate::report::html;
use crate::report::study::against_random::{text, to_csv};
use crate::search::{Clock, Problem};
use crate::space::resources::{SECONDS, Usage};
use crate::store::document::to_json;
use crate::store::folder::{Folder, REPORT_FILE, RESULT_FILE};
use crate::study::against_random::Duel;

const USUAL_TRIALS: usize = 10;
const USUAL_REPEATS: usize = 20;

/// What `compare` was asked.
pub(super) struct Terms<'a> {
    pub(super) budgets: &'a [Duration],
    pub(super) limits: Usage,
    pub(super) repeats: Option<usize>,
    pub(super) trials: &'a TrialArgs,
    pub(super) jobs: usize,
    pub(super) format: Format,
    pub(super) folder: Option<Folder>,
    /// Whether a flag was given that only a recording has a use for.
    pub(super) needs_recording: bool,
}

pub(super) fn run(problem: &Problem, terms: Terms, clock: &Clock, console: &mut Console) -> Result<(), Failure> {
    let Terms { budgets, mut limits, repeats, trials, jobs, format, folder, needs_recording } = terms;
    let strategies = trials.strategies_or(&[StrategyKind::default()]);
    limits.extend(budgets.first().map(|budget| (SECONDS.into(), budget.as_secs_f64())));
    if needs_recording || trials.needs_a_truth() || limits.is_empty() || budgets.len() > 1 || strategies.len() > 1 {
        return Err(Failure::input(format!(
            "{} is an open space, which compare sets beside random search on this machine. Give it one --budget, or \
             --limit pulls=N, and at most one strategy; --rounds, --cluster, --confidence, --calibration and --plot need \
             listed arms, such as --space compact",
            problem.options.space
        )));
    }
    problem.arms.check_programs().map_err(Failure::input)?;
    let duel = Duel {
        arms: problem.arms.clone(),
        map: problem.map(),
        metric: problem.metric_name().into(),
        higher_is_better: problem.higher_is_better(),
        shared_splits: !problem.options.independent_splits,
        limits,
        strategy: strategies[0],
        repeats: repeats.unwrap_or(USUAL_REPEATS),
        command: flags::command_line(),
    };
    let design = trials.design(USUAL_TRIALS, problem.options.seed);
    let comparison = conduct(design, 2, jobs, clock, console, move |design| duel.run(design));
    problem.arms.shut_down();
    let comparison = comparison?;

    let json = to_json(&comparison);
    let stored = folder.map_or(Ok(()), |mut folder| {
        folder.clear()?;
        folder.write(RESULT_FILE, &json).and(folder.write(REPORT_FILE, &html::random_page(&comparison)))
    });
    let printed = console.print(&match format {
        Format::Text => text(&comparison),
        Format::Json => json,
        Format::Csv => to_csv(&comparison),
    });
    printed.and(stored.map_err(Failure::from))
}
