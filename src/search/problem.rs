//! A space and its data, loaded and ready to pull.

use std::sync::Arc;

use super::clock::Clock;
use super::error::SearchError;
use super::job::Seeds;
use super::pool::Pool;
use super::progress::Observer;
use super::schedule::{ArmState, Reserve, STRAGGLER_SHARE, Schedule, Setup};
use crate::arms::cluster::Cluster;
use crate::arms::local::LocalArms;
use crate::arms::model::{ModelArms, Scorer};
use crate::arms::puller::Arms;
use crate::bandit::{Failures, Variation};
use crate::space::resources::PULLS;
use crate::space::{ArmId, Pick, Space, SpaceMap};
use crate::store::document::VERSION;
use crate::store::header::{Fingerprints, Header};
use crate::store::journal;
use crate::store::options::{ProblemOptions, RunOptions, SearchOptions};
use crate::store::summary::DatasetSummary;

pub(crate) struct Problem {
    pub(crate) options: ProblemOptions,
    pub(crate) arms: LocalArms,
    pub(crate) warnings: Vec<String>,
}

impl Problem {
    pub(crate) fn space(&self) -> &Space {
        &self.arms.recipe().space
    }

    pub(crate) fn models(&self) -> Option<&ModelArms> {
        self.arms.models()
    }

    /// Why the arm cannot run on this data, if it cannot.
    pub(crate) fn skip_cause(&self, pick: &Pick) -> Option<String> {
        self.arms.model(pick).and_then(|(models, recipe)| models.accepts(&recipe).err()).map(|cause| cause.to_string())
    }

    fn can_run(&self, arm: ArmId) -> bool {
        self.skip_cause(&arm.into()).is_none()
    }

    pub(crate) fn map(&self) -> SpaceMap {
        SpaceMap::new(Arc::clone(&self.arms.recipe().space), |arm| self.can_run(arm))
    }

    /// Whether a search under these options proposes its arms.
    fn is_open_to(&self, options: &SearchOptions) -> bool {
        let sure_pulls = options.limits.get(PULLS).filter(|_| options.is_repeatable()).copied().unwrap_or(0.0);
        let may_propose = self.options.edition.rules().search.proposes_from_large_grids;
        options.max_steps.is_some()
            || !options.goals.is_empty()
            || self.space().needs_proposals(if may_propose { sure_pulls } else { f64::INFINITY })
    }

    /// The arms that can run, with families interleaved.
    pub(crate) fn listed_arms(&self) -> Vec<ArmState> {
        let state = |id: ArmId| {
            let mut arm = ArmState::new(id, id.into(), &self.space()[id]);
            if !self.options.edition.rules().search.knows_deterministic_arms {
                arm.variation = Variation::Varies;
            }
            arm
        };
        self.space().interleaved().into_iter().filter(|&arm| self.can_run(arm)).map(state).collect()
    }

    fn scorer(&self) -> Option<&Scorer> {
        self.models().map(ModelArms::scorer)
    }

    pub(crate) fn metric_name(&self) -> &str {
        self.scorer().map_or("score", Scorer::name)
    }

    pub(crate) fn higher_is_better(&self) -> bool {
        self.scorer().map_or(self.options.maximize, Scorer::higher_is_better)
    }

    pub(crate) fn reward_width(&self) -> Option<f64> {
        self.models().map(ModelArms::reward_width)
    }

    fn failures(&self, options: &SearchOptions) -> Failures {
        match options.max_failure_rate {
            _ if !self.space().has_commands() => Failures::Retire,
            Some(0.0) => Failures::Retire,
            Some(rate) => Failures::TolerateUpTo(rate),
            None if !self.options.edition.rules().search.tolerates_failed_commands => Failures::Retire,
            None => Failures::Tolerate,
        }
    }

