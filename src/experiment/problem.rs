//! A space and its data, loaded and ready to pull.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::options::ProblemOptions;
use super::result::DatasetSummary;
use super::{Observer, RunError};
use crate::arms::cluster::Cluster;
use crate::arms::local::{LocalArms, Recipe};
use crate::arms::model::{ModelArms, Protocol};
use crate::arms::pull::Arms;
use crate::arms::space::Space;
use crate::data::{Builtin, DataError, Dataset, ReadOptions, Source, download, read_dataset};
use crate::models::Metric;
use crate::search::{Clock, Entrant, GaveUp, Pool, Rules, STRAGGLER_SHARE, SearchOptions, Seeds};
use crate::support::text::closest;

/// Slower than any machine reads a table, so that a budget worked out from it will do.
const BYTES_A_SECOND: f64 = 2e7;

pub(crate) struct Problem {
    pub(crate) options: ProblemOptions,
    pub(crate) arms: LocalArms,
    pub(crate) warnings: Vec<String>,
}

impl Problem {
    /// Loads by `budget`, from which a download is exempt. `search_rows` may limit the rows that pulls use.
    pub(crate) fn load(
        options: &ProblemOptions,
        clock: &mut Clock,
        budget: Option<f64>,
        search_rows: impl FnOnce(&Dataset, usize) -> Option<usize> + Send + 'static,
        observer: &mut dyn Observer,
    ) -> Result<Self, RunError> {
        let space = Arc::new(Space::load(&options.space).map_err(RunError::input)?);
        let mut warnings = Vec::new();
        let name = match (options.dataset.clone(), space.has_models()) {
            (None, true) => {
                return Err(RunError::input(
                    "models need data: pass --dataset with a file, or with a name from `tune datasets`",
                ));
            }
            (Some(_), false) => {
                warnings
                    .push("the space holds only commands, which bring their own data, so --dataset is not used".into());
                None
            }
            (name, _) => name,
        };
        if space.has_models() && options.maximize && !options.metric.higher_is_better() {
            return Err(RunError::input(format!(
                "--maximize is for commands; for models --metric sets the direction, and {} is minimised",
                options.metric.name()
            )));
        }
        let builtin = name.as_deref().and_then(Builtin::named);
        if let Some(builtin) = builtin {
            if options.read != ReadOptions::default() {
                return Err(RunError::input(format!(
                    "{0} is built in, so --target and the other flags for reading do not apply; for a file of that name, write ./{0}",
                    builtin.name
                )));
            }
            download_if_absent(builtin, clock, observer)?;
        }

        let bytes = name.as_ref().and_then(|name| Path::new(name).metadata().ok()).map_or(0, |file| file.len());
        let owned = options.clone();
        let loading = clock.wait_for(budget, move || {
            let dataset = name.map(|name| read(&name, &owned.read)).transpose().map_err(RunError::input)?;
            let data = dataset.map(|dataset| {
                let ProblemOptions { engine, metric, test_fraction, holdout, seed, .. } = owned;
                // The built-in datasets keep the paper's protocol.
                let (stratified, search_rows) =
                    (builtin.is_none(), search_rows(&dataset, space.arms.len()).filter(|_| builtin.is_none()));
                (Arc::new(dataset), Protocol { engine, metric, test_fraction, stratified, holdout, seed, search_rows })
            });
            let pull_timeout = owned.pull_timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            Ok::<_, RunError>(LocalArms::new(&Recipe { space, pull_timeout, data })?)
        });
        let arms =
            loading.map_err(|why| gave_up(why, "the data was read", budget, 5.0 * bytes as f64 / BYTES_A_SECOND))??;
        let mut problem = Self { options: options.clone(), arms, warnings };
        problem.introduce(observer);
        Ok(problem)
    }

    fn introduce(&mut self, observer: &mut dyn Observer) {
        if let Some(models) = self.arms.models() {
            models.dataset.account.iter().for_each(|line| observer.note(&crate::support::text::printable(line)));
            self.warnings.extend(models.dataset.warnings.iter().cloned());
            if models.search_rows() < models.open_rows() {
                let (used, open) = (models.search_rows(), models.open_rows());
                self.warnings.push(format!("so that every arm gets a look, the search uses a sample of {used} of the {open} rows; a larger --budget uses more"));
            }
        }
        let skipped: Vec<_> = (0..self.space().arms.len())
            .filter_map(|arm| Some(format!("{} ({})", self.space().arms[arm].id, self.skip_cause(arm)?)))
            .collect();
        if !skipped.is_empty() {
            self.warnings.push(format!("skipped: {}", crate::support::text::list(&skipped)));
        }
        self.warnings.iter().for_each(|warning| observer.warn(warning));
    }

    pub(crate) fn space(&self) -> &Space {
        &self.arms.recipe().space
    }

    pub(crate) fn models(&self) -> Option<&ModelArms> {
        self.arms.models()
    }

    /// Why the arm cannot run on this data, if it cannot.
    pub(crate) fn skip_cause(&self, arm: usize) -> Option<String> {
        self.arms.model(arm).and_then(|(models, recipe)| models.accepts(recipe).err()).map(|cause| cause.to_string())
    }

    /// The arms that can run, with families interleaved.
    pub(crate) fn entrants(&self) -> Vec<Entrant> {
        let entrant = |index: usize| {
            let arm = &self.space().arms[index];
            Entrant {
                arm: index,
                id: arm.id.clone(),
                max_per_pull: arm.command.as_ref().map(|command| command.max_per_pull.clone()).unwrap_or_default(),
            }
        };
        self.space().interleaved().into_iter().filter(|&arm| self.skip_cause(arm).is_none()).map(entrant).collect()
    }

