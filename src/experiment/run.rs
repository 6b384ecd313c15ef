//! One search, from loading the data to the saved model.

use std::time::Duration;

use super::folder::{Folder, RESULT_FILE};
use super::handover::Handover;
pub(crate) use super::header::Header;
use super::options::RunOptions;
use super::problem::Problem;
use super::result::{RunResult, StopReason};
use super::{Observer, RunError, conclude, stored, timeline};
use crate::arms::cluster;
use crate::arms::model::{MODEL_FILE, sizing};
use crate::arms::pull::{CPU, PULLS};
use crate::search::journal::Contents;
use crate::search::{Clock, Ending, Resumable, Schedule};

pub(crate) struct Request<'a> {
    pub(crate) options: RunOptions,
    /// Threads on this machine.
    pub(crate) workers: usize,
    pub(crate) cluster: Option<&'a str>,
    pub(crate) command: String,
    pub(crate) folder: Option<&'a mut Folder>,
    /// The journal to carry on from.
    pub(crate) earlier: Option<Contents<Header>>,
}

pub(crate) struct Outcome {
    pub(crate) result: RunResult,
    pub(crate) signal: Option<i32>,
    /// Why the model that was asked for could not be saved.
    pub(crate) unsaved: Option<String>,
}

pub(crate) fn run(request: Request, mut clock: Clock, observer: &mut dyn Observer) -> Result<Outcome, RunError> {
    let Request { mut options, workers, cluster, command, mut folder, earlier } = request;
    let budget = options.search.budget;
    let (earlier_rows, worker_seconds) =
        (earlier.as_ref().map(|earlier| earlier.header.search_rows), budget.map(|budget| budget * workers as f64));
    let search_rows =
        move |dataset: &_, arms| earlier_rows.unwrap_or_else(|| sizing::search_rows(dataset, arms, worker_seconds?));
    let problem = Problem::load(&options.problem, &mut clock, budget, search_rows, observer)?;
    if let Some(name) = options
        .search
        .limits
        .keys()
        .find(|name| !problem.space().has_commands() && ![PULLS, CPU].contains(&name.as_str()))
    {
        return Err(conclude::unreported(name, []));
    }
    let search_rows = problem.arms.recipe().data.as_ref().and_then(|(_, protocol)| protocol.search_rows);
    let mut header = Header {
        format: 1,
        options: options.clone(),
        command,
        dataset: problem.summary(),
        space: problem.space().clone(),
        search_rows,
        start: 0.0,
    };

    let (resumed, mut events, mut whole_bytes) = (earlier.is_some(), Vec::new(), 0);
    if let Some(earlier) = earlier {
        let differences = earlier.header.differences(&header);
        if !differences.is_empty() {
            return Err(RunError::Input(format!(
                "cannot resume, because this is not the same run:\n  {}\nUndo the change, or start afresh with another --out",
                differences.join("\n  ")
            )));
        }
        if let Some(result) = folder.as_deref().and_then(|folder| finished(folder, &problem)) {
            observer.note("This run had already finished.");
            return Ok(Outcome { result, signal: None, unsaved: None });
        }
        clock.shift(earlier.events.last().map_or(0.0, |event| event.at()));
        (header, events, whole_bytes) = (earlier.header, earlier.events, earlier.whole_bytes);
        options.search.jobs = header.options.search.jobs;
    }

    let pool = problem.pool(workers, cluster, &clock, budget)?;
    if !resumed {
        // A repeated run plans as its baseline did; a new one plans for the workers it has.
        if cluster.is_some() && options.search.jobs == workers {
            options.search.jobs = pool.workers;
        }
        (header.options, header.start) = (options.clone(), clock.now());
    }
    let mut journal =
        folder.as_deref_mut().map(|folder| folder.journal(whole_bytes)).transpose().map_err(RunError::input)?;
    if let Some(journal) = journal.as_mut().filter(|_| !resumed) {
        journal.append(&header);
    }
    let handover = Handover::new(&problem, folder.as_deref().map(|folder| folder.path().join(MODEL_FILE)), workers);
    // A replay must keep back what the first process did, whatever this one runs on.
    let planned = Handover { threads: if cluster.is_some() { 1 } else { options.search.jobs }, ..handover.clone() };
    let tidying = cluster.map_or(Duration::ZERO, |_| cluster::SHUT_DOWN).as_secs_f64();
    let keep_back = Box::new(move |arm, seconds| planned.seconds_needed(arm, seconds) + tidying);
    let schedule =
        Schedule::new(problem.rules(options.search.clone())?, header.start, keep_back).map_err(RunError::input)?;
    let search = Resumable::new(schedule, events, journal, clock.now());
    if resumed {
        observer.note(&format!("Resuming after {} pulls and {:.1} s.", search.schedule.spending.pulls, clock.now()));
    }

    let (mut search, ending) =
        pool.run(search, |search, now| search.schedule.snapshot(now), |snapshot| observer.search(&snapshot));
    pool.arms.shut_down();
    if let Some(folder) = folder
        .as_deref_mut()
        .filter(|_| search.schedule.bandit.leader().is_some() || matches!(ending, Ending::Signal(_)))
    {
        folder.keep();
    }
    let mut result =
        conclude::result(&problem, &mut search.schedule, &ending, Header { options, ..header }, folder.is_some())?;
    if let Some(failure) = search.journal.as_ref().and_then(|journal| journal.failure()) {
        result.warnings.push(format!(
            "the journal could not be written to its end ({failure}), so --resume would redo the later pulls"
        ));
    }

    let Schedule { bandit, rules, tallies, spending, .. } = &search.schedule;
    let ranking = bandit.ranking();
    let mut outcome = Outcome { signal: clock.signal(), unsaved: None, result };
    if folder.is_some() {
        let named = ranking
            .iter()
            .take(timeline::NAMED_ARMS)
            .map(|&arm| (rules.entrants[arm].arm, rules.entrants[arm].id.clone()));
        outcome.result.timeline = Some(timeline::timeline(&spending.log, named.collect()));
    }
    if outcome.signal.is_none() {
        let (winner, pull_seconds) = (rules.entrants[ranking[0]].arm, tallies[ranking[0]].seconds_per_pull());
        // A process killed while it was saving has spent the time for that, and the model is still owed.
        let owed = if resumed { clock.now() + handover.seconds_needed(winner, pull_seconds) } else { 0.0 };
        handover.complete(winner, pull_seconds, budget.map(|budget| budget.max(owed)), &clock, &mut outcome, observer);
    }
    if outcome.signal.is_some() {
        (outcome.result.stop, outcome.result.stopped_by) = (StopReason::Interrupted, None);
        outcome.result.warnings.extend(
            folder.map(|folder| format!("to finish this run: tune --resume --out {}", folder.path().display())),
        );
    }
    outcome.result.used.seconds = clock.now();
    outcome.result.warnings[problem.warnings.len()..].iter().for_each(|warning| observer.warn(warning));
    Ok(outcome)
}

/// The result in the folder, if its run came to its end and left everything it should.
fn finished(folder: &Folder, problem: &Problem) -> Option<RunResult> {
    let result: RunResult = stored::read(&folder.path().join(RESULT_FILE)).ok()?;
    let is_model = problem.space().arms.iter().any(|arm| arm.id == result.best.id && arm.command.is_none());
    let is_whole = !is_model || folder.path().join(MODEL_FILE).exists();
    (is_whole && !matches!(result.stop, StopReason::Interrupted | StopReason::ClusterLost)).then_some(result)
}
