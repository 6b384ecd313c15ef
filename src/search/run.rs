//! One search, from loading the data to the saved model.

use std::path::PathBuf;

use super::clock::Clock;
use super::error::SearchError;
use super::finish::{Finalizer, Findings, Summary, stop_reason};
use super::format2;
use super::found::{Found, Stored};
use super::job::JobSource;
use super::plan::Work;
use super::pool::{Ending, Pool};
use super::problem::{Problem, ReadyCluster};
use super::progress::{Observer, Progress};
use super::schedule::{Log, Schedule};
use crate::arms::cluster;
use crate::arms::model::{TrainedModel, sizing};
use crate::data::Table;
use crate::space::Space;
use crate::space::resources::{CPU, PULLS};
use crate::store::document;
use crate::store::folder::{Folder, FolderError, RESULT_FILE};
use crate::store::header::Header;
use crate::store::journal::{self, Contents, Event};
use crate::store::options::RunOptions;
use crate::store::result::{RunResult, StopReason};
use crate::support::text::shell_path;

/// All that one run is asked to do.
pub(super) struct Request {
    pub(super) options: RunOptions,
    /// None if `options` name a table that is yet to be read, or there is none.
    pub(super) table: Option<Table>,
    /// Threads on this machine. A repeated run plans for its baseline's number, which may be another.
    pub(super) workers: usize,
    pub(super) cluster: Option<String>,
    pub(super) out: Option<PathBuf>,
    pub(super) resume: bool,
    pub(super) force: bool,
    pub(super) refit: bool,
    /// A shell command that makes this run again, if it came from one.
    pub(super) command: String,
}

/// A run whose folder is claimed and whose arms are loaded.
struct Run<'a> {
    request: Request,
    clock: Clock,
    observer: &'a mut dyn Observer,
    folder: Option<Folder>,
    problem: Problem,
    /// Those about the journal.
    warnings: Vec<String>,
}

pub(super) fn run(mut request: Request, mut clock: Clock, observer: &mut dyn Observer) -> Result<Found, SearchError> {
    request.options.check()?;
    let (folder, earlier) = claim_folder(&request)?;
    let problem = load(&mut request, earlier.as_ref().map(|earlier| &earlier.header), &mut clock, observer)?;
    let mut run = Run { request, clock, observer, folder, problem, warnings: Vec::new() };
    if let Some(earlier) = &earlier {
        let differences = earlier.differences(&run.header());
        if !differences.is_empty() {
            return Err(SearchError::NotTheSameRun(differences));
        }
        if let Some(found) = run.already_finished() {
            return Ok(found);
        }
    }
    run.folder.as_mut().map_or(Ok(()), Folder::ensure_writable)?;

    let pool = run.start_workers(earlier.is_none())?;
    let (header, schedule) = match earlier {
        Some(earlier) => run.resume(earlier)?,
        None => run.begin(pool.workers)?,
    };
    let (mut schedule, ending) = run.search(pool, schedule);
    let stop = stop_reason(&run.problem, &mut schedule, &ending)?;

    let (work, budget) = (run.work(run.request.cluster.is_some()), run.request.options.search.budget);
    let mut finalizer = Finalizer::new(&run.problem.arms, &schedule, work, budget, &run.clock, run.observer);
    let rounds = finalizer.as_mut().and_then(Finalizer::compare_on_more_rows);
    let summary = Summary::new(&run.problem, &schedule, stop, rounds.as_ref(), run.folder.is_some());
    let findings = finalizer.map(|finalizer| finalizer.fit(rounds)).unwrap_or_default();
    Ok(run.close(header, summary, findings))
}

/// The folder, if one is asked for, and the journal to carry on from.
fn claim_folder(request: &Request) -> Result<(Option<Folder>, Option<Contents<Header>>), FolderError> {
    match &request.out {
        None => Ok((None, None)),
        Some(path) if request.resume => Folder::reclaim(path).map(|(folder, earlier)| (Some(folder), earlier)),
        Some(path) => Ok((Some(Folder::claim(path, request.force)?), None)),
    }
}

