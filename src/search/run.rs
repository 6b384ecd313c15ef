//! One search, from loading the data to the saved model.

use std::path::PathBuf;

use super::clock::Clock;
use super::error::SearchError;
use super::finish::{End, Finalizer, Findings, Summary, stop_reason};
use super::format2;
use super::found::Found;
use super::job::JobSource;
use super::plan::{Costs, Plan, Work};
use super::pool::{Ending, Pool};
use super::problem::{Problem, ReadyCluster};
use super::progress::{Observer, Progress};
use super::save_arm;
use super::schedule::{Log, Schedule};
use crate::arms::cluster;
use crate::arms::model::{TrainedModel, sizing};
use crate::data::{DataError, Table};
use crate::space::Space;
use crate::space::resources::{CPU, MODEL_MB, MODEL_NUMBERS, PREDICT_US, PULLS};
use crate::store::document;
use crate::store::folder::{Folder, FolderError, RESULT_FILE};
use crate::store::header::{Fingerprints, Header};
use crate::store::journal::{self, Contents, Event};
use crate::store::options::RunOptions;
use crate::store::result::{RunResult, StopReason};
use crate::support::text::shell_path;

/// All that one run is asked to do.
#[derive(Default)]
pub(super) struct Request {
    pub(super) options: RunOptions,
    /// None if `options` name a table that is yet to be read, or there is none.
    pub(super) table: Option<Table>,
    /// Threads on this machine. A repeated run plans for its baseline's number, which may be another.
    pub(super) workers: usize,
    pub(super) cluster: Option<String>,
    pub(super) start_from: Option<PathBuf>,
    pub(super) out: Option<PathBuf>,
    pub(super) resume: bool,
    pub(super) force: bool,
    pub(super) refit: bool,
    /// The arm of a finished run to save in place of its winner, as the user named it.
    pub(super) save_arm: Option<String>,
    /// A shell command that makes this run again, if it came from one.
    pub(super) command: String,
    pub(super) keeps_history: bool,
    /// Only for a session: so many of the winner's pulls must fit into the budget after the search.
    pub(super) spare_pulls: Option<f64>,
    pub(super) fingerprints: Fingerprints,
}

impl Request {
    pub(super) fn new(options: RunOptions) -> Self {
        Self { workers: options.search.jobs, options, refit: true, keeps_history: true, ..Self::default() }
    }

    /// The folder, if one is asked for, and the journal to carry on from. A resumed run keeps its edition.
    pub(super) fn claim_folder(&mut self) -> Result<(Option<Folder>, Option<Contents<Header>>), FolderError> {
        let (folder, earlier) = match &self.out {
            None => (None, None),
            Some(path) if self.resume => Folder::reclaim(path).map(|(folder, earlier)| (Some(folder), earlier))?,
            Some(path) => (Some(Folder::claim(path, self.force)?), None),
        };
        let (options, edition) =
            (&mut self.options.problem, earlier.as_ref().map(|it| it.header.options.problem.edition));
        if let Some(edition) = edition.filter(|&own| own != options.edition) {
            options.edition = edition;
            // The caller read the file by today's rules, so it is read again.
            self.table.take_if(|_| options.dataset.is_some());
        }
        Ok((folder, earlier))
    }
}

/// A run whose folder is claimed and whose arms are loaded.
pub(super) struct Run {
    pub(super) request: Request,
    pub(super) clock: Clock,
    pub(super) folder: Option<Folder>,
    pub(super) problem: Problem,
    /// Those about the journal.
    pub(super) warnings: Vec<String>,
}

pub(super) fn run(mut request: Request, mut clock: Clock, observer: &mut dyn Observer) -> Result<Found, SearchError> {
    request.options.check()?;
    let (folder, earlier) = request.claim_folder()?;
    let problem = load(&mut request, earlier.as_ref().map(|earlier| &earlier.header), &mut clock, observer)?;
    let mut run = Run { request, clock, folder, problem, warnings: Vec::new() };
    run.settle_first_guesses(earlier.as_ref().map(|earlier| &earlier.header), observer)?;
    let finished = run.already_finished(earlier.as_ref())?;
    if let Some(name) = run.request.save_arm.take() {
        return run.save_arm(&name, earlier, observer);
    }
    if let Some(mut found) = finished {
        observer.note("This run had already finished.");
        if let Some(earlier) = earlier.filter(|it| run.request.keeps_history && it.header.format == journal::FORMAT) {
            found.history = run.rebuild(&earlier)?.history_after(0);
        }
        return Ok(found);
    }

    let pool = run.start_workers(earlier.is_none(), observer)?;
    let (header, schedule) = run.start(earlier, pool.workers, observer)?;
    let (mut schedule, ending) = run.search(pool, schedule, observer);
    let stop = run.end_search(&mut schedule, &ending)?;

    let (work, budget) = (run.work(run.request.cluster.is_some()), run.request.options.search.budget);
    let mut finalizer = Finalizer::new(&run.problem.arms, &schedule, None, work, budget, &run.clock, observer);
    let rounds = finalizer.as_mut().and_then(Finalizer::compare_on_more_rows);
    let summary = Summary::new(&run.problem, &schedule, stop, rounds.as_ref(), None, run.folder.is_some());
    let findings = finalizer.map(|finalizer| finalizer.fit(rounds)).unwrap_or_default();
    Ok(Found { history: schedule.history_after(0), ..run.close(header, summary, findings, observer) })
}

