//! The flags that say what the arms are and where they run.

use std::time::Duration;

use super::Failure;
use super::flags::{jobs_or_all_cores, parse_duration, parse_fraction, parse_jobs};
use super::input::{ColumnArgs, SpellingArgs, read_options};
use crate::arms::space::Space;
use crate::data::{Builtin, ReadOptions};
use crate::experiment::checkout::Checkout;
use crate::experiment::options::ProblemOptions;
use crate::models::{Engine, Metric};

const TEST_FRACTION: f64 = 0.3;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Arms")]
pub(super) struct ProblemArgs {
    /// A built-in dataset (see `tune datasets`), a file, or - for standard input
    #[arg(long, value_name = "NAME|FILE")]
    pub(super) dataset: Option<String>,
    /// The column to predict: a name, or a position from 1
    #[arg(long, value_name = "COLUMN")]
    target: Option<String>,
    /// The arms [default: paper for a built-in dataset, else default]
    #[arg(long, value_name = "paper|default|FILE")]
    pub(super) space: Option<String>,
    /// Whose code fits the models [default: fast]
    #[arg(long)]
    engine: Option<Engine>,
    /// How models are scored [default: log-loss]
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
    spelling: SpellingArgs,
    #[command(flatten)]
    columns: ColumnArgs,
}

impl ProblemArgs {
    /// A flag that is left out is taken from `earlier`, or else from its default.
    pub(super) fn options(self, earlier: Option<&ProblemOptions>) -> Result<ProblemOptions, Failure> {
        if self.dataset.is_none() && self.space.is_none() && earlier.is_none() {
            return Err(Failure::input(
                "nothing to tune; pass --dataset with a file or a built-in name such as madelon, or --space with commands",
            ));
        }
        let checkout = Checkout::here();
        let dataset = self.dataset.map(|path| checkout.portable(&path)).or_else(|| earlier?.dataset.clone());
        let usual_space =
            if dataset.as_deref().and_then(Builtin::named).is_some() { Space::PAPER } else { Space::DEFAULT };
        let mut read = read_options(self.target, self.spelling, self.columns);
        if let Some(earlier) =
            earlier.filter(|_| read == ReadOptions { target: read.target.clone(), ..ReadOptions::default() })
        {
            read = ReadOptions { target: read.target.or(earlier.read.target.clone()), ..earlier.read.clone() };
        }
        Ok(ProblemOptions {
            dataset,
            read,
            space: self
                .space
                .map(|path| checkout.portable(&path))
                .or(earlier.map(|earlier| earlier.space.clone()))
                .unwrap_or(usual_space.into()),
            engine: self.engine.or(earlier.map(|earlier| earlier.engine)).unwrap_or_default(),
            metric: self.metric.or(earlier.map(|earlier| earlier.metric)).unwrap_or(Metric::LogLoss),
            maximize: self.maximize || earlier.is_some_and(|earlier| earlier.maximize),
            independent_splits: self.independent_splits || earlier.is_some_and(|earlier| earlier.independent_splits),
            test_fraction: self.test_fraction.or(earlier.map(|earlier| earlier.test_fraction)).unwrap_or(TEST_FRACTION),
            holdout: earlier.and_then(|earlier| earlier.holdout),
            seed: self.seed.or(earlier.map(|earlier| earlier.seed)).unwrap_or(0),
            pull_timeout: self.pull_timeout.map(|timeout| timeout.as_secs_f64()).or_else(|| earlier?.pull_timeout),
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
}
