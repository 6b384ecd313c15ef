//! The flags that say what the arms are and where they run.

use std::time::Duration;

use super::failure::Failure;
use super::flags::{jobs_or_all_cores, parse_duration, parse_fraction, parse_jobs};
use super::input::{ColumnArgs, SpellingArgs, read_options};
use crate::data::{ReadOptions, Task};
use crate::models::{Engine, Metric};
use crate::search::{Clock, Search};
use crate::space::Space;
use crate::store::checkout::Checkout;
use crate::store::options::{ProblemOptions, RunOptions};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Arms")]
pub(super) struct ProblemArgs {
    /// Your table: CSV, Parquet or a workbook. The same as --dataset
    #[arg(conflicts_with = "dataset", help_heading = "Arguments")]
    file: Option<String>,
    /// A built-in dataset (see `tune datasets`), a file, or - for standard input
    #[arg(long, alias = "data", value_name = "NAME|FILE")]
    dataset: Option<String>,
    /// The column to predict: a name, or a position from 1
    #[arg(long, value_name = "COLUMN")]
    target: Option<String>,
    /// Whether the target is classes or numbers [default: numbers if it looks continuous]
    #[arg(long)]
    task: Option<Task>,
    /// The arms [default: paper for a built-in dataset, else default; compact for record and compare]
    #[arg(long, value_name = "paper|compact|default|FILE")]
    space: Option<String>,
    /// Keep only these families of the space, such as gbdt,logistic
    #[arg(long, value_name = "FAMILY,...", value_delimiter = ',')]
    models: Vec<String>,
    /// Whose code fits the models [default: fast]
    #[arg(long)]
    engine: Option<Engine>,
    /// How models are scored [default: log-loss for classes, rmse for numbers]
    #[arg(long)]
    pub(super) metric: Option<Metric>,
    /// A command's score is better when higher
    #[arg(long)]
    pub(super) maximize: bool,
    /// Give every pull its own split, as the paper does, instead of sharing splits among arms
    #[arg(long)]
    pub(super) independent_splits: bool,
    /// The share of rows that each pull tests on [default: 0.3]
    #[arg(long, value_name = "SHARE", value_parser = parse_fraction)]
    test_fraction: Option<f64>,
    /// Decides every split and every tie [default: 0]
    #[arg(long)]
    pub(super) seed: Option<u64>,
    /// Fail a pull that takes longer
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pull_timeout: Option<Duration>,
    #[command(flatten)]
    rows: RowArgs,
    #[command(flatten)]
    spelling: SpellingArgs,
    #[command(flatten)]
    columns: ColumnArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Rows that belong together, follow in time, or count for more")]
struct RowArgs {
    /// Keep rows with the same value here, such as one patient's, on one side of every split
    #[arg(long, value_name = "COLUMN")]
    group_by: Option<String>,
    /// Keep rows with identical features on one side of every split
    #[arg(long)]
    group_duplicates: bool,
    /// Always test on rows that are later, by this column, than the training rows
    #[arg(long, value_name = "COLUMN")]
    order_by: Option<String>,
    /// Weigh rows by this column, in fitting and in the metric
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
}

impl ProblemArgs {
    pub(super) fn names_no_arms(&self) -> bool {
        self.file.is_none() && self.dataset.is_none() && self.space.is_none()
    }

    /// For a recording, which needs arms that can be listed.
    pub(super) fn options_to_record(self) -> Result<ProblemOptions, Failure> {
        let is_chosen = self.space.is_some();
        let mut options = self.options(None)?;
        if !is_chosen && options.space == Space::DEFAULT {
            options.space = Space::COMPACT.into();
        }
        Ok(options)
    }

    /// A flag that is left out is taken from `earlier`, or else from its default.
    pub(super) fn options(self, earlier: Option<&ProblemOptions>) -> Result<ProblemOptions, Failure> {
        if self.names_no_arms() && earlier.is_none() {
            return Err(Failure::input(
                "nothing to tune; give a file, --dataset with a built-in name such as madelon, or --space with commands",
            ));
        }
        let checkout = Checkout::here();
        let dataset = self.dataset.or(self.file).map(|path| checkout.portable(&path));
        let usual = earlier.cloned().unwrap_or_else(|| ProblemOptions::on(dataset.clone()));
        let read = read_options(self.spelling, self.columns);
        Ok(ProblemOptions {
            dataset: dataset.or(usual.dataset),
            target: self.target.or(usual.target),
            read: if read == ReadOptions::default() { usual.read } else { read },
            space_blocks: usual.space_blocks.filter(|_| self.space.is_none()),
            space: self.space.map_or(usual.space, |path| checkout.portable(&path)),
            models: if self.models.is_empty() { usual.models } else { self.models },
            engine: self.engine.unwrap_or(usual.engine),
            metric: self.metric.or(usual.metric),
            task: self.task.or(usual.task),
            custom_metric: usual.custom_metric,
            metric_function: None,
            maximize: self.maximize || usual.maximize,
            independent_splits: self.independent_splits || usual.independent_splits,
            test_fraction: self.test_fraction.unwrap_or(usual.test_fraction),
            holdout: usual.holdout,
            seed: self.seed.unwrap_or(usual.seed),
            pull_timeout: self.pull_timeout.map(|timeout| timeout.as_secs_f64()).or(usual.pull_timeout),
            group_by: self.rows.group_by.or(usual.group_by),
            group_duplicates: self.rows.group_duplicates || usual.group_duplicates,
            order_by: self.rows.order_by.or(usual.order_by),
            weight: self.rows.weight.or(usual.weight),
            ensemble: usual.ensemble,
            edition: usual.edition,
        })
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Workers")]
pub(super) struct WorkerArgs {
    /// Pulls at a time [default: every core]
    #[arg(long, short, value_name = "N", value_parser = parse_jobs)]
    jobs: Option<usize>,
    /// Run the pulls on the Dask cluster whose scheduler is at tcp://HOST:PORT
    #[arg(long, value_name = "ADDRESS")]
    pub(super) cluster: Option<String>,
}

impl WorkerArgs {
    pub(super) fn jobs(&self) -> usize {
        jobs_or_all_cores(self.jobs)
    }

    /// This process's search, on these workers. It keeps no model unless it is told to.
    pub(super) fn search<'a>(&self, options: RunOptions, command: String, clock: Clock) -> Search<'a> {
        let search = Search::with_options(options).in_process(clock, command, self.jobs()).refit(false);
        match &self.cluster {
            Some(address) => search.cluster(address),
            None => search,
        }
    }
}