/// A resumed run keeps the edition, the sample and the built-in space that it began with.
fn load(
    request: &mut Request,
    earlier: Option<&Header>,
    clock: &mut Clock,
    observer: &mut dyn Observer,
) -> Result<Problem, SearchError> {
    let (options, budget) = (&mut request.options.problem, request.options.search.budget);
    if let Some(edition) = earlier.map(|earlier| earlier.options.problem.edition).filter(|&own| own != options.edition)
    {
        options.edition = edition;
        // The caller read the file by today's rules, so it is read again.
        request.table.take_if(|_| options.dataset.is_some());
    }
    let has_same_name = |earlier: &&Header| earlier.options.problem.space == options.space;
    let space_text = earlier.filter(|_| Space::is_built_in(&options.space)).filter(has_same_name);
    let space_text = space_text.and_then(|earlier| earlier.space.text.as_deref());
    let earlier_rows = earlier.map(|earlier| earlier.search_rows);
    // A cluster's threads are not known yet, so `start_workers` sizes its sample.
    let worker_seconds = budget.filter(|_| request.cluster.is_none()).map(|budget| budget * request.workers as f64);
    let search_rows =
        move |dataset: &_, arms| earlier_rows.unwrap_or_else(|| sizing::search_rows(dataset, arms, worker_seconds?));
    let problem = Problem::load(options, request.table.take(), space_text, clock, budget, search_rows, observer)?;
    *options = problem.options.clone();
    let needs_a_command = |resource: &&String| ![PULLS, CPU].contains(&resource.as_str());
    match request.options.search.limits.keys().find(needs_a_command) {
        Some(resource) if !problem.space().has_commands() => Err(SearchError::unreported(resource, [])),
        _ => Ok(problem),
    }
}

