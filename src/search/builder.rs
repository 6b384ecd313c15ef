//! Setting up a search.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::clock::{CancelToken, Clock};
use super::error::SearchError;
use super::found::Found;
use super::progress::Progress;
use super::run::{Request, run};
use crate::bandit::StrategyKind;
use crate::data::{Builtin, DataError, Origin, Table, Task};
use crate::models::{Better, CustomMetric, Engine, Metric};
use crate::store::checkout::Checkout;
use crate::store::options::{ProblemOptions, RunOptions};
use crate::store::validity::Allowed;

/// How long a search waits, after its end, for fits that it cannot stop.
const PATIENCE_WITH_STOCK_FITS: Duration = Duration::from_millis(100);

/// A search for the best model and hyperparameters, or the best of some commands, within a budget.
///
/// ```
/// # use std::time::Duration;
/// # let folder = tempfile::tempdir()?;
/// # std::env::set_current_dir(&folder)?;
/// # let row = |row: u32| format!("{},{},{}\n", row * 7 % 60, row % 9, if row * 7 % 60 + row % 9 < 25 { "Yes" } else { "No" });
/// # std::fs::write("churn.csv", format!("tenure,calls,Churn\n{}", (0..200).map(row).collect::<String>()))?;
/// let table = shrr::Table::open("churn.csv")?;
/// let found = shrr::Search::new(&table, "Churn").budget(Duration::from_secs(10)).seed(1).run()?;
/// println!("{}", found.best().id);
/// let model: Option<&shrr::TrainedModel> = found.model();
/// # assert_eq!(model.unwrap().predict(&table)?.labels().next(), Some("Yes"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Each option is the command's flag of the same name, which is how warnings refer to it.
///
/// A search prints nothing, installs no signal handler or panic hook, and joins its workers before it returns. The one
/// exception is a fit under [`Engine::Linfa`], which cannot be stopped: one that outlasts the search goes on, on its own
/// thread, until it ends.
#[must_use = "a search does nothing until it is run"]
pub struct Search<'a> {
    request: Request,
    cancel: CancelToken,
    on_progress: Box<dyn FnMut(Progress) + Send + 'a>,
    /// Set by the command, whose budget started with the process and whose exit ends the workers.
    process_clock: Option<Clock>,
    already_spent: Duration,
}

impl<'a> Search<'a> {
    /// A search for the model that best predicts the column `target`, given by name or by position from 1.
    pub fn new(table: &Table, target: &str) -> Self {
        let mut problem = ProblemOptions { target: Some(target.into()), ..ProblemOptions::default() };
        match table.origin() {
            Origin::BuiltIn if table.is_last_column(target) => problem = ProblemOptions::on(Some(table.name().into())),
            Origin::BuiltIn => {}
            Origin::Memory(options) => problem.read = (**options).clone(),
            Origin::File(file) => {
                problem.read = file.options.clone();
                problem.dataset = file.path.as_deref().map(|path| match Builtin::named(path) {
                    Some(_) => format!("./{path}"),
                    None => Checkout::here().portable(path),
                });
            }
        }
        let mut search = Self::of(problem);
        search.request.table = Some(table.clone());
        search
    }

    /// A search among the commands in a space's TOML file, which bring their own data.
    pub fn commands(space: impl AsRef<Path>) -> Self {
        Self::of(ProblemOptions::default()).space(space)
    }

    fn of(problem: ProblemOptions) -> Self {
        Self::with_options(RunOptions { problem, directory: Checkout::here().directory(), ..RunOptions::default() })
    }

    /// A search that reads the table which the options name, inside its budget.
    pub(crate) fn with_options(options: RunOptions) -> Self {
        let (request, cancel) = (Request::new(options), CancelToken::new());
        Self { request, cancel, on_progress: Box::new(|_| {}), process_clock: None, already_spent: Duration::ZERO }
    }

    /// Makes this the search of a process that `command` started, with `workers` threads here.
    pub(crate) fn in_process(mut self, clock: Clock, command: String, workers: usize) -> Self {
        self.process_clock = Some(clock);
        self.request.command = command;
        self.request.keeps_history = false;
        self.request.workers = workers;
        self
    }

    /// Wall-clock time for [`run`](Self::run), with the final fit. With neither a budget nor a limit it is 30 s, or the
    /// paper's for a built-in dataset.
    pub fn budget(mut self, budget: Duration) -> Self {
        self.request.options.search.budget = Some(budget.as_secs_f64());
        self
    }

    /// Counts time from before [`run`](Self::run) against the budget, such as that of making the table. Unlike a smaller
    /// budget, it may differ when the run is resumed.
    pub fn already_spent(mut self, time: Duration) -> Self {
        self.already_spent = time;
        self
    }

    /// Limits a further resource: `pulls`, `cpu` in seconds, or any that commands report.
    pub fn limit(mut self, resource: &str, amount: f64) -> Self {
        self.request.options.search.limits.insert(resource.into(), amount);
        self
    }

