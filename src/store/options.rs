//! The choices that define a run, as results and journals store them. A new field needs `#[serde(default)]`.

use serde::{Deserialize, Serialize};

use crate::bandit::StrategyKind;
use crate::data::{Builtin, DateOrder, Decimal, Edition, ReadOptions, Roles, Task};
use crate::models::{CustomMetric, Engine, Metric};
use crate::space::resources::{PULLS, Usage};
use crate::space::{FirstGuess, Goals, Space};

/// In seconds, for a table of the user's own or a space of commands.
const USUAL_BUDGET: f64 = 30.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RunOptions {
    #[serde(flatten)]
    pub(crate) problem: ProblemOptions,
    #[serde(flatten)]
    pub(crate) search: SearchOptions,
    /// Where relative paths start, from the root of the project.
    pub(crate) directory: String,
}

/// What the arms are and how they are scored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ProblemOptions {
    /// A built-in dataset's name, a path, or `-`. None for commands, and for a table that came from no file.
    pub(crate) dataset: Option<String>,
    pub(crate) target: Option<String>,
    #[serde(flatten, with = "StoredReading")]
    pub(crate) read: ReadOptions,
    /// A built-in space's name or a path. It is empty if the space was given as values, which `space_blocks` then holds.
    pub(crate) space: String,
    #[serde(default)]
    pub(crate) space_blocks: Option<Vec<serde_json::Value>>,
    /// The families of the space that are kept. Empty keeps all of it.
    #[serde(default)]
    pub(crate) models: Vec<String>,
    pub(crate) engine: Engine,
    /// Both are None until loading the data has settled them.
    pub(crate) metric: Option<Metric>,
    #[serde(default)]
    pub(crate) task: Option<Task>,
    /// The name of a custom metric. `metric` is then its stand-in, and `maximize` its direction.
    #[serde(default)]
    pub(crate) custom_metric: Option<String>,
    /// That metric itself, which only the program that began the run has.
    #[serde(skip)]
    pub(crate) metric_function: Option<CustomMetric>,
    pub(crate) maximize: bool,
    pub(crate) independent_splits: bool,
    pub(crate) test_fraction: f64,
    pub(crate) holdout: Option<f64>,
    pub(crate) seed: u64,
    /// In seconds.
    pub(crate) pull_timeout: Option<f64>,
    #[serde(default)]
    pub(crate) group_by: Option<String>,
    #[serde(default)]
    pub(crate) group_duplicates: bool,
    #[serde(default)]
    pub(crate) order_by: Option<String>,
    #[serde(default)]
    pub(crate) weight: Option<String>,
    #[serde(default)]
    pub(crate) ensemble: bool,
    #[serde(default = "first_edition")]
    pub(crate) edition: Edition,
}

fn first_edition() -> Edition {
    Edition::First
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "ReadOptions", default = "ReadOptions::default")]
struct StoredReading {
    sheet: Option<String>,
    delimiter: Option<char>,
    header: Option<bool>,
    skip_lines: Option<usize>,
    encoding: Option<String>,
    decimal: Option<Decimal>,
    date_order: Option<DateOrder>,
    missing: Vec<String>,
    not_missing: Vec<String>,
    keep_totals: bool,
    keep: Vec<String>,
    drop: Vec<String>,
    categorical: Vec<String>,
    numeric: Vec<String>,
    text: Vec<String>,
}

/// How pulls are shared out, and when they end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SearchOptions {
    pub(crate) strategy: StrategyKind,
    /// Wall-clock seconds for the whole run.
    pub(crate) budget: Option<f64>,
    pub(crate) limits: Usage,
    pub(crate) confidence: Option<f64>,
    pub(crate) within: f64,
    /// The workers that the search plans for. A resumed or repeated run keeps the number, whatever it runs on.
    pub(crate) jobs: usize,
    /// The share of its pulls that a command may fail. None compares it with the other arms.
    #[serde(default)]
    pub(crate) max_failure_rate: Option<f64>,
    /// The steps of a whole pull, if pulls report steps and may be stopped.
    #[serde(default)]
    pub(crate) max_steps: Option<u64>,
    /// What `--start-from` took from an earlier run, which is thus not needed to resume or repeat this one.
    #[serde(default)]
    pub(crate) first_guesses: Vec<FirstGuess>,
    #[serde(flatten)]
    pub(crate) goals: Goals,
}

