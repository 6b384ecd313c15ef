//! The result of a search, as `--format json` prints it and `result.json` stores it.
//!
//! Stored results must open in every later version: a new field needs `#[serde(default)]`.

use serde::{Deserialize, Serialize};

use super::charts::{Evaluation, Timeline};
use super::options::RunOptions;
use super::summary::DatasetSummary;
use crate::arms::model::Metrics;
use crate::bandit::StrategyKind;
use crate::data::{ColumnUse, Task};
use crate::models::Engine;
use crate::space::Params;
use crate::space::resources::{MODEL_MB, PREDICT_US, Usage};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RunResult {
    pub(crate) format: u32,
    /// Of the `tune` that wrote it.
    pub(crate) version: String,
    pub(crate) strategy: StrategyKind,
    /// None for a space of commands, and in results of version 0.1.
    #[serde(default)]
    pub(crate) task: Option<Task>,
    /// A metric's name, or `score` for a space of commands.
    pub(crate) metric: String,
    pub(crate) higher_is_better: bool,
    pub(crate) seed: u64,
    pub(crate) stop: StopReason,
    /// The resource that ran out.
    pub(crate) stopped_by: Option<String>,
    pub(crate) dataset: Option<DatasetSummary>,
    /// Empty for commands, and in results of version 0.1.
    #[serde(default)]
    pub(crate) columns: Vec<ColumnUse>,
    pub(crate) best: ArmResult,
    /// The winner as a space of one arm, in TOML.
    #[serde(default)]
    pub(crate) best_space: String,
    /// Only if `best` is an arm that the user asked for: the id of the one that the search had found.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) search_winner: Option<String>,
    pub(crate) verdict: Certainty,
    /// Only if the winner was certain before the end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) settled: Option<Settled>,
    /// Only if arms were proposed during the search.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) open: Option<Survey>,
    /// The score of always guessing the same.
    pub(crate) guess: Option<f64>,
    /// Whether the winner is further ahead of that than luck could make it.
    #[serde(default)]
    pub(crate) beats_guess: Option<bool>,
    pub(crate) holdout: Option<Holdout>,
    #[serde(default)]
    pub(crate) ensemble: Option<Ensemble>,
    /// Every metric of the task, for the winner or the blend on rows that it did not learn from; and how many those are.
    #[serde(default)]
    pub(crate) metrics: Option<Params>,
    #[serde(default)]
    pub(crate) metrics_rows: Option<usize>,
    /// Largest first, and the rows that it is from. None if there was no time.
    #[serde(default)]
    pub(crate) importance: Option<Vec<Importance>>,
    #[serde(default)]
    pub(crate) importance_rows: Option<usize>,
    /// Whether there is no importance because the test rows, or their groups or times, were too few for an interval.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) too_few_for_importance: bool,
    /// Only if the winner was chosen on larger samples than the search's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) growth: Option<Growth>,
    /// Best first.
    pub(crate) arms: Vec<ArmResult>,
    /// Only with a trade-off. The arm with the least of its number is first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) front: Vec<ArmResult>,
    pub(crate) used: Used,
    /// Only if pulls reported steps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) steps: Option<Steps>,
    /// By how much each limit was passed, if any was.
    pub(crate) overshoot: Usage,
    pub(crate) warnings: Vec<String>,
    pub(crate) options: RunOptions,
    /// A shell command that makes this run again.
    pub(crate) command: String,
    /// The rows of the search's sample, if it used one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) search_rows: Option<usize>,
    /// The rows that the saved model learned from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) model_rows: Option<usize>,
    /// The fits that it averages.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) model_fits: Option<usize>,
    /// Its size and its time to predict, as they were measured. Only if a bound or a trade-off names either.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) model_mb: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) predict_us: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) timeline: Option<Timeline>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) evaluation: Option<Evaluation>,
}

/// Why a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StopReason {
    /// The time ran out.
    Budget,
    /// Another resource ran out.
    Limit,
    /// The winner was known with the confidence asked for.
    Confidence,
    /// It was cancelled.
    Interrupted,
    /// The cluster went away.
    ClusterLost,
    /// At most one arm was left to choose, or the arms left use nothing that is limited.
    NothingLeft,
    /// The scores do not vary, as the space said or as repeats showed, so more pulls would tell nothing.
    Deterministic,
    /// Every pull failed for ten minutes, in a run with no budget to end it.
    Outage,
    /// The caller asked for the search to end, and for what follows it to go on.
    Requested,
}