    /// How pulls are shared out. SH-RR by default.
    pub fn strategy(mut self, strategy: StrategyKind) -> Self {
        self.request.options.search.strategy = strategy;
        self
    }

    /// Stops as soon as the winner is the best arm with this probability, such as 0.95.
    pub fn confidence(mut self, probability: f64) -> Self {
        self.request.options.search.confidence = Some(probability);
        self
    }

    /// Counts an arm whose score is this close to the best as the best.
    pub fn within(mut self, margin: f64) -> Self {
        self.request.options.search.within = margin;
        self
    }

    /// The arms: `paper`, `default`, or the path of a TOML file.
    pub fn space(mut self, space: impl AsRef<Path>) -> Self {
        self.request.options.problem.space = Checkout::here().portable(&space.as_ref().to_string_lossy());
        self.request.options.problem.space_blocks = None;
        self
    }

    /// The arms as values instead of a file. Each is a block of a space, such as `json!({"model": "knn", "k": [5, 15]})`.
    pub fn space_blocks(mut self, blocks: impl IntoIterator<Item = serde_json::Value>) -> Self {
        self.request.options.problem.space = String::new();
        self.request.options.problem.space_blocks = Some(blocks.into_iter().collect());
        self
    }

    /// Keeps only these families of the space, such as `["gbdt", "logistic"]`. With none, all of it is kept.
    pub fn models(mut self, families: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.request.options.problem.models = families.into_iter().map(Into::into).collect();
        self
    }

    /// First tries the best arms of the earlier run in this folder, or in this result file. Its scores are not used, so
    /// its data and its space may have differed. A run that is resumed does not read it again.
    pub fn start_from(mut self, run: impl Into<PathBuf>) -> Self {
        self.request.start_from = Some(run.into());
        self
    }

    /// Whose code fits the models.
    pub fn engine(mut self, engine: Engine) -> Self {
        self.request.options.problem.engine = engine;
        self
    }

    /// Whether the target is classes or numbers. By default it is numbers if it looks continuous.
    pub fn task(mut self, task: Task) -> Self {
        self.request.options.problem.task = Some(task);
        self
    }

    /// How models are scored. By default log loss for classes, and RMSE for numbers.
    pub fn metric(mut self, metric: Metric) -> Self {
        let problem = &mut self.request.options.problem;
        problem.maximize &= problem.custom_metric.take().is_none();
        (problem.metric, problem.metric_function) = (Some(metric), None);
        self
    }

    /// Scores models by a function instead. It decides the winner, a blend's weights and the rule that picks a class.
    pub fn custom_metric(mut self, metric: CustomMetric) -> Self {
        let problem = &mut self.request.options.problem;
        (problem.metric, problem.maximize) = (Some(metric.stand_in), metric.better == Better::Higher);
        problem.task.get_or_insert(metric.stand_in.task());
        (problem.custom_metric, problem.metric_function) = (Some(metric.name().into()), Some(metric));
        self
    }

    /// Whether a command's score is better when higher.
    pub fn maximize(mut self, maximize: bool) -> Self {
        self.request.options.problem.maximize = maximize;
        self
    }

    /// Gives every pull its own split, as the paper does, instead of sharing splits among arms.
    pub fn independent_splits(mut self, independent: bool) -> Self {
        self.request.options.problem.independent_splits = independent;
        self
    }

    /// The share of rows that each pull tests on. 0.3 by default.
    pub fn test_fraction(mut self, share: f64) -> Self {
        self.request.options.problem.test_fraction = share;
        self
    }

    /// Keeps this share of rows from the search, and scores the winner on them.
    pub fn holdout(mut self, share: f64) -> Self {
        self.request.options.problem.holdout = Some(share);
        self
    }

    /// Makes the model a weighted blend of several arms, instead of the winner alone.
    pub fn ensemble(mut self, ensemble: bool) -> Self {
        self.request.options.problem.ensemble = ensemble;
        self
    }

    /// Keeps rows with the same value in this column, such as one patient's, on one side of every split.
    pub fn group_by(mut self, column: &str) -> Self {
        self.request.options.problem.group_by = Some(column.into());
        self
    }

    /// Keeps rows with identical features on one side of every split.
    pub fn group_duplicates(mut self, together: bool) -> Self {
        self.request.options.problem.group_duplicates = together;
        self
    }

    /// Always tests on rows that are later, by this column, than the training rows.
    pub fn order_by(mut self, column: &str) -> Self {
        self.request.options.problem.order_by = Some(column.into());
        self
    }

    /// Weighs rows by this column, in fitting and in the metric. It is no feature.
    pub fn weight(mut self, column: &str) -> Self {
        self.request.options.problem.weight = Some(column.into());
        self
    }

