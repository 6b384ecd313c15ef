//! Loading a space and its data, inside the budget.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::clock::Clock;
use super::error::SearchError;
use super::problem::Problem;
use super::progress::Observer;
use crate::arms::local::{LocalArms, Recipe};
use crate::arms::model::{ModelRecipe, Protocol, has_logarithm};
use crate::arms::toml_file::{load_space, parse_space, space_for, space_of_blocks};
use crate::data::{Builtin, DataError, Dataset, ReadOptions, Source, Table, Task, read_table};
use crate::models::{Metric, Needs};
use crate::space::resources::{MODEL_MB, PREDICT_US};
use crate::space::{ArmId, Goals, Params, Space, TableShape};
use crate::store::options::ProblemOptions;
use crate::support::text::{list, printable, quoted};

/// Slower than any machine reads a table, so that a budget worked out from it will do.
const BYTES_A_SECOND: f64 = 2e7;

impl Problem {
    /// Loads by `budget`, from which a download is exempt. With no `table`, the one that `options` name is read.
    /// `space_text` stands in for the space that they name. `search_rows`, given the data and the number of arms, may
    /// limit the rows that pulls use.
    pub(crate) fn load(
        options: &ProblemOptions,
        table: Option<Table>,
        space_text: Option<&str>,
        clock: &mut Clock,
        budget: Option<f64>,
        search_rows: impl FnOnce(&Dataset, usize) -> Option<usize> + Send + 'static,
        observer: &mut dyn Observer,
    ) -> Result<Self, SearchError> {
        if let (Some(name), None) = (&options.custom_metric, &options.metric_function) {
            let cause =
                "it is a function of the program that made this run, so only that program can resume or repeat it";
            return Err(DataError::invalid_option(format!("the metric {name}").as_str(), cause).into());
        }
        let given = options.space_blocks.as_deref().map(|blocks| space_of_blocks(blocks, options.edition));
        let stored = given.or_else(|| space_text.map(|text| parse_space(&options.space, text, options.edition)));
        let is_stored = stored.is_some();
        let mut space = Arc::new(stored.unwrap_or_else(|| load_space(&options.space, options.edition))?);
        let has_data = table.is_some() || options.dataset.is_some();
        let mut warnings = Vec::new();
        if options.custom_metric.is_some() && space.has_commands() {
            let cause = "it scores models, and this space holds commands, which score themselves";
            return Err(DataError::invalid_option("the custom metric", cause).into());
        }
        if options.ensemble && !space.has_models() {
            let cause = "it blends models, and this space holds only commands";
            return Err(DataError::invalid_option("--ensemble", cause).into());
        }
        if !options.models.is_empty() && !space.has_models() {
            let cause = "it picks among models, and this space holds only commands";
            return Err(DataError::invalid_option("--models", cause).into());
        }
        for model in &options.models {
            ModelRecipe::new(model, &Params::new()).map_err(|error| DataError::invalid_option("--models", error))?;
        }
        if space.has_models() && !has_data {
            return Err(SearchError::NoTable);
        } else if has_data && !space.has_models() {
            warnings.push("the space holds only commands, which bring their own data, so --dataset is not used".into());
        }
        if let Some(builtin) = options.builtin().filter(|_| space.has_models() && table.is_none()) {
            fetch(builtin, options, clock, observer)?;
        }

        let (owned, crew) = (options.clone(), clock.crew.clone());
        let load = move || {
            let mut data = None;
            if space.has_models() {
                let dataset = Dataset::new(&table.map_or_else(|| read(&owned), Ok)?, &owned.roles())?;
                let metric = metric(&owned, &dataset)?;
                let shape = TableShape {
                    rows: dataset.rows(),
                    has_numeric_target: dataset.task() == Task::Regression,
                    has_logarithm: has_logarithm(dataset.range()[0], metric),
                };
                space = space_for(&owned.space, owned.edition, shape)?.filter(|_| !is_stored).map_or(space, Arc::new);
                if !owned.models.is_empty() {
                    space = Arc::new(narrowed(&space, &owned.models)?);
                }
                let protocol = protocol(&owned, metric, search_rows(&dataset, space.breadth()));
                data = Some((Arc::new(dataset), protocol));
            }
            let pull_timeout = owned.pull_timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            LocalArms::new(&Recipe { space, pull_timeout, data }, &crew).map_err(SearchError::Data)
        };
        let loading = clock.wait_for(budget, load, |_| {});
        let file = options.dataset.as_ref().and_then(|name| Path::new(name).metadata().ok());
        let seconds_needed = 5.0 * file.map_or(0.0, |file| file.len() as f64) / BYTES_A_SECOND;
        let arms = loading.map_err(|why| SearchError::gave_up(why, "the data was read", budget, seconds_needed))??;
        let options = ProblemOptions {
            metric: arms.models().map(|models| models.scorer().built_in).or(options.metric).or(Some(Metric::default())),
            task: arms.models().map(|models| models.dataset.task()),
            metric_function: None,
            ..options.clone()
        };
        let is_absent = |model: &&String| arms.recipe().space.arms().iter().all(|arm| arm.family != **model);
        let absent = Vec::from_iter(options.models.iter().filter(is_absent));
        if !absent.is_empty() {
            warnings.push(format!("--models names {}, which the space lacks for this table", list(&absent)));
        }
        let mut problem = Self { options, arms, warnings };
        problem.introduce(observer);
        Ok(problem)
    }