impl Run<'_> {
    fn header(&self) -> Header {
        self.problem.header(self.request.options.clone(), self.request.command.clone(), self.clock.now())
    }

    fn stored_result(&self) -> Option<RunResult> {
        document::read(&self.folder.as_ref()?.path().join(RESULT_FILE)).ok()
    }

    /// What is in the folder, if its run came to its end and left everything it should.
    fn already_finished(&mut self) -> Option<Found> {
        let mut result = self.stored_result()?;
        let was_cut_short =
            matches!(result.stop, StopReason::Interrupted | StopReason::ClusterLost | StopReason::Outage);
        if was_cut_short || result.options.search.allowance() != self.request.options.search.allowance() {
            return None;
        }
        if let Some(winner) = self.problem.space().arms().iter().find(|arm| arm.name == result.best.id) {
            // Earlier releases did not store it.
            result.best_space = winner.to_toml();
        }
        let wants_model = self.request.refit && self.problem.space().is_model(&result.best.id, &result.best.model);
        let model = if wants_model { Some(Ok(TrainedModel::load(self.folder.as_ref()?.path()).ok()?)) } else { None };
        self.observer.note("This run had already finished.");
        Some(Found { result, model, stored: Stored::Earlier, unsaved: None })
    }

    fn start_workers(&mut self, is_new_run: bool) -> Result<Pool, SearchError> {
        let budget = self.request.options.search.budget;
        let Some(address) = &self.request.cluster else {
            return self.problem.pool(self.request.workers, None, &self.clock, budget, self.observer);
        };
        let cluster = ReadyCluster::wait_for(address, &self.clock, budget, self.observer)?;
        if let (Some(budget), Some(models), true) = (budget, self.problem.models(), is_new_run) {
            let worker_seconds = budget * cluster.threads as f64;
            if let Some(rows) = sizing::search_rows(&models.dataset, self.problem.space().breadth(), worker_seconds) {
                self.problem.use_sample(rows, &self.clock, self.observer)?;
            }
        }
        self.problem.pool_on(cluster, &self.clock, budget)
    }

    fn work(&self, on_cluster: bool) -> Work {
        let Problem { options, arms, .. } = &self.problem;
        let (space, rules) = (self.problem.space(), options.edition.rules().search);
        let is_bagged = |arm| arms.model(&arm).is_some_and(|(_, recipe)| recipe.gains_from_bagging());
        // Those fits would use what other limits count, and on this machine alone.
        let may_compare = rules.compares_on_more_rows && self.request.options.search.limits.is_empty() && !on_cluster;
        Work {
            wants_model: self.request.refit,
            has_holdout: arms.models().is_some_and(|models| models.holdout_rows() > 0),
            compares_on_more_rows: may_compare && arms.models().is_some_and(Finalizer::is_table_large),
            blends: options.ensemble,
            may_bag: space.is_open() || space.ids().any(|arm| is_bagged(arm.into())),
            // A space of the user's own gets exactly the model that it names.
            may_improve: options.space == Space::DEFAULT && rules.improves_final_model,
            writes: self.folder.is_some(),
            threads: self.request.workers,
            closing_cluster_seconds: if on_cluster { cluster::SHUT_DOWN.as_secs_f64() } else { 0.0 },
        }
    }

    /// One that has made no pull yet.
    fn schedule(&self, header: &Header) -> Result<Schedule, SearchError> {
        let on_cluster = self.request.cluster.is_some();
        let reserve = Finalizer::reserve(self.problem.arms.clone(), self.work(on_cluster), header.start);
        self.problem.schedule(header, on_cluster, reserve)
    }

    fn begin(&mut self, workers: usize) -> Result<(Header, Schedule), SearchError> {
        let mut header = self.header();
        // A repeated run plans as its baseline did; a new one plans for the workers it has.
        if header.options.search.jobs == self.request.workers {
            header.options.search.jobs = workers;
        }
        let mut schedule = self.schedule(&header)?;
        if let Some(folder) = &mut self.folder {
            folder.clear()?;
            let mut journal = folder.journal(0)?;
            journal.begin(&header);
            schedule.log = Log::File(journal);
        }
        Ok((header, schedule))
    }

    /// Carries on from a journal, and sets the clock to the time that the run has had.
    fn resume(&mut self, mut earlier: Contents<Header>) -> Result<(Header, Schedule), SearchError> {
        if earlier.header.format < journal::FORMAT {
            self.upgrade(&mut earlier)?;
        }
        let Contents { header, events, seconds, whole_bytes } = earlier;
        let mut schedule = Schedule::resumed(|| self.schedule(&header), &events, seconds)?;
        if let Some(folder) = &mut self.folder {
            let mut journal = folder.journal(whole_bytes)?;
            journal.append(&Event::Resume { at: seconds });
            schedule.log = Log::File(journal);
        }
        schedule.allow(self.request.options.search.allowance(), seconds);

        // An earlier model and this start-up come out of the search's time, never out of that of the final fits.
        let spent = self.stored_result().map_or(seconds, |result| result.used.seconds.max(seconds));
        let now =
            (spent + self.clock.now()).min(schedule.deadline().map_or(f64::MAX, |deadline| deadline.max(seconds)));
        self.clock.shift(now - self.clock.now());
        self.observer.note(&format!("Resuming after {} pulls and {now:.1} s.", schedule.spending.pulls));
        // The search plans for the workers that it began with, and the result has today's paths.
        self.request.options.search.jobs = header.options.search.jobs;
        Ok((Header { options: self.request.options.clone(), ..header }, schedule))
    }

    /// Writes a journal of an earlier format again in today's.
    fn upgrade(&mut self, earlier: &mut Contents<Header>) -> Result<(), SearchError> {
        let converted =
            format2::convert(&self.problem, &earlier.header, &earlier.events, |cluster| self.work(cluster))?;
        let Header { options, command, start, .. } = earlier.header.clone();
        (earlier.header, earlier.events) = (self.problem.header(options, command, start), converted.events);
        earlier.events.push(Event::Resume { at: earlier.seconds });
        let Some(folder) = &mut self.folder else { return Ok(()) };
        if converted.lost_pulls > 0 {
            self.warnings.push(format!(
                "{} pulls of an earlier release are lost, because its journal does not name their arms and this machine \
                 proposes others; that journal is kept as {}",
                converted.lost_pulls,
                shell_path(&folder.copy_journal()?)
            ));
        }
        earlier.whole_bytes = folder.replace_journal(&earlier.header, &earlier.events)?;
        Ok(())
    }

    fn search(&mut self, pool: Pool, schedule: Schedule) -> (Schedule, Ending) {
        let pool = Pool { clock: self.clock.clone(), ..pool };
        let show = |snapshot, observer: &mut dyn Observer| observer.hear(Progress::Searching(&snapshot));
        let (mut schedule, ending) = pool.run(schedule, self.observer, Schedule::snapshot, show);
        pool.arms.shut_down();
        if let (Some(folder), Log::File(journal)) = (&mut self.folder, std::mem::take(&mut schedule.log)) {
            folder.close_journal();
            if schedule.chooser.leader().is_some() || ending == Ending::Cancelled {
                folder.keep();
            }
            self.warnings.extend(journal.failure().map(|failure| {
                format!(
                    "the journal could not be written to its end ({failure}), so --resume would redo the later pulls"
                )
            }));
        }
        (schedule, ending)
    }

    /// Puts the result together, and writes it with its model unless that would cost the folder a good pair.
    fn close(mut self, header: Header, summary: Summary, mut findings: Findings) -> Found {
        let is_cancelled = self.clock.is_cancelled();
        let lacks_model = findings.model.as_ref().map_or(is_cancelled, Result::is_err);
        let keeps_old_pair = lacks_model && self.folder.as_ref().is_some_and(Folder::has_model);
        if let Some(folder) = &mut self.folder {
            let path = shell_path(folder.path());
            let unsynced = |failure| format!("the journal could not be synced ({failure}), so a power cut may lose it");
            self.warnings.extend(folder.sync_journal().err().map(unsynced));
            self.warnings.extend(keeps_old_pair.then(|| format!("{path} keeps its earlier result and model for now")));
            self.warnings.extend(is_cancelled.then(|| format!("to finish this run: tune --resume --out {path}")));
        }
        findings.warnings.append(&mut self.warnings);
        let mut found = summary.into_found(&self.problem, header, findings, is_cancelled, self.clock.now());
        found.result.warnings[self.problem.warnings.len()..].iter().for_each(|warning| self.observer.warn(warning));
        if let Some(folder) = self.folder.as_ref().filter(|_| !keeps_old_pair) {
            found.store_in(folder);
        }
        found
    }
}