/// How one arm did.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ArmResult {
    /// Unique in its space, such as `knn(k=15)`.
    pub id: String,
    /// The model's name, or the command's.
    pub model: String,
    /// Its hyperparameters, as the space gave them.
    pub params: Params,
    /// Whose code fitted it. None for a command.
    #[serde(default)]
    pub engine: Option<Engine>,
    /// Its mean score, in the metric's own units. For the winner of an open search, over fresh pulls only.
    pub mean: Option<f64>,
    /// A 95% interval for that mean, from two pulls on.
    pub ci95: Option<[f64; 2]>,
    /// The pulls that gave a score.
    pub pulls: u64,
    /// The pulls that failed.
    #[serde(default)]
    pub failures: u64,
    /// What its pulls took in all.
    pub seconds: f64,
    /// How far it got.
    pub status: Status,
    /// The phase, from 1, at whose end it was dropped.
    pub left_in_phase: Option<usize>,
    /// Why it failed or was skipped.
    pub cause: Option<String>,
    /// What a command last printed beside its score, other than amounts used.
    #[serde(default, skip_serializing_if = "Params::is_empty")]
    pub notes: Params,
    /// The mean of each number that its pulls reported with a score.
    #[serde(default, skip_serializing_if = "Usage::is_empty")]
    pub reported: Usage,
    /// Whether its pulls show that it meets the bounds, allowing for noise. None if there are no bounds, or it has no score.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub meets_bounds: Option<bool>,
    /// For an arm that was stopped early, the last step that it reached.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steps: Option<u64>,
    /// The steps of its first whole pull, or else of its latest, each with its score if that was finite.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curve: Vec<(u64, Option<f64>)>,
    /// In an open search, its place among the survey's blocks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) block: Option<usize>,
    /// In an open search, the mean of all its pulls less the effects of their splits, which compares with other arms'.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) level: Option<f64>,
    /// None for the winner, and for an arm that shares no split with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) gap: Option<SharedGap>,
}

/// What stopping pulls early came to.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Steps {
    /// Those of a whole pull.
    pub(crate) max: u64,
    pub(crate) stopped_pulls: u64,
    /// Those that the stopped pulls would otherwise have taken.
    pub(crate) saved: u64,
}

/// An arm beside the winner, on the splits that both have had.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SharedGap {
    /// Positive is worse, whichever way the metric runs.
    pub(crate) worse_by: f64,
    pub(crate) ci95: Option<[f64; 2]>,
    pub(crate) splits: u64,
}

/// When a search with `--confidence` of [`Self::CONFIDENCE`] could have stopped, with the same winner.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settled {
    pub(crate) seconds: f64,
    pub(crate) pulls: u64,
}

impl Settled {
    pub(crate) const CONFIDENCE: f64 = 0.95;
}

/// How much a column of the table matters to the winner.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Importance {
    /// Its name.
    pub column: String,
    /// How much worse the score on unseen rows gets when the column is shuffled, in the metric's units.
    pub loss_increase: f64,
    /// With 95% confidence, the intervals of all columns hold at once.
    pub ci95: [f64; 2],
}

/// How far an arm got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The arm that the search recommends.
    Winner,
    /// Still in the running at the end.
    Finalist,
    /// Dropped by the strategy.
    Eliminated,
    /// It was stopped early, and so has no score.
    Stopped,
    /// Its first pull was still under way at the end.
    Unfinished,
    /// The resources ran out before its turn.
    Untried,
    /// It cannot run on this data.
    Skipped,
    /// It was retired for failing, or gave nothing but errors.
    Failed,
}

/// How sure the choice of the winner is.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Certainty {
    /// That the winner is the best arm, or within `within` of it.
    pub probability: Option<f64>,
    /// How close to the best counts as the best.
    pub within: f64,
    /// The arms that cannot be told from the winner, best first.
    pub indistinguishable: Vec<String>,
    /// Those among them that scored exactly as it did.
    pub tied: Vec<String>,
}

/// The blend that is saved in place of the winner.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ensemble {
    /// Heaviest first.
    pub members: Vec<EnsembleMember>,
    /// Its mean score over some of the search's splits, each row predicted with weights that were chosen without it.
    #[serde(deserialize_with = "nan_if_null")]
    pub score: f64,
    /// The winner's mean score over the same splits, found in the same way.
    #[serde(deserialize_with = "nan_if_null")]
    pub winner_score: f64,
    /// How many splits those are.
    pub splits: usize,
}

