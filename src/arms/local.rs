//! The arms of a space, pulled in this process.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::command::{self, Groups};
use super::model::{ModelArms, ModelRecipe, Protocol};
use super::pull::{Halt, Pulled};
use super::puller::Arms;
use super::steps::StoppingRule;
use super::timeout::pull_within;
use crate::data::{DataError, Dataset};
use crate::models::ModelError;
use crate::space::resources::Usage;
use crate::space::{Arm, Pick, Space};
use crate::support::cpu::thread_seconds;
use crate::support::crew::Crew;
use crate::support::panics::without_panic;
use crate::support::stop::Stop;

/// Everything that decides what a pull does. Any process that has it makes the same pulls.
#[derive(Clone)]
pub(crate) struct Recipe {
    pub(crate) space: Arc<Space>,
    pub(crate) pull_timeout: Option<Duration>,
    pub(crate) data: Option<(Arc<Dataset>, Protocol)>,
}

impl Recipe {
    pub(super) fn to_bytes(&self) -> Result<Vec<u8>, String> {
        // Parameters are free-form, which postcard cannot read back.
        let space = serde_json::to_string(&*self.space).map_err(|error| error.to_string())?;
        let data = self.data.as_ref().map(|(dataset, protocol)| (&**dataset, protocol));
        postcard::to_stdvec(&(space, self.pull_timeout, data)).map_err(|error| error.to_string())
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        let (space, pull_timeout, data): (&str, _, Option<(Dataset, Protocol)>) =
            postcard::from_bytes(bytes).map_err(|error| error.to_string())?;
        let space = Arc::new(serde_json::from_str(space).map_err(|error| error.to_string())?);
        Ok(Self { space, pull_timeout, data: data.map(|(dataset, protocol)| (Arc::new(dataset), protocol)) })
    }
}

#[derive(Clone)]
pub(crate) struct LocalArms(Arc<Inner>);

struct Inner {
    recipe: Recipe,
    models: Option<ModelArms>,
    /// By id; None for a command.
    model_recipes: Vec<Option<ModelRecipe>>,
    groups: Groups,
    crew: Crew,
}

impl LocalArms {
    pub(crate) fn new(recipe: &Recipe, crew: &Crew) -> Result<Self, DataError> {
        let models = recipe.data.clone().map(|(dataset, protocol)| ModelArms::new(dataset, protocol)).transpose()?;
        let model_recipe = |arm: &Arm| match arm.command {
            Some(_) => Ok(None),
            None => {
                let recipe = ModelRecipe::new(&arm.family, &arm.params)
                    .map_err(|error| DataError::invalid_option(arm.name.as_str(), error))?;
                let suits = models.iter().try_for_each(|models| recipe.supports(models.dataset.task()));
                suits.map_err(|error| {
                    DataError::invalid_option(arm.name.as_str(), format!("{error} (--task overrides the task)"))
                })?;
                Ok(Some(recipe))
            }
        };
        let model_recipes = recipe.space.arms().iter().map(model_recipe).collect::<Result<_, _>>()?;
        Ok(Self(Arc::new(Inner {
            recipe: recipe.clone(),
            models,
            model_recipes,
            groups: Groups::default(),
            crew: crew.clone(),
        })))
    }

    pub(crate) fn recipe(&self) -> &Recipe {
        &self.0.recipe
    }

    pub(crate) fn models(&self) -> Option<&ModelArms> {
        self.0.models.as_ref()
    }

    /// None for a command, and for a proposed arm whose parameters its model refuses.
    pub(crate) fn model(&self, pick: &Pick) -> Option<(&ModelArms, Cow<'_, ModelRecipe>)> {
        self.models().zip(self.model_recipe(pick)?.ok())
    }

    fn model_recipe(&self, pick: &Pick) -> Option<Result<Cow<'_, ModelRecipe>, ModelError>> {
        let listed = self.0.model_recipes.get(pick.arm.0)?.as_ref()?;
        if pick.values.is_empty() {
            return Some(Ok(Cow::Borrowed(listed)));
        }
        let arm = self.0.recipe.space.resolve(pick)?;
        Some(ModelRecipe::new(&arm.family, &arm.params).map(Cow::Owned))
    }

    pub(crate) fn check_programs(&self) -> Result<(), Halt> {
        let mut commands =
            self.0.recipe.space.arms().iter().filter_map(|arm| Some((arm.command.as_ref()?, &arm.params)));
        commands.try_for_each(|(command, params)| command::check_program(command, params))
    }

    fn pull_now(&self, pick: &Pick, seed: u64, rule: Option<StoppingRule>, stop: &Stop) -> Result<Pulled, Halt> {
        if let Some((models, recipe)) = self.models().zip(self.model_recipe(pick)) {
            let (start, cpu_before) = (Instant::now(), thread_seconds());
            let (score, reported) = match without_panic(|| models.measured_pull(&*recipe?, seed, stop)) {
                Ok((score, forecasts)) => (Ok(score), forecasts),
                Err(cause) => (Err(cause), Usage::new()),
            };
            let pulled = Pulled::new(score.into(), start.elapsed().as_secs_f64(), thread_seconds() - cpu_before);
            return Ok(Pulled { reported, ..pulled });
        }
        let arm = self.0.recipe.space.resolve(pick);
        let arm = arm.as_deref();
        let (command, arm) = arm
            .and_then(|arm| arm.command.as_ref())
            .zip(arm)
            .ok_or_else(|| Halt::Broken(format!("there is no arm {}", pick.arm.0)))?;
        command::pull(command, &arm.params, seed, rule, &self.0.groups, stop)
    }
}

impl Arms for LocalArms {
    fn pull(&self, pick: &Pick, seed: u64, rule: Option<StoppingRule>, stop: &Stop) -> Result<Pulled, Halt> {
        let Some(timeout) = self.0.recipe.pull_timeout else {
            return self.pull_now(pick, seed, rule, stop);
        };
        let (arms, pick) = (self.clone(), pick.clone());
        pull_within(timeout, stop, &self.0.crew, move |stop| arms.pull_now(&pick, seed, rule, stop))
    }

    fn shut_down(&self) {
        self.0.groups.end_all();
    }
}
