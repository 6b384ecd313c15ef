//! What a search is asked to do, its arms, and the chooser that this calls for.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use crate::arms::pull::{Notes, OVERDUE, Pulled, Score};
use crate::bandit::{Bandit, Chooser, Failures, Options, Resource, SetupError, Variation};
use crate::search::job::Seeds;
use crate::space::open::{Goal, Tuner};
use crate::space::resources::{CPU, MODEL_MB, PREDICT_US, PULLS, Usage};
use crate::space::{Arm, ArmId, Command, Params, Pick, SpaceMap};
use crate::store::options::SearchOptions;

/// The relative errors that are allowed for in a model's numbers. Those of boosted trees vary far more from pull to pull,
/// but trees are cut to their bounds. For any other model, only the timing varies.
const MODEL_ERRORS: [(&str, f64); 2] = [(MODEL_MB, 0.0), (PREDICT_US, 0.05)];

/// An arm that takes part, and what its pulls have given and taken.
#[derive(Clone, Debug, Default)]
pub(crate) struct ArmState {
    /// What jobs and the journal call it.
    pub(crate) id: ArmId,
    pub(crate) pick: Pick,
    pub(crate) name: String,
    pub(crate) family: String,
    pub(crate) params: Arc<Params>,
    pub(crate) max_per_pull: Usage,
    /// A command may fail for a passing reason. A model that fails would do so again.
    pub(crate) is_command: bool,
    pub(crate) variation: Variation,
    pub(crate) has_started: bool,
    pub(crate) seconds: f64,
    finished: u32,
    has_scored: bool,
    pub(crate) last_failure: Option<String>,
    pub(crate) notes: Notes,
    /// The mean of each number that came with a score, and how often it came.
    pub(crate) reported: BTreeMap<String, (f64, f64)>,
    /// That of its first whole pull, or until then of its latest.
    pub(crate) curve: Vec<(u64, Option<f64>)>,
    pub(crate) was_stopped: bool,
    /// Each reward that the chooser has heard, with the number of its split.
    pub(crate) rewards: Vec<(u64, f64)>,
}

impl ArmState {
    pub(crate) fn new(id: ArmId, pick: Pick, arm: &Arm) -> Self {
        Self {
            id,
            pick,
            name: arm.name.clone(),
            family: arm.family.clone(),
            params: Arc::new(arm.params.clone()),
            max_per_pull: arm.command.as_ref().map(|command| command.max_per_pull.clone()).unwrap_or_default(),
            is_command: arm.command.is_some(),
            variation: Command::variation(arm.command.as_ref()),
            ..Self::default()
        }
    }

    pub(super) fn count(&mut self, pulled: &Pulled) {
        self.has_started = true;
        self.seconds += pulled.seconds;
        self.finished += 1;
        if !self.has_scored {
            self.curve.clone_from(&pulled.curve);
        }
        match &pulled.score {
            Score::Stopped(_) => self.was_stopped = true,
            Score::Failed(cause) => self.last_failure = Some(cause.clone()),
            Score::Value(_) => self.has_scored = true,
        }
        for (name, value) in pulled.all_reported().into_iter().filter(|_| pulled.score.value().is_some()) {
            if let Some(number) = value.as_f64() {
                let (mean, count) = self.reported.entry(name).or_default();
                *count += 1.0;
                *mean += number / *count - *mean / *count;
            }
        }
        if !pulled.notes.is_empty() {
            self.notes.clone_from(&pulled.notes);
        }
    }

    pub(crate) fn seconds_per_pull(&self) -> f64 {
        self.seconds / f64::from(self.finished.max(1))
    }