    /// The search that the `header` describes, before its first pull.
    pub(super) fn schedule(
        &self,
        header: &Header,
        on_cluster: bool,
        keeps_history: bool,
        reserve: Reserve,
    ) -> Result<Schedule, SearchError> {
        let (options, mut listed) = (header.options.search.clone(), self.listed_arms());
        if let Some(cause) = self.skip_cause(&ArmId(0).into()).filter(|_| listed.is_empty()) {
            return Err(SearchError::NoScore(format!("no arm can run on this data: {cause}")));
        }
        let may_sample = self.options.edition.rules().search.samples_listed_arms;
        let mut sample = if may_sample { self.space().sample(self.options.seed) } else { Vec::new() };
        let guesses =
            Vec::from_iter(options.first_guesses.iter().filter_map(|guess| Some(self.space().nearest(guess)?.0)));
        let turn = |id: ArmId| guesses.iter().position(|guess| guess.arm == id).unwrap_or(guesses.len());
        listed.sort_by_key(|arm| turn(arm.id));
        sample.sort_by_key(|&id| turn(id));
        let map =
            header.is_open.unwrap_or_else(|| self.is_open_to(&options)).then(|| self.map().starting_with(&guesses));
        let setup = Setup {
            failures: self.failures(&options),
            caps_jobs: self.space().has_commands() && !on_cluster,
            options,
            listed: if map.is_some() { Vec::new() } else { listed },
            map,
            sample,
            seeds: self.seeds(),
            keeps_history,
            higher_is_better: self.higher_is_better(),
            has_models: self.space().has_models(),
            reward_width: self.reward_width(),
        };
        Schedule::new(setup, header.start, reserve).map_err(|error| SearchError::CannotStart(error.to_string()))
    }

    /// The header of a search that `command` started, and whose first pull comes `start` seconds into the budget.
    pub(super) fn header(&self, options: RunOptions, command: String, start: f64) -> Header {
        Header {
            format: journal::FORMAT,
            version: VERSION.into(),
            is_open: Some(self.is_open_to(&options.search)),
            options,
            command,
            dataset: self.models().map(|models| DatasetSummary::of(&models.dataset)),
            space: self.space().into(),
            search_rows: self.arms.recipe().data.as_ref().and_then(|(_, protocol)| protocol.search_rows),
            fingerprints: Fingerprints::new(),
            start,
        }
    }

    fn seeds(&self) -> Seeds {
        Seeds { seed: self.options.seed, independent: self.options.independent_splits }
    }

    /// Workers for the pulls: `workers` here, or else those of the cluster once it has any.
    pub(crate) fn pool(
        &self,
        workers: usize,
        cluster: Option<&str>,
        clock: &Clock,
        budget: Option<f64>,
        observer: &mut dyn Observer,
    ) -> Result<Pool, SearchError> {
        match cluster {
            Some(address) => self.pool_on(ReadyCluster::wait_for(address, clock, budget, observer)?, clock, budget),
            None => {
                self.arms.check_programs().map_err(SearchError::cannot_start)?;
                Ok(self.pool_of(Arc::new(self.arms.clone()), workers, clock))
            }
        }
    }

    pub(super) fn pool_on(&self, ready: ReadyCluster, clock: &Clock, budget: Option<f64>) -> Result<Pool, SearchError> {
        let patience = budget.map(|budget| STRAGGLER_SHARE * budget);
        ready.cluster.load(self.arms.recipe(), patience).map_err(SearchError::cannot_start)?;
        Ok(self.pool_of(ready.cluster, ready.threads, clock))
    }

    fn pool_of(&self, arms: Arc<dyn Arms>, workers: usize, clock: &Clock) -> Pool {
        Pool { arms, seeds: self.seeds(), workers, clock: clock.clone() }
    }
}

/// A cluster that has workers, and as yet no problem.
pub(super) struct ReadyCluster {
    cluster: Arc<Cluster>,
    pub(super) threads: usize,
}

impl ReadyCluster {
    pub(super) fn wait_for(
        address: &str,
        clock: &Clock,
        budget: Option<f64>,
        observer: &mut dyn Observer,
    ) -> Result<Self, SearchError> {
        let cluster = Arc::new(Cluster::connect(address, &clock.crew).map_err(SearchError::cannot_start)?);
        let connecting = Arc::clone(&cluster);
        let pass_on_news = |_| cluster.news().iter().for_each(|news| observer.note(news));
        let threads = match clock.wait_for(budget, move || connecting.wait_until_ready(), pass_on_news) {
            Ok(threads) => threads.map_err(SearchError::cannot_start),
            Err(why) => Err(SearchError::gave_up(why, "the cluster was ready", budget, 10.0)),
        };
        Ok(Self { threads: threads.inspect_err(|_| cluster.shut_down())?, cluster })
    }
}
