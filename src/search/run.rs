//! One search, from loading the data to the saved model.

use super::clock::Clock;
use super::error::SearchError;
use super::finish::candidate::Candidate;
use super::finish::handover::Handover;
use super::finish::{conclude, gaps, timeline};
use super::found::Found;
use super::pool::{Ending, Pool};
use super::problem::{Problem, ReadyCluster};
use super::progress::{Observer, Progress};
use super::request::Request;
use super::schedule::{Resumable, Schedule};
use crate::arms::cluster;
use crate::arms::model::{TrainedModel, sizing};
use crate::space::resources::{CPU, PULLS};
use crate::space::{Pick, Space};
use crate::store::document;
use crate::store::folder::{Folder, FolderError, RESULT_FILE};
use crate::store::header::Header;
use crate::store::journal::Contents;
use crate::store::model::MODEL_FILE;
use crate::store::result::{RunResult, StopReason};
use crate::support::text::shell_path;

/// A run whose folder is claimed and whose arms are loaded.
struct Run<'a> {
    request: Request,
    clock: Clock,
    observer: &'a mut dyn Observer,
    folder: Option<Folder>,
    problem: Problem,
    resumed: bool,
}

pub(super) fn run(mut request: Request, mut clock: Clock, observer: &mut dyn Observer) -> Result<Found, SearchError> {
    request.options.check()?;
    let (folder, earlier) = claim_folder(&request)?;
    let problem = load(&mut request, earlier.as_ref(), &mut clock, observer)?;
    let mut run = Run { request, clock, observer, folder, problem, resumed: earlier.is_some() };
    if let Some(earlier) = &earlier {
        run.ensure_same_run(earlier.latest_header())?;
        if let Some(found) = run.already_finished() {
            return Ok(found);
        }
        run.clock.shift(earlier.events.last().map_or(0.0, |event| event.at()));
    }

    let pool = run.start_workers()?;
    let journal = earlier.unwrap_or_else(|| run.fresh_journal(&pool));
    let header = run.adopt(&journal.header);
    let (mut search, ending) = run.search(&pool, journal)?;
    let result = run.conclude(&mut search, &ending, header)?;
    let mut found = run.hand_over(&search.schedule, result);
    run.close(&mut found);
    Ok(found)
}

/// The folder, if one is asked for, and the journal to carry on from.
fn claim_folder(request: &Request) -> Result<(Option<Folder>, Option<Contents<Header>>), FolderError> {
    match &request.out {
        None => Ok((None, None)),
        Some(path) if request.resume => Folder::reclaim(path).map(|(folder, earlier)| (Some(folder), earlier)),
        Some(path) => Ok((Some(Folder::claim(path, request.force)?), None)),
    }
}