/// A resumed run keeps the sample and the built-in space that it began with.
fn load(
    request: &mut Request,
    earlier: Option<&Header>,
    clock: &mut Clock,
    observer: &mut dyn Observer,
) -> Result<Problem, SearchError> {
    let (options, budget) = (&mut request.options.problem, request.options.search.budget);
    if options.space.is_empty() && options.space_blocks.is_none() {
        let cause = "its pulls were made by a program of your own, such as a Python function; run that program again";
        return Err(DataError::invalid_option("the run", cause).into());
    }
    let has_same_name = |earlier: &&Header| earlier.options.problem.space == options.space;
    let space_text = earlier.filter(|_| Space::is_built_in(&options.space)).filter(has_same_name);
    let space_text = space_text.and_then(|earlier| earlier.space.text.as_deref());
    let earlier_rows = earlier.map(|earlier| earlier.search_rows);
    // A cluster's threads are not known yet, so `start_workers` sizes its sample.
    let worker_seconds = budget.filter(|_| request.cluster.is_none()).map(|budget| budget * request.workers as f64);
    let search_rows =
        move |dataset: &_, arms| earlier_rows.unwrap_or_else(|| sizing::search_rows(dataset, arms, worker_seconds?));
    let mut problem = Problem::load(options, request.table.take(), space_text, clock, budget, search_rows, observer)?;
    *options = problem.options.clone();
    problem.measure(&request.options.search.goals, clock)?;
    if request.options.search.max_steps.is_some() && problem.space().has_models() {
        let cause = "it is for commands that report steps, and this space holds models, which have `early_stopping`";
        return Err(DataError::invalid_option("--max-steps", cause).into());
    }
    let goals = &request.options.search.goals;
    if let Some(name) = goals.names().into_iter().find(|name| !MODEL_NUMBERS.contains(name))
        && !problem.space().has_commands()
    {
        let cause = format!("models have no number {name:?}; they have {}", MODEL_NUMBERS.join(", "));
        return Err(DataError::invalid_option(goals.flag(name), cause).into());
    }
    let needs_a_command = |resource: &&String| ![PULLS, CPU].contains(&resource.as_str());
    match request.options.search.limits.keys().find(needs_a_command) {
        Some(resource) if !problem.space().has_commands() => Err(SearchError::unreported(resource, [])),
        _ => Ok(problem),
    }
}

impl Run {
    fn header(&self) -> Header {
        let Request { options, command, fingerprints, .. } = &self.request;
        Header {
            fingerprints: fingerprints.clone(),
            ..self.problem.header(options.clone(), command.clone(), self.clock.now())
        }
    }

    fn stored_result(&self) -> Option<RunResult> {
        document::read(&self.folder.as_ref()?.path().join(RESULT_FILE)).ok()
    }

    /// Refuses an `earlier` run that is not this one, and gives its result if nothing of it is left to do.
    pub(super) fn already_finished(
        &mut self,
        earlier: Option<&Contents<Header>>,
    ) -> Result<Option<Found>, SearchError> {
        let differences = earlier.map(|earlier| earlier.differences(&self.header())).unwrap_or_default();
        if !differences.is_empty() {
            return Err(SearchError::NotTheSameRun(differences));
        }
        let found = earlier.and_then(|_| self.stored());
        self.folder.iter_mut().filter(|_| found.is_none()).try_for_each(Folder::ensure_writable)?;
        Ok(found)
    }

    /// The result in the folder, unless the run has been allowed more since.
    fn current_result(&self) -> Option<RunResult> {
        let allowance = self.request.options.search.allowance();
        self.stored_result().filter(|result| result.options.search.allowance() == allowance)
    }