    /// Decides every split and every tie. 0 by default.
    pub fn seed(mut self, seed: u64) -> Self {
        self.request.options.problem.seed = seed;
        self
    }

    /// Fails a pull that takes longer.
    pub fn pull_timeout(mut self, timeout: Duration) -> Self {
        self.request.options.problem.pull_timeout = Some(timeout.as_secs_f64());
        self
    }

    /// Retires a command that clearly fails more often than this share of its pulls; with 0, at its first failure on a
    /// split that another arm passes. By default it must fail far more often than the other arms.
    pub fn max_failure_rate(mut self, share: f64) -> Self {
        self.request.options.search.max_failure_rate = Some(share);
        self
    }

    /// Says that commands print a score at each step, up to this one, and may be stopped early.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.request.options.search.max_steps = Some(steps);
        self
    }

    /// Bounds the winner's mean of a number that pulls report, or of their measured `seconds` or `cpu`. If no arm meets
    /// the bounds, the result names the nearest, and [`Found::meets_bounds`] is false.
    pub fn at_most(mut self, name: &str, most: f64) -> Self {
        self.request.options.search.goals.at_most.insert(name.into(), most);
        self
    }

    /// As [`at_most`](Self::at_most), from below.
    pub fn at_least(mut self, name: &str, least: f64) -> Self {
        self.request.options.search.goals.at_least.insert(name.into(), least);
        self
    }

    /// Searches for the whole [front](Found::front) of score against this number, of which less is better.
    pub fn trade_off(mut self, name: &str) -> Self {
        self.request.options.search.goals.trade_off = Some(name.into());
        self
    }

    /// Runs the pulls on the Dask cluster whose scheduler is at `tcp://HOST:PORT`.
    pub fn cluster(mut self, address: impl Into<String>) -> Self {
        self.request.cluster = Some(address.into());
        self
    }

    /// Saves the model, the result and a journal in this folder. `tune report` makes a page of them.
    pub fn out(mut self, folder: impl Into<PathBuf>) -> Self {
        self.request.out = Some(folder.into());
        self
    }

    /// Continues the run in [`out`](Self::out), if there is one. A larger budget or limit searches on; the other
    /// options must be those of that run.
    pub fn resume(mut self, resume: bool) -> Self {
        self.request.resume = resume;
        self
    }

    /// With [`resume`](Self::resume), makes this arm the winner of a finished run and saves one fit of it as the model,
    /// without searching again. It is an arm's id, such as one from the [front](Found::front), or its row there from 1.
    pub fn save_arm(mut self, arm: &str) -> Self {
        self.request.save_arm = Some(arm.into());
        self
    }

    /// Has a run resumed only if this is the same: a digest or a version of something, such as a custom metric's code.
    pub fn fingerprint(mut self, name: impl Into<String>, digest: impl Into<String>) -> Self {
        self.request.fingerprints.insert(name.into(), digest.into());
        self
    }

    /// Replaces the run in [`out`](Self::out), if there is one and it is not to be resumed.
    pub fn force(mut self, force: bool) -> Self {
        self.request.force = force;
        self
    }

    /// Whether to fit the winner on all rows, which is the default. Without it, all of the time goes to the search.
    pub fn refit(mut self, refit: bool) -> Self {
        self.request.refit = refit;
        self
    }

    /// Pulls at a time. One for each core by default.
    pub fn jobs(mut self, jobs: usize) -> Self {
        self.request.options.search.jobs = jobs;
        self.request.workers = jobs;
        self
    }

    /// Has `callback` told what happens, on the thread that calls [`run`](Self::run). It should return quickly.
    pub fn on_progress(mut self, callback: impl FnMut(Progress) + Send + 'a) -> Self {
        self.on_progress = Box::new(callback);
        self
    }

    /// Lets `token` end the search early.
    pub fn cancel_token(mut self, token: &CancelToken) -> Self {
        self.cancel = token.clone();
        self
    }

    /// Searches until a resource runs out, then fits the winner.
    pub fn run(self) -> Result<Found, SearchError> {
        let Self { mut request, cancel, mut on_progress, process_clock, already_spent } = self;
        Allowed::JOBS.check("jobs", Some(request.workers as f64))?;
        if request.cluster.is_some() && request.options.problem.metric_function.is_some() {
            let cause =
                "a custom metric is a function here, which workers cannot call; use a built-in one, or no cluster";
            return Err(DataError::invalid_option("--cluster", cause).into());
        }
        request.options.ensure_an_end();
        if let Some(clock) = process_clock {
            return run(request, clock, &mut on_progress);
        }
        let mut clock = Clock::start(cancel);
        clock.shift(already_spent.as_secs_f64());
        let patience = (request.options.problem.engine == Engine::Linfa).then_some(PATIENCE_WITH_STOCK_FITS);
        let found = run(request, clock.clone(), &mut on_progress);
        clock.crew.join(patience);
        found
    }
}
