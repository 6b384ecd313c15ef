//! The sentences and number formats that the text and HTML reports share.

use crate::space::plain;
use crate::store::result::{ArmResult, RunResult, Status, StopReason};
use crate::support::text::list;

/// A score, to a precision that suits its size.
pub(super) fn score(value: f64) -> String {
    match value.abs() {
        _ if value.is_nan() => "undefined".into(),
        0.0 => "0.0000".into(),
        0.001..100.0 => format!("{value:.4}"),
        100.0..1000.0 => format!("{value:.2}"),
        1000.0..1e9 => format!("{value:.1}"),
        _ => format!("{value:.3e}"),
    }
}

/// An amount of a resource, without trailing zeros or rounding noise.
pub(super) fn amount(value: f64) -> String {
    format!("{value:.5e}")
        .parse::<f64>()
        .map_or(value, |short| if value < 1e6 { short } else { value.round() })
        .to_string()
}

pub(super) fn interval(arm: &ArmResult) -> String {
    span(arm.ci95)
}

pub(super) fn span(ends: Option<[f64; 2]>) -> String {
    ends.map_or_else(|| "-".into(), |[low, high]| format!("{} to {}", score(low), score(high)))
}

pub(super) fn half_width(ends: Option<[f64; 2]>, scale: f64) -> Option<String> {
    ends.map(|[low, high]| difference((high - low) / 2.0, scale))
}

/// A difference between scores of about this `scale`, without digits that they could not show.
pub(super) fn difference(value: f64, scale: f64) -> String {
    let decimals = match scale.abs().max(value.abs()) {
        0.0 | 0.01..10.0 => 4,
        0.001..0.01 => 5,
        10.0..1000.0 => 2,
        1000.0..1e6 => 0,
        _ => return format!("{value:.1e}"),
    };
    let rounds_to_zero = value.abs() < 0.5 * 0.1_f64.powi(decimals as i32);
    format!("{:.decimals$}", if rounds_to_zero { 0.0 } else { value })
}

/// `0.0036 ±0.0002`
pub(super) fn with_limits(value: f64, ends: Option<[f64; 2]>, scale: f64) -> String {
    let scale = scale.abs().max(value.abs());
    let limits = half_width(ends, scale).map(|half| format!(" ±{half}"));
    format!("{}{}", difference(value, scale), limits.unwrap_or_default())
}

/// The size of the result's scores.
pub(super) fn scale(result: &RunResult) -> f64 {
    result.best.mean.unwrap_or(0.0)
}

pub(super) fn gap(result: &RunResult, arm: &ArmResult) -> String {
    arm.gap.map(|gap| with_limits(gap.worse_by, gap.ci95, scale(result))).unwrap_or_default()
}

pub(super) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(super) fn status(arm: &ArmResult) -> String {
    let status = match (arm.status, arm.left_in_phase) {
        (Status::Eliminated | Status::Finalist, _) if arm.meets_bounds == Some(false) => "not within bounds".into(),
        (Status::Winner, _) if arm.meets_bounds == Some(false) => "nearest".into(),
        (Status::Eliminated, Some(phase)) => format!("left in phase {phase}"),
        (Status::Stopped, _) => format!("stopped at {}", arm.steps.unwrap_or(0)),
        (status, _) => status_name(status),
    };
    match (arm.status, arm.failures) {
        (Status::Failed, 0 | 1) | (Status::Unfinished, _) | (_, 0) => status,
        (Status::Failed, failures) => format!("{status} {failures} times"),
        (_, failures) => format!("{status}, {failures} failed"),
    }
}

pub(super) fn status_name(status: Status) -> String {
    format!("{status:?}").to_lowercase()
}

pub(super) fn direction(result: &RunResult) -> &'static str {
    if result.higher_is_better { "higher is better" } else { "lower is better" }
}

/// `It scores log-loss 0.5533 (95% interval 0.5501 to 0.5566) over 812 splits; lower is better.`
pub(super) fn winning_score(result: &RunResult) -> String {
    let best = &result.best;
    let spread = best.ci95.map(|_| format!(" (95% interval {})", interval(best))).unwrap_or_default();
    let metric = if result.dataset.is_some() { format!("{} ", result.metric) } else { String::new() };
    let fresh = if result.open.as_ref().is_some_and(|open| open.fresh_pulls > 0) { "fresh " } else { "" };
    let tries =
        count(result.winning_pulls(), &format!("{fresh}{}", if result.dataset.is_some() { "split" } else { "run" }));
    format!(
        "It scores {metric}{}{spread} over {tries}; {}.",
        best.mean.map(score).unwrap_or_default(),
        direction(result)
    )
}