    /// Whether its first pull had to be ended for holding up the search.
    pub(crate) fn hung(&self) -> bool {
        !self.has_scored && self.last_failure.as_deref() == Some(OVERDUE)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub(crate) options: SearchOptions,
    /// The listed arms, in the order of their first pulls. An open search has none.
    pub(crate) listed: Vec<ArmState>,
    /// Where an open search proposes its arms from.
    pub(crate) map: Option<SpaceMap>,
    /// The order in which to try the listed arms if not all can be.
    pub(crate) sample: Vec<ArmId>,
    pub(crate) seeds: Seeds,
    /// Whether every finished pull is kept, for the caller to see.
    pub(crate) keeps_history: bool,
    pub(crate) higher_is_better: bool,
    /// How far apart scores can be expected to lie, if known.
    pub(crate) has_models: bool,
    pub(crate) reward_width: Option<f64>,
    /// What a command's failure means.
    pub(crate) failures: Failures,
    /// Whether no pull may ever start beside those that hold the workers.
    pub(crate) caps_jobs: bool,
}

impl Setup {
    /// Its resources are the `worker_seconds`, if time is limited, and then the limits.
    pub(super) fn chooser(&self, worker_seconds: Option<f64>) -> Result<Box<dyn Chooser>, SetupError> {
        let Self { seeds: Seeds { seed, independent }, reward_width, failures, .. } = *self;
        let SearchOptions { strategy, confidence, within, ref limits, ref goals, .. } = self.options;
        let options =
            Options { strategy, seed, shared_splits: !independent, confidence, within, reward_width, failures };
        let limited = limits.iter().map(|(name, &limit)| self.resource(name, limit));
        let resources = Vec::from_iter(worker_seconds.map(Resource::metered).into_iter().chain(limited));
        Ok(match &self.map {
            Some(map) => {
                let goal = |name: &str| {
                    let error = MODEL_ERRORS.iter().find(|(own, _)| self.has_models && *own == name).map(|it| it.1);
                    Goal::new(goals.range(name), goals.trade_off.as_deref() == Some(name)).with_error(error)
                };
                let goals = goals.names().into_iter().map(goal).collect();
                let tuner = Tuner::new(map.domain.clone(), &resources, &options)?.with_goals(goals);
                Box::new(
                    self.options
                        .max_steps
                        .into_iter()
                        .fold(tuner, |tuner, steps| tuner.with_max_steps(steps, limits.contains_key(PULLS))),
                )
            }
            None => {
                let variations = Vec::from_iter(self.listed.iter().map(|arm| arm.variation));
                let sample = self.sample.iter().filter_map(|&id| self.listed.iter().position(|arm| arm.id == id));
                let bandit = Bandit::new(variations.len(), &resources, &options)?;
                Box::new(bandit.with_variations(&variations).with_sample(sample.collect()))
            }
        })
    }

    /// A limited resource, with the most that each listed arm, or each block of an open search, says it uses.
    fn resource(&self, name: &str, limit: f64) -> Resource {
        let declared: Vec<Option<&f64>> = match &self.map {
            Some(map) => map.samples().map(|arm| arm.command.as_ref()?.max_per_pull.get(name)).collect(),
            None => self.listed.iter().map(|arm| arm.max_per_pull.get(name)).collect(),
        };
        let declared = declared.into_iter().enumerate().filter_map(|(index, most)| Some((index, *most?)));
        let resource =
            declared.fold(Resource::new(limit), |resource, (index, most)| resource.at_most_for_arm(index, most));
        match self.options.max_steps {
            _ if name == PULLS => resource.at_most_per_pull(1.0),
            // Such a pull is ended between steps, by what the schedule sets aside for it.
            Some(_) if name != CPU => resource.at_most_per_pull(0.0),
            _ => resource,
        }
    }

    /// Whether every block of an open search says the most that a pull uses of this resource, which the chooser reserves.
    pub(super) fn is_declared(&self, resource: &str) -> bool {
        let mut commands = self.map.iter().flat_map(SpaceMap::samples).flat_map(|arm| &arm.command);
        commands.all(|command| command.max_per_pull.contains_key(resource))
    }

    /// Turns a score into a reward, of which more is better, and a reward back into a score.
    pub(crate) fn signed(&self, value: f64) -> f64 {
        // Subtracting from zero never gives the -0 that negation would print.
        if self.higher_is_better { value } else { 0.0 - value }
    }
}

/// What only one kind of chooser can do. Both number their arms by their place in the schedule.
impl dyn Chooser {
    pub(crate) fn tuner(&self) -> Option<&Tuner> {
        (self as &dyn Any).downcast_ref()
    }

    pub(crate) fn tuner_mut(&mut self) -> Option<&mut Tuner> {
        (self as &mut dyn Any).downcast_mut()
    }

    pub(crate) fn bandit(&self) -> Option<&Bandit> {
        (self as &dyn Any).downcast_ref()
    }
}