    /// Has the pulls use `rows` rows, for workers that were not known at loading.
    pub(super) fn use_sample(
        &mut self,
        rows: usize,
        clock: &Clock,
        observer: &mut dyn Observer,
    ) -> Result<(), DataError> {
        let search_rows = Some(rows).filter(|_| self.options.builtin().is_none());
        self.change_protocol(clock, |protocol| Protocol { search_rows, ..protocol })?;
        for warning in self.row_warnings() {
            if !self.warnings.contains(&warning) {
                observer.warn(&warning);
                self.warnings.push(warning);
            }
        }
        Ok(())
    }

    /// Has the pulls of models report the numbers that the `goals` name, and keep to any bounds on them.
    pub(super) fn measure(&mut self, goals: &Goals, clock: &Clock) -> Result<(), DataError> {
        let [measures_time, measures_size] = [PREDICT_US, MODEL_MB].map(|name| goals.names().contains(name));
        let [most_us, most_mb] = [PREDICT_US, MODEL_MB].map(|name| goals.at_most.get(name).copied());
        if measures_time || measures_size {
            self.change_protocol(clock, |protocol| Protocol {
                measures_time,
                measures_size,
                most_us,
                most_mb,
                ..protocol
            })?;
        }
        Ok(())
    }

    fn change_protocol(&mut self, clock: &Clock, change: impl FnOnce(Protocol) -> Protocol) -> Result<(), DataError> {
        let mut recipe = self.arms.recipe().clone();
        recipe.data = recipe.data.map(|(dataset, protocol)| (dataset, change(protocol)));
        self.arms = LocalArms::new(&recipe, &clock.crew)?;
        Ok(())
    }

    fn introduce(&mut self, observer: &mut dyn Observer) {
        if let Some(models) = self.arms.models() {
            models.dataset.account.iter().for_each(|line| observer.note(&printable(line)));
            if let Some(class) = models.positive_class() {
                observer.note(&printable(&format!("  average precision is that of finding {class}, the rarer class")));
            }
            self.warnings.extend(models.dataset.warnings.iter().cloned());
        }
        self.warnings.extend(self.row_warnings());
        self.warnings.iter().for_each(|warning| observer.warn(warning));
    }

    /// Those that depend on how many rows the search uses.
    fn row_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(models) = self.arms.models() {
            let (used, open) = (models.search_rows(), models.open_rows());
            if used < open {
                warnings.push(format!(
                    "so that every arm gets a look, the search uses a sample of {used} of the {open} rows; a larger \
                     --budget uses more"
                ));
            }
        }
        let describe = |arm: ArmId| Some(format!("{} ({})", self.space()[arm].name, self.skip_cause(&arm.into())?));
        let skipped: Vec<_> = self.space().ids().filter_map(describe).collect();
        if !skipped.is_empty() {
            warnings.push(format!("skipped: {}", list(&skipped)));
        }
        warnings
    }
}