/// The winner's model and every parameter, unless its id already gives them.
pub(super) fn settings(result: &RunResult) -> Option<String> {
    let best = &result.best;
    let listed: Vec<_> = best.params.iter().map(|(name, value)| format!("{name}={}", plain(value))).collect();
    listed
        .iter()
        .any(|setting| !best.id.contains(setting))
        .then(|| format!("{} with {}", best.model, listed.join(", ")))
}

/// The other metrics, on the rows that the winner or the blend was tested on.
pub(super) fn other_metrics(result: &RunResult) -> Option<String> {
    let others = result.metrics.as_ref()?.iter().filter(|(name, _)| **name != result.metric);
    let scores: Vec<_> =
        others.filter_map(|(name, value)| Some(format!("{name} {}", score(value.as_f64()?)))).collect();
    let (subject, rows) = (if result.ensemble.is_some() { "the blend" } else { "it" }, result.metrics_rows?);
    Some(format!("On {rows} rows that it did not learn from, {subject} has {}.", scores.join(", ")))
}

pub(super) fn importance_meaning(result: &RunResult) -> String {
    format!(
        "How much worse the winner's {} gets on {} unseen rows when one column is shuffled.",
        result.metric,
        result.importance_rows.unwrap_or(0)
    )
}

/// For a result with no importance, unless it could not have any.
pub(super) fn lack_of_importance(result: &RunResult) -> Option<&'static str> {
    let was_due = !result.columns.is_empty() && result.best.engine.is_some() && result.stop != StopReason::Interrupted;
    was_due.then_some(match result.options.search.budget {
        _ if result.too_few_for_importance => {
            "The test rows, or their groups or times, are too few to tell which columns matter."
        }
        Some(_) => "There was no time to find which columns matter; a larger --budget gives more.",
        None => "Finding which columns matter would take long; a --budget gives it a share of the time.",
    })
}

/// The winner on unseen rows, and what guessing would score.
pub(super) fn perspective(result: &RunResult) -> Option<String> {
    let options = &result.options.problem;
    let which = match (&options.order_by, &options.group_by) {
        (Some(column), _) => format!(", the latest by {column},"),
        (None, Some(column)) => format!(", each of a new {column},"),
        (None, None) => String::new(),
    };
    let subject = if result.ensemble.is_some() { "the blend" } else { "it" };
    let guessed =
        if options.custom_metric.is_some() { "the same" } else { options.metric.unwrap_or_default().guessed() };
    let scores = match &result.holdout {
        Some(holdout) => format!(
            "On {} held-out rows that the search never saw{which} {subject} scores {}; always guessing {guessed} scores {}.",
            holdout.rows,
            score(holdout.score),
            score(holdout.guess)
        ),
        None => format!("Always guessing {guessed} scores {}.", score(result.guess?)),
    };
    Some(if result.beats_guess == Some(false) {
        format!("{scores} The winner does not clearly beat guessing.")
    } else {
        scores
    })
}

/// The blend's score beside the winner's, and then a line for each member.
pub(super) fn blend(result: &RunResult) -> Option<(String, Vec<String>)> {
    let ensemble = result.ensemble.as_ref()?;
    let summary = format!(
        "The model is a blend of {}. It scores {} where the winner alone scores {}, over {}, on rows that its weights were not chosen on.",
        count(ensemble.members.len() as u64, "arm"),
        score(ensemble.score),
        score(ensemble.winner_score),
        count(ensemble.splits as u64, "split")
    );
    let members = ensemble.members.iter().map(|member| format!("{:3.0}% {}", 100.0 * member.weight, member.id));
    Some((summary, members.collect()))
}

/// The saved model's size and time, if they were measured, and whether they miss a bound.
pub(super) fn model_cost(result: &RunResult) -> Option<String> {
    let [size, time] =
        [result.model_mb?, result.predict_us?].map(|number| format!("{number:.2e}").parse().unwrap_or(number));
    let missed = match &result.bounds_missed_by_model()[..] {
        [] => String::new(),
        names => format!(" So the saved model does not meet the bound on {}.", names.join(" or ")),
    };
    Some(format!("The model's file has {size} MB, and it predicts a row in {time} µs on one core.{missed}"))
}