/// All that a search may spend.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Allowance {
    pub(crate) budget: Option<f64>,
    pub(crate) limits: Usage,
}

impl Allowance {
    /// The shell `command` of a run, with this allowance in place of its own.
    pub(crate) fn put_into(&self, command: &str) -> String {
        let Some(words) = shlex::split(command).filter(|words| !words.is_empty()) else { return command.into() };
        let budget = self.budget.map(|budget| ["--budget".into(), format!("{budget}s")]);
        let limits = self.limits.iter().map(|(name, limit)| ["--limit".into(), format!("{name}={limit}")]);
        let added = budget.into_iter().chain(limits).flatten().collect();
        crate::support::text::edited_command(words.into_iter(), &["--budget", "--limit"], &[], added)
    }

    /// Whether it limits the same things as `other`, each at least as generously, and is not the same.
    pub(crate) fn exceeds(&self, other: &Self) -> bool {
        self != other
            && self.budget.is_some() == other.budget.is_some()
            && self.budget >= other.budget
            && self.limits.keys().eq(other.limits.keys())
            && self.limits.values().zip(other.limits.values()).all(|(ours, theirs)| ours >= theirs)
    }
}

impl Default for ProblemOptions {
    fn default() -> Self {
        Self {
            dataset: None,
            target: None,
            read: ReadOptions::default(),
            space: Space::DEFAULT.into(),
            space_blocks: None,
            models: Vec::new(),
            engine: Engine::default(),
            metric: None,
            task: None,
            custom_metric: None,
            metric_function: None,
            maximize: false,
            independent_splits: false,
            test_fraction: 0.3,
            holdout: None,
            seed: 0,
            pull_timeout: None,
            group_by: None,
            group_duplicates: false,
            order_by: None,
            weight: None,
            ensemble: false,
            edition: Edition::default(),
        }
    }
}

impl ProblemOptions {
    /// The defaults for that dataset.
    pub(crate) fn on(dataset: Option<String>) -> Self {
        let mut options = Self { dataset, ..Self::default() };
        if options.builtin().is_some() {
            options.space = Space::PAPER.into();
        }
        options
    }

    pub(crate) fn roles(&self) -> Roles {
        Roles {
            target: self.builtin().map_or_else(|| self.target.clone(), |builtin| builtin.roles().target),
            task: self.task,
            group_by: self.group_by.clone(),
            group_duplicates: self.group_duplicates,
            order_by: self.order_by.clone(),
            weight: self.weight.clone(),
            edition: self.edition,
        }
    }

    pub(crate) fn builtin(&self) -> Option<&'static Builtin> {
        self.dataset.as_deref().and_then(Builtin::named)
    }
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            strategy: StrategyKind::default(),
            budget: None,
            limits: Usage::new(),
            confidence: None,
            within: 0.0,
            jobs: all_cores(),
            max_failure_rate: None,
            max_steps: None,
            first_guesses: Vec::new(),
            goals: Goals::default(),
        }
    }
}

impl SearchOptions {
    pub(crate) fn allowance(&self) -> Allowance {
        Allowance { budget: self.budget, limits: self.limits.clone() }
    }

    pub(crate) fn allow(&mut self, allowance: Allowance) {
        self.budget = allowance.budget;
        self.limits = allowance.limits;
    }

    /// With no limit but a count, nothing that is measured can steer the search.
    pub(crate) fn is_repeatable(&self) -> bool {
        self.budget.is_none() && self.limits.keys().all(|resource| resource == PULLS)
    }
}

impl RunOptions {
    /// Gives a run that nothing limits the usual budget.
    pub(crate) fn ensure_an_end(&mut self) {
        if self.search.limits.is_empty() {
            self.search.budget.get_or_insert(self.problem.builtin().map_or(USUAL_BUDGET, |builtin| builtin.budget));
        }
    }
}

pub(crate) fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