    /// What is in the folder, if its run came to its end and left everything it should.
    fn stored(&self) -> Option<Found> {
        let mut result = self.current_result()?;
        let was_cut_short = matches!(
            result.stop,
            StopReason::Interrupted | StopReason::Requested | StopReason::ClusterLost | StopReason::Outage
        );
        if was_cut_short {
            return None;
        }
        if let Some(winner) = self.problem.space().arms().iter().find(|arm| arm.name == result.best.id) {
            // Earlier releases did not store it.
            result.best_space = winner.to_toml();
        }
        let wants_model = self.request.refit && self.problem.space().is_model(&result.best.id, &result.best.model);
        let model = if wants_model { Some(Ok(TrainedModel::load(self.folder.as_ref()?.path()).ok()?)) } else { None };
        Some(Found { is_earlier: true, folder: self.request.out.clone(), ..Found::new(result, model) })
    }

    /// Ends the `earlier` run again, with no further pull, as if the arm of this `name` had won. Its fit has a whole budget
    /// of its own, which the run is not charged for.
    fn save_arm(
        mut self,
        name: &str,
        earlier: Option<Contents<Header>>,
        observer: &mut dyn Observer,
    ) -> Result<Found, SearchError> {
        let unfinished = "the run has no result for this budget and these limits; finish it first with --resume alone";
        let (earlier, result) = earlier.zip(self.current_result()).ok_or_else(|| save_arm::refusal(unfinished))?;
        let chosen = Some(save_arm::named_arm(&result, name)?.id.as_str());
        self.folder.iter_mut().try_for_each(Folder::ensure_writable)?;
        let own_clock = self.clock.clone();
        let (header, mut schedule) = self.resume(earlier)?;
        self.end_search(&mut schedule, &Ending::Done)?;
        if !schedule.arms.iter().any(|arm| Some(arm.name.as_str()) == chosen && !arm.rewards.is_empty()) {
            return Err(save_arm::refusal("the run's journal has lost that arm's pulls; choose another arm").into());
        }

        let work = Work { blends: false, compares_on_more_rows: false, keeps_one_fit: true, ..self.work(false) };
        let summary = Summary::new(&self.problem, &schedule, End::of(&result), None, chosen, true).in_place_of(&result);
        let budget = self.request.options.search.budget;
        let finalizer = Finalizer::new(&self.problem.arms, &schedule, chosen, work, budget, &own_clock, observer);
        let findings = finalizer.map(|finalizer| finalizer.fit(None)).unwrap_or_default();
        self.clock.shift(result.used.seconds - self.clock.now());
        Ok(Found { history: schedule.history_after(0), ..self.close(header, summary, findings, observer) })
    }

