//! Bounds and trade-offs in a result: how the winner stands to them, and the front as a table for a terminal.

use super::text::{clipped, paragraph};
use super::{leaderboard, words};
use crate::arms::model::ModelRecipe;
use crate::space::resources::{MODEL_MB, PREDICT_US};
use crate::store::result::{ArmResult, RunResult};

/// A longer front is thinned evenly, unless all arms are asked for.
const SHOWN_ROWS: usize = 12;
const WIDEST_HEADING: usize = 16;

/// What to call the arm that the result names.
pub(super) fn title(result: &RunResult) -> &'static str {
    match result.best.meets_bounds {
        _ if result.search_winner.is_some() => "Chosen",
        Some(false) => "Nearest",
        _ => "Best",
    }
}

/// `Its mean size is 0.92 (at most 1).` None without goals.
pub(super) fn numbers_of_the_winner(result: &RunResult) -> Option<String> {
    let goals = Some(&result.options.search.goals).filter(|goals| !goals.is_empty())?;
    let describe = |name: &str| {
        let ends = ["at least", "at most"].into_iter().zip(goals.range(name)).filter(|(_, end)| end.is_finite());
        let bounds = Vec::from_iter(ends.map(|(side, end)| format!("{side} {}", words::amount(end))));
        let bounds = if bounds.is_empty() { String::new() } else { format!(" ({})", bounds.join(" and ")) };
        format!("{name} is {}{bounds}", number(&result.best, name))
    };
    let is_near = |name: &str| result.best.reported.get(name).is_some_and(|mean| 2.0 * mean > goals.range(name)[1]);
    let is_near_a_bound = is_near(MODEL_MB) || is_near(PREDICT_US);
    let can_thin = || ModelRecipe::new(&result.best.model, &result.best.params).is_ok_and(|recipe| recipe.can_thin());
    let cut = if is_near_a_bound && can_thin() {
        " Trees that would pass the bounds are dropped before it is scored."
    } else {
        ""
    };
    Some(format!("Its mean {}.{cut}", Vec::from_iter(goals.names().into_iter().map(describe)).join(", and its ")))
}

pub(super) fn number(arm: &ArmResult, name: &str) -> String {
    arm.reported.get(name).map_or_else(|| "not reported".into(), |&mean| words::amount(mean))
}

/// What stands in place of the verdict where there was no one best arm to settle.
pub(super) fn verdict(result: &RunResult) -> Option<String> {
    if result.best.meets_bounds == Some(false) {
        return Some("No arm was shown to meet the bounds.".into());
    }
    let name = result.options.search.goals.trade_off.as_ref()?;
    Some(format!("The front of score against {name} has {}.", words::count(result.front.len() as u64, "arm")))
}

pub(super) fn front_meaning(result: &RunResult, name: &str) -> String {
    let is_exact = result.open.as_ref().is_some_and(|open| open.is_exact);
    let luck = " Scores are less the luck of their splits, but are flattered by having been picked.";
    format!("Each arm scores best of those tried with no more {name}.{}", if is_exact { "" } else { luck })
}

pub(super) fn front_lines(result: &RunResult, shows_all: bool) -> Vec<String> {
    let (Some(name), front @ [_, ..]) = (&result.options.search.goals.trade_off, &result.front[..]) else {
        return Vec::new();
    };
    let shown = if shows_all { front.len() } else { front.len().min(SHOWN_ROWS) };
    let places = (0..shown).map(|row| row * (front.len() - 1) / (shown - 1).max(1));
    let row = |place: usize| {
        let arm = &front[place];
        let score = arm.mean.map(words::score).unwrap_or_default();
        (arm, [(place + 1).to_string(), String::new(), number(arm, name), score, arm.pulls.to_string()])
    };
    let heading = clipped(name, WIDEST_HEADING);
    let header = ["#", "arm", &heading, leaderboard::score_heading(result), "pulls"];
    let mut lines = paragraph(&format!("The front. {}", front_meaning(result, name)));
    lines.extend(leaderboard::with_names(header, &[0, 2, 3, 4], places.map(row).collect(), shows_all).0);
    lines.extend(
        (shown < front.len()).then(|| format!("... and {} between these; --all lists them.", front.len() - shown)),
    );
    lines
}