    /// Where in the space the arms of a recorded table are. The table keeps the space's order.
    pub(crate) fn places_of(&self, recorded: &[String]) -> Vec<usize> {
        let mut arms = self.space().arms.iter().enumerate();
        recorded
            .iter()
            .filter_map(|id| {
                arms.find(|(_, arm)| crate::support::text::cell(&arm.id).trim() == id).map(|(place, _)| place)
            })
            .collect()
    }

    fn metric(&self) -> Option<Metric> {
        self.models().map(|_| self.options.metric)
    }

    pub(crate) fn metric_name(&self) -> &'static str {
        self.metric().map_or("score", Metric::name)
    }

    pub(crate) fn higher_is_better(&self) -> bool {
        self.metric().map_or(self.options.maximize, Metric::higher_is_better)
    }

    pub(crate) fn reward_width(&self) -> Option<f64> {
        self.metric().map(reward_width)
    }

    pub(crate) fn rules(&self, options: SearchOptions) -> Result<Rules, RunError> {
        let entrants = self.entrants();
        if entrants.is_empty() {
            return Err(RunError::NoResult(format!(
                "no arm can run on this data: {}",
                self.skip_cause(0).unwrap_or_default()
            )));
        }
        let (seed, shared_splits) = (self.options.seed, !self.options.independent_splits);
        Ok(Rules {
            options,
            entrants,
            seed,
            shared_splits,
            higher_is_better: self.higher_is_better(),
            reward_width: self.reward_width(),
        })
    }

    pub(crate) fn summary(&self) -> Option<DatasetSummary> {
        let dataset = &self.models()?.dataset;
        let (target, classes) = (dataset.target.clone(), dataset.classes.clone());
        Some(DatasetSummary {
            rows: dataset.rows(),
            features: dataset.columns.len(),
            target,
            classes,
            class_rows: dataset.class_rows(),
            digest: dataset.digest(),
        })
    }

    /// Workers for the pulls: `workers` here, or else those of the cluster once it is ready.
    pub(crate) fn pool(
        &self,
        workers: usize,
        cluster: Option<&str>,
        clock: &Clock,
        budget: Option<f64>,
    ) -> Result<Pool, RunError> {
        let pool = |arms: Arc<dyn Arms>, workers| Pool {
            arms,
            seeds: Seeds { seed: self.options.seed, independent: self.options.independent_splits },
            workers,
            clock: clock.clone(),
        };
        let Some(address) = cluster else {
            self.arms.check_programs()?;
            return Ok(pool(Arc::new(self.arms.clone()), workers));
        };
        let cluster =
            Arc::new(Cluster::connect(address, self.arms.recipe(), budget.map(|budget| STRAGGLER_SHARE * budget))?);
        let connecting = Arc::clone(&cluster);
        let threads = clock.wait_for(budget, move || connecting.wait_until_ready());
        let threads =
            threads.map_err(|why| gave_up(why, "the cluster was ready", budget, 10.0)).and_then(|threads| Ok(threads?));
        Ok(pool(cluster.clone(), threads.inspect_err(|_| cluster.shut_down())?))
    }
}

/// The range of scores, for the strategies that assume one. The paper's authors gave log loss 0 to 3.
pub(crate) fn reward_width(metric: Metric) -> f64 {
    if metric == Metric::LogLoss { 3.0 } else { 1.0 }
}

fn read(name: &str, options: &ReadOptions) -> Result<Dataset, DataError> {
    if let Some(builtin) = Builtin::named(name) {
        return builtin.load();
    }
    match closest(name, Builtin::ALL.iter().map(|builtin| builtin.name)) {
        Some(meant) if !Path::new(name).exists() => {
            Err(DataError::new(name, format!("no such file or built-in dataset; did you mean --dataset {meant}?")))
        }
        _ => read_dataset(Source::open(Path::new(name))?, options),
    }
}

fn download_if_absent(
    builtin: &'static Builtin,
    clock: &mut Clock,
    observer: &mut dyn Observer,
) -> Result<(), RunError> {
    let folder = Builtin::folder();
    if builtin.is_in(&folder) {
        return Ok(());
    }
    observer.note(&format!("Downloading {} into {}, once; this is outside the budget", builtin.name, folder.display()));
    let start = clock.now();
    let downloaded = clock.wait_for(None, move || download::download(builtin, &folder));
    clock.shift(start - clock.now());
    downloaded.map_err(|why| gave_up(why, "the download ended", None, 0.0))?.map_err(RunError::input)
}

fn gave_up(why: GaveUp, awaited: &str, budget: Option<f64>, seconds_needed: f64) -> RunError {
    match why {
        GaveUp::Signal(signal) => RunError::Signal(signal),
        GaveUp::Crashed => {
            RunError::input(format!("an internal fault came before {awaited}; please report the message above"))
        }
        GaveUp::Deadline => too_small(awaited, budget.unwrap_or(0.0), seconds_needed),
    }
}

/// Nothing has been timed to its end, so the suggestion is generous.
pub(super) fn too_small(awaited: &str, budget: f64, seconds_needed: f64) -> RunError {
    let enough = (10.0 * budget).max(seconds_needed + 2.0).ceil();
    RunError::NoResult(format!("the budget ran out before {awaited}; try --budget {enough}s"))
}