    fn start_workers(&mut self, is_new_run: bool, observer: &mut dyn Observer) -> Result<Pool, SearchError> {
        let budget = self.request.options.search.budget;
        let Some(address) = &self.request.cluster else {
            return self.problem.pool(self.request.workers, None, &self.clock, budget, observer);
        };
        let cluster = ReadyCluster::wait_for(address, &self.clock, budget, observer)?;
        if let (Some(budget), Some(models), true) = (budget, self.problem.models(), is_new_run) {
            let worker_seconds = budget * cluster.threads as f64;
            if let Some(rows) = sizing::search_rows(&models.dataset, self.problem.space().breadth(), worker_seconds) {
                self.problem.use_sample(rows, &self.clock, observer)?;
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
            keeps_one_fit: matches!(
                self.request.options.search.goals.trade_off.as_deref(),
                Some(PREDICT_US | MODEL_MB)
            ),
            measures: arms.recipe().data.as_ref().is_some_and(|(_, protocol)| protocol.measures()),
            writes: self.folder.is_some(),
            threads: self.request.workers,
            closing_cluster_seconds: if on_cluster { cluster::SHUT_DOWN.as_secs_f64() } else { 0.0 },
        }
    }

    /// One that has made no pull yet.
    fn schedule(&self, header: &Header) -> Result<Schedule, SearchError> {
        let (on_cluster, start) = (self.request.cluster.is_some(), header.start);
        let reserve = match self.request.spare_pulls {
            None => Finalizer::reserve(self.problem.arms.clone(), self.work(on_cluster), start),
            Some(pulls) => Box::new(move |budget, _: &_, pull_seconds| {
                let costs = Costs { final_fit: pulls * pull_seconds, ..Costs::default() };
                Plan::kept_back(budget, start, &Work { wants_model: true, ..Work::default() }, &costs)
            }),
        };
        self.problem.schedule(header, on_cluster, self.request.keeps_history, reserve)
    }

    /// The schedule as a journal of today's format left it.
    pub(super) fn rebuild(&self, earlier: &Contents<Header>) -> Result<Schedule, SearchError> {
        Schedule::resumed(|| self.schedule(&earlier.header), &earlier.events, earlier.seconds)
    }

    /// Begins the search with so many `workers`, or carries an `earlier` one on.
    pub(super) fn start(
        &mut self,
        earlier: Option<Contents<Header>>,
        workers: usize,
        observer: &mut dyn Observer,
    ) -> Result<(Header, Schedule), SearchError> {
        if let Some(earlier) = earlier {
            let (header, schedule) = self.resume(earlier)?;
            observer.note(&format!("Resuming after {} pulls and {:.1} s.", schedule.spending.pulls, self.clock.now()));
            return Ok((header, schedule));
        }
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
        let mut schedule = self.rebuild(&earlier)?;
        let Contents { header, seconds, whole_bytes, .. } = earlier;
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
        // The search plans for the workers that it began with, and the result has today's paths.
        self.request.options.search.jobs = header.options.search.jobs;
        let allowance = self.request.options.search.allowance();
        let is_extended = allowance != header.options.search.allowance();
        let command = if is_extended { allowance.put_into(&header.command) } else { header.command };
        Ok((Header { options: self.request.options.clone(), command, ..header }, schedule))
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

    fn search(&self, pool: Pool, schedule: Schedule, observer: &mut dyn Observer) -> (Schedule, Ending) {
        let pool = Pool { clock: self.clock.clone(), ..pool };
        let mut known = schedule.spending.pulls;
        let mut look = |schedule: &Schedule, now| {
            (schedule.history_after(std::mem::replace(&mut known, schedule.spending.pulls)), schedule.snapshot(now))
        };
        let show = |(pulls, snapshot): (Vec<_>, _), observer: &mut dyn Observer| {
            pulls.iter().for_each(|pull| observer.hear(Progress::Pull(pull)));
            observer.hear(Progress::Searching(&snapshot));
        };
        let (schedule, ending) = pool.run(schedule, observer, &mut look, show);
        pool.arms.shut_down();
        show(look(&schedule, self.clock.now()), observer);
        (schedule, ending)
    }

    /// Closes the journal and the schedule. An error means that no arm has won.
    pub(super) fn end_search(&mut self, schedule: &mut Schedule, ending: &Ending) -> Result<End, SearchError> {
        if let (Some(folder), Log::File(journal)) = (&mut self.folder, std::mem::take(&mut schedule.log)) {
            folder.close_journal();
            if schedule.chooser.leader().is_some() || *ending == Ending::Cancelled {
                folder.keep();
            }
            self.warnings.extend(journal.failure().map(|failure| {
                format!(
                    "the journal could not be written to its end ({failure}), so --resume would redo the later pulls"
                )
            }));
        }
        stop_reason(&self.problem, schedule, ending)
    }

    /// Puts the result together, and writes it with its model unless that would cost the folder a good pair.
    pub(super) fn close(
        mut self,
        header: Header,
        summary: Summary,
        mut findings: Findings,
        observer: &mut dyn Observer,
    ) -> Found {
        let is_cancelled = self.clock.is_cancelled();
        let lacks_model = findings.model.as_ref().map_or(is_cancelled, Result::is_err);
        let keeps_old_pair = lacks_model && self.folder.as_ref().is_some_and(Folder::has_model);
        if let Some(folder) = &mut self.folder {
            let path = shell_path(folder.path());
            let unsynced = |failure| format!("the journal could not be synced ({failure}), so a power cut may lose it");
            self.warnings.extend(folder.sync_journal().err().map(unsynced));
            self.warnings.extend(keeps_old_pair.then(|| format!("{path} keeps its earlier result and model for now")));
            self.warnings.extend(is_cancelled.then(|| match self.request.command.as_str() {
                "" => format!("--resume finishes the run in {path}"),
                _ => format!("to finish this run: tune --resume --out {path}"),
            }));
        }
        findings.warnings.append(&mut self.warnings);
        let mut found = summary.into_found(&self.problem, header, findings, is_cancelled, self.clock.now());
        found.result.warnings[self.problem.warnings.len()..].iter().for_each(|warning| observer.warn(warning));
        if let Some(folder) = self.folder.as_ref().filter(|_| !keeps_old_pair) {
            found.store_in(folder);
        }
        found
    }
}