/// One arm's part in a blend.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EnsembleMember {
    /// The arm's id.
    pub id: String,
    /// The weights sum to 1.
    pub weight: f64,
    /// The fits of it that the saved model averages.
    pub fits: usize,
}

/// The rounds on larger samples that followed the search.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Growth {
    /// Every fit was scored on the same ones.
    pub(crate) test_rows: usize,
    /// Each is in order, best first.
    pub(crate) rounds: Vec<Vec<GrowthFit>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct GrowthFit {
    pub(crate) id: String,
    /// Those it learned from.
    pub(crate) rows: usize,
    pub(crate) score: f64,
    pub(crate) seconds: f64,
}

/// The winner, or the blend if there is one, on rows that the search never saw.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Holdout {
    /// How many rows were held out.
    pub rows: usize,
    /// The winner's score on them.
    #[serde(deserialize_with = "nan_if_null")]
    pub score: f64,
    /// The score of guessing on them. Either is NaN if a custom metric gave none.
    #[serde(deserialize_with = "nan_if_null")]
    pub guess: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Used {
    /// Wall-clock.
    pub(crate) seconds: f64,
    pub(crate) pulls: u64,
    /// CPU seconds inside pulls.
    pub(crate) cpu: f64,
    #[serde(flatten)]
    pub(crate) reported: Usage,
}

/// How an open search was settled, and what it learned of its blocks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Survey {
    /// Whether scores were taken not to vary, so that no final was needed.
    pub(crate) is_exact: bool,
    /// Whether the space has arms that were never proposed.
    pub(crate) has_untried: bool,
    pub(crate) finalists: usize,
    /// The pulls behind the winner's mean, none of which helped to make it a finalist. If 0, the mean is of all its pulls.
    pub(crate) fresh_pulls: u64,
    pub(crate) blocks: Vec<BlockSurvey>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BlockSurvey {
    pub(crate) name: String,
    /// Those that have more than one value.
    pub(crate) parameters: Vec<ParameterSurvey>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ParameterSurvey {
    pub(crate) name: String,
    /// Its share in how the predicted score varies around the block's best arms. None if too few were tried.
    pub(crate) importance: Option<f64>,
}

impl Importance {
    /// Whether its interval lies above 0.
    pub fn is_clear(&self) -> bool {
        self.ci95[0] > 0.0
    }
}

/// A score that a custom metric did not give is NaN, which JSON writes as null.
fn nan_if_null<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

/// As JSON has them.
pub(crate) fn by_name(metrics: &Metrics) -> Params {
    metrics.iter().map(|&(metric, score)| (metric.name().into(), score.into())).collect()
}

impl ArmResult {
    /// The mean of an arm that has one and was not retired.
    pub(crate) fn score(&self) -> Option<f64> {
        self.mean.filter(|_| self.status != Status::Failed)
    }
}

impl RunResult {
    /// False if there are bounds, and the arm that it names was not shown to meet them or the saved model does not.
    pub(crate) fn meets_bounds(&self) -> bool {
        self.best.meets_bounds != Some(false) && self.bounds_missed_by_model().is_empty()
    }

    /// The names of the saved model's numbers that are out of their bounds.
    pub(crate) fn bounds_missed_by_model(&self) -> Vec<&'static str> {
        let is_missed = |name, number: f64| {
            let [least, most] = self.options.search.goals.range(name);
            number < least || number > most
        };
        let numbers = [(MODEL_MB, self.model_mb), (PREDICT_US, self.predict_us)].into_iter();
        numbers.filter(|&(name, number)| number.is_some_and(|number| is_missed(name, number))).map(|it| it.0).collect()
    }

    /// How far the winner's score is from that of guessing, where both are known.
    pub(crate) fn lead_over_guess(&self) -> Option<f64> {
        Some((self.best.mean? - self.guess?).abs())
    }

    /// The pulls behind the winner's mean.
    pub(crate) fn winning_pulls(&self) -> u64 {
        self.open.as_ref().map(|open| open.fresh_pulls).filter(|&fresh| fresh > 0).unwrap_or(self.best.pulls)
    }

    pub(crate) fn is_ahead_of_the_winner(&self, arm: &ArmResult) -> bool {
        arm.mean
            .zip(self.best.mean)
            .is_some_and(|(mean, best)| if self.higher_is_better { mean > best } else { mean < best })
    }

    pub(crate) fn arm(&self, id: &str) -> Option<&ArmResult> {
        self.arms.iter().find(|arm| arm.id == id)
    }
}