/// The space's blocks of these models, if it has any.
fn narrowed(space: &Space, models: &[String]) -> Result<Space, DataError> {
    Some(space.of_models(models)).filter(Space::has_models).ok_or_else(|| {
        let models_of_space = space.arms().iter().filter(|arm| arm.command.is_none()).map(|arm| arm.family.as_str());
        let families = Vec::from_iter(BTreeSet::from_iter(models_of_space)).join(", ");
        DataError::invalid_option("--models", format!("for this table the space has none of these; it has {families}"))
    })
}

/// The metric that was asked for, if it suits the target, or else the usual one.
fn metric(options: &ProblemOptions, dataset: &Dataset) -> Result<Metric, SearchError> {
    let (task, target) = (dataset.task(), &dataset.target);
    let suitable = Metric::all_for(task);
    let metric = options.metric.unwrap_or(suitable[0]);
    let name = options.custom_metric.as_deref().map_or(metric.name().into(), quoted);
    let refuse = |cause: String| Err(DataError::invalid_option(format!("--metric {name}").as_str(), cause).into());
    if !suitable.contains(&metric) {
        let names: Vec<_> = suitable.iter().map(|metric| metric.name()).collect();
        let other = if task == Task::Regression { Task::Classification } else { Task::Regression };
        return refuse(format!(
            "predicting {target:?} is {}, whose metrics are {}; choose one, or pass --task {}",
            task.name(),
            names.join(", "),
            other.name()
        ));
    }
    if let [lowest @ ..0.0, _] = dataset.range()
        && metric.needs() == Needs::NonNegativeTarget
    {
        return refuse(format!(
            "it needs a target of 0 or more, and {target:?} goes down to {lowest}; choose rmse or mae"
        ));
    }
    if options.maximize && options.custom_metric.is_none() && !metric.higher_is_better() {
        return Err(SearchError::MaximizedLoss(metric.name()));
    }
    Ok(metric)
}

fn protocol(options: &ProblemOptions, metric: Metric, search_rows: Option<usize>) -> Protocol {
    // The built-in datasets keep the paper's protocol: plain splits of all rows.
    let is_own = options.builtin().is_none();
    let ProblemOptions { engine, test_fraction, holdout, seed, ensemble, .. } = *options;
    Protocol {
        engine,
        metric,
        custom_metric: options.metric_function.clone(),
        test_fraction,
        stratified: is_own,
        holdout,
        seed,
        ensemble,
        measures_time: false,
        measures_size: false,
        most_us: None,
        most_mb: None,
        search_rows: search_rows.filter(|_| is_own),
    }
}

fn read(options: &ProblemOptions) -> Result<Table, DataError> {
    if let Some(builtin) = options.builtin() {
        return builtin.load();
    }
    let name = options.dataset.as_deref().unwrap_or_default();
    match Builtin::resembling(name) {
        Some(meant) if !Path::new(name).exists() => Err(DataError::unreadable(
            Path::new(name),
            format!("no such file or built-in dataset; did you mean --dataset {meant}?"),
        )),
        _ => read_table(Source::open(Path::new(name))?, &options.read, &options.roles()),
    }
}

/// Makes sure that a built-in dataset is on this machine. Only the command downloads.
#[cfg_attr(not(feature = "cli"), allow(unused_variables))]
fn fetch(
    builtin: &'static Builtin,
    options: &ProblemOptions,
    clock: &mut Clock,
    observer: &mut dyn Observer,
) -> Result<(), SearchError> {
    let (name, folder) = (builtin.name, Builtin::folder());
    if options.target.is_some() || options.read != ReadOptions::default() {
        let cause = "it is built in, so --target and the other flags for reading do not apply";
        return Err(DataError::invalid_option(name, format!("{cause}; for a file of that name, write ./{name}")).into());
    }
    #[cfg(feature = "cli")]
    if !builtin.is_in(&folder) {
        observer.note(&format!("Downloading {name} into {}, once; this is outside the budget", folder.display()));
        let start = clock.now();
        let downloaded = clock.wait_for(None, move || crate::store::download::download(builtin, &folder), |_| {});
        clock.shift(start - clock.now());
        downloaded.map_err(|why| SearchError::gave_up(why, "the download ended", None, 0.0))??;
    }
    Ok(())
}
