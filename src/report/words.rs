//! The sentences and number formats that the text and HTML reports share.

use crate::space::plain;
use crate::store::result::{ArmResult, RunResult, Status, StopReason};
use crate::support::text::list;

/// A score, to a precision that suits its size.
pub(super) fn score(value: f64) -> String {
    match value.abs() {
        0.0 => "0.0000".into(),
        0.001..1000.0 => format!("{value:.4}"),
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

pub(super) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(super) fn status(arm: &ArmResult) -> String {
    let status = match (arm.status, arm.left_in_phase) {
        (Status::Eliminated, Some(phase)) => format!("left in phase {phase}"),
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

/// `log-loss 0.5533 (95% interval 0.5501 to 0.5566) over 812 pulls`
pub(super) fn winning_score(result: &RunResult) -> String {
    let best = &result.best;
    let spread = best.ci95.map(|_| format!(" (95% interval {})", interval(best))).unwrap_or_default();
    let pulls = match result.open.as_ref().map(|open| open.fresh_pulls) {
        Some(fresh @ 1..) => count(fresh, "fresh pull"),
        _ => count(best.pulls, "pull"),
    };
    format!("{} {}{spread} over {pulls}", result.metric, best.mean.map(score).unwrap_or_default())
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

/// How sure the choice is.
pub(super) fn verdict(result: &RunResult) -> String {
    if let Some(growth) = &result.growth
        && let Some(last @ [winner, second, ..]) = growth.rounds.last().map(Vec::as_slice)
    {
        return format!(
            "That is on the search's sample. It was chosen on more rows: from {} it scored {} on {} others, where the next \
             best scored {}. {}",
            winner.rows,
            score(winner.score),
            growth.test_rows,
            score(second.score),
            standing(result, "the other arms of that round", &format!(" of the {} in that round", last.len()))
        );
    }
    let Some(open) = &result.open else {
        return standing(result, "every other arm that has a score", "");
    };
    let tried = count(result.arms.iter().filter(|arm| arm.pulls > 0).count() as u64, "arm");
    let beyond = if open.has_untried { "; an untried one may be better" } else { "" };
    let scope = format!("The verdict concerns the {tried} tried{beyond}.");
    if open.is_exact {
        format!("{} {scope}", standing(result, "every other arm tried", " of those tried"))
    } else if result.verdict.probability.is_some() || !result.verdict.indistinguishable.is_empty() {
        format!("{} {scope}", standing(result, "the other finalists", &format!(" of the {} finalists", open.finalists)))
    } else {
        format!("It is the most promising of the {tried} tried, but there was no final to say how sure that is.")
    }
}

/// How the winner stands against its `rivals`; `among` says of which arms it may be the best.
fn standing(result: &RunResult, rivals: &str, among: &str) -> String {
    let verdict = &result.verdict;
    let was_ahead =
        |arm: &&ArmResult| result.open.is_none() && arm.status == Status::Failed && result.is_ahead_of_the_winner(arm);
    let retired: Vec<_> = result.arms.iter().filter(was_ahead).map(|arm| arm.id.clone()).collect();
    let is_close = |id: &&String| !verdict.tied.contains(id) && !retired.contains(id);
    let close: Vec<_> = verdict.indistinguishable.iter().filter(is_close).cloned().collect();
    // Proposed arms have long names.
    let list = |ids: &[String]| if result.open.is_some() { count(ids.len() as u64, "other arm") } else { list(ids) };
    let mut sentences = Vec::new();
    if !retired.is_empty() {
        let retired = list(&retired);
        sentences.push(format!(
            "It is only the best of the arms left: {retired} had a better mean, but was retired for failing."
        ));
    }
    if !verdict.tied.is_empty() {
        sentences.push(format!("A tie: {} scored exactly the same.", list(&verdict.tied)));
    }
    if !close.is_empty() {
        sentences.push(format!("Too close to call: {} cannot be told from the winner.", list(&close)));
    }
    let scored = result.arms.iter().filter(|arm| arm.score().is_some()).count();
    if scored == 1 && retired.is_empty() {
        return "No other arm has a score to compare it with.".into();
    }
    if sentences.is_empty() {
        sentences.push(format!("It is clearly ahead of {rivals}."));
    }
    if let Some(probability) = verdict.probability.filter(|_| retired.is_empty()) {
        let margin = if verdict.within > 0.0 { format!(", or within {} of it", verdict.within) } else { String::new() };
        let percent = if probability > 0.995 { "over 99%".into() } else { format!("{:.0}%", 100.0 * probability) };
        sentences.push(format!("Probability that it is the best{among}{margin}: {percent}."));
    }
    sentences.join(" ")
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
    let guessed = options.metric.unwrap_or_default().guessed();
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
        "A blend of {} scores {} where the winner scores {}, over {}, on rows that its weights were not chosen on.",
        count(ensemble.members.len() as u64, "arm"),
        score(ensemble.score),
        score(ensemble.winner_score),
        count(ensemble.splits as u64, "split")
    );
    let members = ensemble.members.iter().map(|member| format!("{:3.0}% {}", 100.0 * member.weight, member.id));
    Some((summary, members.collect()))
}

/// What was used, and why the search ended.
pub(super) fn spending(result: &RunResult) -> String {
    let (used, search) = (&result.used, &result.options.search);
    let of =
        |resource: &str| search.limits.get(resource).map(|limit| format!(" of {}", amount(*limit))).unwrap_or_default();
    let budget = search.budget.map(|budget| format!(" of {}", amount(budget))).unwrap_or_default();
    let mut parts = vec![format!("{:.1}{budget} s", used.seconds), format!("{}{} pulls", used.pulls, of("pulls"))];
    if search.limits.contains_key("cpu") {
        parts.push(format!("{:.1}{} CPU s", used.cpu, of("cpu")));
    }
    parts.extend(used.reported.iter().map(|(name, total)| format!("{}{} {name}", amount(*total), of(name))));
    let reason = match result.stop {
        StopReason::Budget => "the time ran out".into(),
        StopReason::Limit => format!("the limit on {} was reached", result.stopped_by.as_deref().unwrap_or_default()),
        StopReason::Confidence => "the confidence asked for was reached".into(),
        StopReason::Interrupted => "it was interrupted".into(),
        StopReason::ClusterLost => "the cluster was lost".into(),
        StopReason::Deterministic => "the scores do not vary".into(),
        StopReason::Outage => "every pull kept failing".into(),
        StopReason::NothingLeft => "more pulls could change nothing".into(),
    };
    let tried = result.arms.iter().filter(|arm| arm.pulls > 0 || arm.status == Status::Failed).count();
    let search = match &result.open {
        None => format!("{} tried {tried} of {} arms", result.strategy, result.arms.len()),
        Some(open) if open.finalists > 1 => {
            format!("The search tried {tried} arms, had {} settle {}", result.strategy, open.finalists)
        }
        Some(_) => format!("The search tried {}", count(tried as u64, "arm")),
    };
    format!("{search}, used {}, and stopped because {reason}.", parts.join(", "))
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
        _ if result.growth.is_some() => {
            "Some arms show a better mean than the winner: the means are from the search's sample."
        }
        None => "An arm below the winner shows a better mean from fewer pulls: it lost when they were compared.",
        Some(_) => {
            "Some arms show a better mean than the winner: theirs are from other splits, and hold the luck that got them there."
        }
    };
    result.arms.iter().any(|arm| arm.score().is_some() && result.is_ahead_of_the_winner(arm)).then_some(note)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_digits_at_any_scale() {
        assert_eq!([0.55331, -1234.56, 2.5e-7, 0.0].map(score), ["0.5533", "-1234.6", "2.500e-7", "0.0000"]);
        assert_eq!([0.1 + 0.2, 2e6, 1_234_567.0].map(amount), ["0.3", "2000000", "1234567"]);
    }
}