/// What was used, and why the search ended.
pub(super) fn spending(result: &RunResult) -> String {
    let (used, search) = (&result.used, &result.options.search);
    let of =
        |resource: &str| search.limits.get(resource).map(|limit| format!(" of {}", amount(*limit))).unwrap_or_default();
    let budget = search.budget.map(|budget| format!(" of {}", amount(budget))).unwrap_or_default();
    let pulls = match of("pulls") {
        limit if limit.is_empty() => count(used.pulls, "pull"),
        limit => format!("{}{limit} pulls", used.pulls),
    };
    let mut parts = vec![format!("{:.1}{budget} s", used.seconds), pulls];
    if search.limits.contains_key("cpu") {
        parts.push(format!("{:.1}{} CPU s", used.cpu, of("cpu")));
    }
    parts.extend(used.reported.iter().map(|(name, total)| format!("{}{} {name}", amount(*total), of(name))));
    let reason = match result.stop {
        StopReason::Budget => "the time ran out".into(),
        StopReason::Limit => format!("the limit on {} was reached", result.stopped_by.as_deref().unwrap_or_default()),
        StopReason::Confidence => "the confidence asked for was reached".into(),
        StopReason::Interrupted => "it was interrupted".into(),
        StopReason::Requested => "it was asked to".into(),
        StopReason::ClusterLost => "the cluster was lost".into(),
        StopReason::Deterministic => "the scores do not vary".into(),
        StopReason::Outage => "every pull kept failing".into(),
        StopReason::NothingLeft => "more pulls could change nothing".into(),
    };
    let tried = result
        .arms
        .iter()
        .filter(|arm| arm.pulls > 0 || matches!(arm.status, Status::Failed | Status::Stopped))
        .count();
    let search = match &result.open {
        None => format!("{} tried {tried} of {} arms", result.strategy, result.arms.len()),
        Some(open) if open.finalists > 1 => {
            format!("The search tried {tried} arms, had {} settle {}", result.strategy, open.finalists)
        }
        Some(_) => format!("The search tried {}", count(tried as u64, "arm")),
    };
    let saving = result.steps.filter(|steps| steps.stopped_pulls > 0).map(|steps| {
        format!(" Stopping {} early saved {}.", count(steps.stopped_pulls, "pull"), count(steps.saved, "step"))
    });
    format!("{search}, used {}, and stopped because {reason}.{}", parts.join(", "), saving.unwrap_or_default())
}

/// What the intervals and the verdict are about, under the run's split plan.
pub(super) fn interval_meaning(result: &RunResult) -> String {
    if result.dataset.is_none() {
        return "Intervals cover each arm's mean over repeated runs with different seeds.".into();
    }
    let options = &result.options.problem;
    let mut rules = Vec::from_iter(options.group_by.as_ref().map(|column| format!("keep each {column} on one side")));
    rules.extend(options.group_duplicates.then(|| "keep identical rows on one side".to_owned()));
    rules.extend(options.order_by.as_ref().map(|column| format!("test on a later {column} than they train on")));
    let splits = match rules.is_empty() {
        true => "random splits of this dataset".to_owned(),
        false => format!("splits of this dataset that {}", list(&rules)),
    };
    let beyond = match (&options.order_by, &options.group_by) {
        (Some(_), _) => "in times to come",
        (None, Some(_)) => "on groups from elsewhere",
        (None, None) => "on new data",
    };
    if result.growth.is_some() {
        return format!(
            "Intervals cover each arm's mean over {splits}, on the search's sample; the verdict, one fit of each on more rows."
        );
    }
    format!("Intervals and the verdict cover each arm's mean over {splits}, not its score {beyond}.")
}

/// Said when a row below the winner shows a better mean, which looks like a mistake.
pub(super) fn lucky_rival(result: &RunResult) -> Option<&'static str> {
    let note = match result.open {
        _ if result.search_winner.is_some() => return None,
        _ if result.growth.is_some() => {
            "Some arms show a better mean than the winner: the means are from the search's sample."
        }
        None => "An arm below the winner shows a better mean from fewer pulls: it lost when they were compared.",
        Some(_) => {
            "Some arms show a better mean than the winner: theirs are from other splits, and hold the luck that got them there."
        }
    };
    let mut rivals = result.arms.iter().filter(|arm| arm.score().is_some() && arm.meets_bounds != Some(false));
    rivals.any(|arm| result.is_ahead_of_the_winner(arm)).then_some(note)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_digits_at_any_scale() {
        assert_eq!([0.55331, -1234.56, 2.5e-7, 0.0].map(score), ["0.5533", "-1234.6", "2.500e-7", "0.0000"]);
        let differences =
            [(-1e-6, 0.4), (0.0123, 0.4), (1234.5, 2e4), (2e-7, 1e-5)].map(|(value, scale)| difference(value, scale));
        assert_eq!(differences, ["0.0000", "0.0123", "1234", "2.0e-7"]);
        assert_eq!([0.1 + 0.2, 2e6, 1_234_567.0].map(amount), ["0.3", "2000000", "1234567"]);
    }
}