fn load(
    request: &mut Request,
    earlier: Option<&Contents<Header>>,
    clock: &mut Clock,
    observer: &mut dyn Observer,
) -> Result<Problem, SearchError> {
    let budget = request.options.search.budget;
    let earlier_rows = earlier.map(|earlier| earlier.header.search_rows);
    // A cluster's threads are not known yet, so `start_workers` sizes its sample.
    let worker_seconds = budget.filter(|_| request.cluster.is_none()).map(|budget| budget * request.workers as f64);
    let search_rows =
        move |dataset: &_, arms| earlier_rows.unwrap_or_else(|| sizing::search_rows(dataset, arms, worker_seconds?));
    let problem = Problem::load(&request.options.problem, request.table.take(), clock, budget, search_rows, observer)?;
    request.options.problem = problem.options.clone();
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

    fn ensure_same_run(&self, mut earlier: Header) -> Result<(), SearchError> {
        let allowance = self.request.options.search.allowance();
        if allowance.exceeds(&earlier.options.search.allowance()) {
            earlier.options.search.allow(allowance);
        }
        let differences = earlier.differences(&self.header());
        if differences.is_empty() { Ok(()) } else { Err(SearchError::NotTheSameRun(differences)) }
    }

    /// What is in the folder, if its run came to its end and left everything it should.
    fn already_finished(&mut self) -> Option<Found> {
        let folder = self.folder.as_ref()?.path();
        let mut result: RunResult = document::read(&folder.join(RESULT_FILE)).ok()?;
        let was_cut_short =
            matches!(result.stop, StopReason::Interrupted | StopReason::ClusterLost | StopReason::Outage);
        if was_cut_short || result.options.search.allowance() != self.request.options.search.allowance() {
            return None;
        }
        if let Some(winner) = self.problem.space().arms().iter().find(|arm| arm.name == result.best.id) {
            // Earlier releases did not store it.
            result.best_space = winner.to_toml();
        }
        let is_model = self.problem.space().is_model(&result.best.id, &result.best.model);
        let model = if is_model && self.request.refit { Some(Ok(TrainedModel::load(folder).ok()?)) } else { None };
        self.observer.note("This run had already finished.");
        Some(Found { result, model, unsaved: None })
    }

    fn start_workers(&mut self) -> Result<Pool, SearchError> {
        let budget = self.request.options.search.budget;
        let Some(address) = &self.request.cluster else {
            return self.problem.pool(self.request.workers, None, &self.clock, budget, self.observer);
        };
        let cluster = ReadyCluster::wait_for(address, &self.clock, budget, self.observer)?;
        if let (Some(budget), Some(models), false) = (budget, self.problem.models(), self.resumed) {
            let worker_seconds = budget * cluster.threads as f64;
            if let Some(rows) = sizing::search_rows(&models.dataset, self.problem.space().breadth(), worker_seconds) {
                self.problem.use_sample(rows, &self.clock, self.observer)?;
            }
        }
        self.problem.pool_on(cluster, &self.clock, budget)
    }

    fn fresh_journal(&self, pool: &Pool) -> Contents<Header> {
        let mut header = self.header();
        // A repeated run plans as its baseline did; a new one plans for the workers it has.
        if header.options.search.jobs == self.request.workers {
            header.options.search.jobs = pool.workers;
        }
        Contents { header, events: Vec::new(), whole_bytes: 0 }
    }

    /// Plans for the workers that the journal's run planned for. Gives its header, with today's paths.
    fn adopt(&mut self, header: &Header) -> Header {
        self.request.options.search.jobs = header.options.search.jobs;
        Header { options: self.request.options.clone(), ..header.clone() }
    }

    fn handover(&self, threads: usize) -> Handover {
        let options = &self.problem.options;
        let space = self.problem.space();
        let is_bagged =
            |pick: &Pick| self.problem.arms.model(pick).is_some_and(|(_, recipe)| recipe.gains_from_bagging());
        let is_only_timed = self.request.options.search.limits.is_empty();
        let rules = options.edition.rules().search;
        Handover {
            // A space of the user's own gets exactly the model that it names.
            may_improve: options.space == Space::DEFAULT && rules.improves_final_model,
            // Those fits would use what other limits count, and on this machine alone.
            may_grow: is_only_timed && self.request.cluster.is_none() && rules.compares_on_more_rows,
            blends: options.ensemble,
            may_bag: space.is_open() || space.ids().any(|arm| is_bagged(&arm.into())),
            arms: self.problem.arms.clone(),
            refits: self.request.refit,
            writes: self.folder.is_some(),
            threads,
        }
    }

    /// As it was when the journal with this header began.
    fn schedule(&self, header: &Header) -> Result<Schedule, SearchError> {
        let options = &header.options.search;
        let on_cluster = self.request.cluster.is_some();
        // A replay must keep back what the first process did, whatever this one runs on.
        let planned = self.handover(if on_cluster { 1 } else { options.jobs });
        let tidying = if on_cluster { cluster::SHUT_DOWN.as_secs_f64() } else { 0.0 };
        let budget = options.budget;
        let keep_back = Box::new(move |arm: &Pick, pull_seconds| {
            planned.seconds_needed(Candidate::new(&planned.arms, arm, pull_seconds).as_ref(), budget) + tidying
        });
        Schedule::new(self.problem.rules(options.clone(), on_cluster)?, header.start, keep_back)
            .map_err(|error| SearchError::CannotStart(error.to_string()))
    }

    /// Replays the journal's pulls, and makes the rest.
    fn search(&mut self, pool: &Pool, contents: Contents<Header>) -> Result<(Resumable, Ending), SearchError> {
        if let Some(folder) = self.folder.as_mut().filter(|_| !self.resumed) {
            folder.clear()?;
        }
        let mut journal = self.folder.as_mut().map(|folder| folder.journal(contents.whole_bytes)).transpose()?;
        if let Some(journal) = journal.as_mut().filter(|_| !self.resumed) {
            journal.begin(&contents.header);
        }
        let mut search = Resumable::new(self.schedule(&contents.header)?, contents.events, journal, self.clock.now());
        if search.has_diverged {
            let cause = "the search: this version or machine proposes other arms than the journal's did";
            return Err(SearchError::NotTheSameRun(vec![cause.into()]));
        }
        search.allow(self.request.options.search.allowance(), self.clock.now());
        if self.resumed {
            let (pulls, seconds) = (search.schedule.spending.pulls, self.clock.now());
            self.observer.note(&format!("Resuming after {pulls} pulls and {seconds:.1} s."));
        }
        let show = |snapshot, observer: &mut dyn Observer| observer.hear(Progress::Searching(&snapshot));
        let (search, ending) = pool.run(search, self.observer, |search, now| search.schedule.snapshot(now), show);
        pool.arms.shut_down();
        if let Some(folder) = &mut self.folder {
            folder.close_journal();
            if search.schedule.chooser.leader().is_some() || ending == Ending::Cancelled {
                folder.keep();
            }
        }
        Ok((search, ending))
    }

    fn conclude(&self, search: &mut Resumable, ending: &Ending, header: Header) -> Result<RunResult, SearchError> {
        let mut result = conclude::result(&self.problem, &mut search.schedule, ending, header, self.folder.is_some())?;
        result.warnings.extend(search.journal.as_ref().and_then(|journal| journal.failure()).map(|failure| {
            format!("the journal could not be written to its end ({failure}), so --resume would redo the later pulls")
        }));
        result.timeline = self.folder.as_ref().map(|_| timeline::of(&search.schedule));
        Ok(result)
    }

    fn hand_over(&mut self, schedule: &Schedule, mut result: RunResult) -> Found {
        let ranked = Candidate::ranked(&self.problem.arms, schedule);
        let handover = self.handover(self.request.workers);
        // A process killed while it was saving has spent the time for that, and the model is still owed.
        let budget = self.request.options.search.budget;
        let owed = if self.resumed { self.clock.now() + handover.seconds_needed(ranked.first(), budget) } else { 0.0 };
        let budget = budget.map(|budget| budget.max(owed));
        let model = handover.complete(ranked, budget, &self.clock, self.observer, &mut result);
        if result.growth.is_some() {
            // Another arm may have become the winner.
            gaps::fill_in(schedule, &mut result.arms);
        }
        if let Some(Err(cause)) = &model {
            result.warnings.push(format!("the winner could not be refitted: {cause}"));
        }
        if self.clock.is_cancelled() {
            (result.stop, result.stopped_by) = (StopReason::Interrupted, None);
            let hint =
                |folder: &Folder| format!("to finish this run: tune --resume --out {}", shell_path(folder.path()));
            result.warnings.extend(self.folder.as_ref().map(hint));
        }
        Found { result, model, unsaved: None }
    }

    /// Writes the folder's files, each whatever happened to the one before, and gives the last warnings.
    fn close(&mut self, found: &mut Found) {
        if let Some(folder) = &mut self.folder {
            let file = folder.path().join(MODEL_FILE);
            found.unsaved = found
                .model()
                .and_then(|model| model.save(&file).err())
                .map(|cause| FolderError::Unwritable(file, cause));
            if let Err(failure) = folder.sync_journal() {
                found
                    .result
                    .warnings
                    .push(format!("the journal could not be synced ({failure}), so a power cut may lose it"));
            }
        }
        found.result.model_rows = found.model().filter(|_| found.unsaved.is_none()).map(|model| model.rows);
        found.result.model_fits = found.model().filter(|_| found.unsaved.is_none()).map(|model| model.members.len());
        found.result.used.seconds = self.clock.now();
        for warning in &found.result.warnings[self.problem.warnings.len()..] {
            self.observer.warn(warning);
        }
        let failure = self.folder.as_ref().and_then(|folder| folder.write(RESULT_FILE, &found.to_json()).err());
        found.unsaved = found.unsaved.take().or(failure);
    }
}
