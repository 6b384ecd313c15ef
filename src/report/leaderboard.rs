//! The arms in order, as a table that fits a terminal.

use super::text::{WIDTH, clipped, columns_of, paragraph, table, wrapped};
use super::words;
use crate::store::result::{ArmResult, RunResult};

/// The rows that are shown unless all are asked for. Proposed arms have long names.
const TOP_LISTED: usize = 10;
const TOP_PROPOSED: usize = 5;
const LINES_OF_A_NAME: usize = 2;
const NARROWEST_NAME: usize = 16;
/// The column that takes the width which the others leave.
const NAME: usize = 1;

pub(super) fn lines(result: &RunResult, shows_all: bool) -> Vec<String> {
    let top = if result.open.is_some() { TOP_PROPOSED } else { TOP_LISTED };
    let arms = &result.arms[..if shows_all { result.arms.len() } else { top.min(result.arms.len()) }];
    let has_gaps = arms.iter().any(|arm| arm.gap.is_some());
    let header = ["#", "arm", score_heading(result), if has_gaps { "worse by" } else { "+/-" }, "pulls", "status"];
    let row = |(rank, arm): (usize, &ArmResult)| {
        let mean = arm.mean.map_or_else(|| "-".into(), words::score);
        let spread = if has_gaps {
            words::gap(result, arm)
        } else {
            words::half_width(arm.ci95, words::scale(result)).unwrap_or_default()
        };
        [rank.to_string(), String::new(), mean, spread, arm.pulls.to_string(), words::status(arm)]
    };
    let rows = arms.iter().zip((1..).zip(arms).map(row)).collect();
    let (mut lines, is_any_clipped) = with_names(header, &[0, 2, 4], rows, shows_all);
    if arms.len() < result.arms.len() {
        lines.push(format!("... and {} more; --all lists every arm in full.", result.arms.len() - arms.len()));
    } else if is_any_clipped {
        lines.push("--all gives the names in full.".into());
    }
    lines.push(String::new());
    lines.extend(paragraph(&legend(result, has_gaps)));
    lines
}

pub(super) fn score_heading(result: &RunResult) -> &str {
    if result.metric.len() > "log-loss".len() { "score" } else { &result.metric }
}

/// A table whose column `NAME` is filled in with each arm's id, and whether any of those had to be cut short.
pub(super) fn with_names<const N: usize>(
    header: [&str; N],
    numeric: &[usize],
    nameless: Vec<(&ArmResult, [String; N])>,
    shows_all: bool,
) -> (Vec<String>, bool) {
    let others = table(header, &[], nameless.iter().map(|(_, row)| row.clone()));
    let others_width = others.iter().map(|line| columns_of(line)).max();
    let name_width = (WIDTH + header[NAME].len()).saturating_sub(others_width.unwrap_or(0)).max(NARROWEST_NAME);

    let mut rows = Vec::new();
    let mut is_any_clipped = false;
    for (arm, mut row) in nameless {
        let mut name = name_in_lines(&arm.id, name_width);
        if !shows_all && name.len() > LINES_OF_A_NAME {
            let rest = name.split_off(LINES_OF_A_NAME - 1);
            let rest = Vec::from_iter(rest.iter().map(|line| line.trim_start())).join(" ");
            name.push(clipped(&format!("  {rest}"), name_width));
            is_any_clipped = true;
        }
        for line in name {
            row[NAME] = line;
            rows.push(row.each_mut().map(std::mem::take));
        }
    }
    (table(header, numeric, rows.into_iter()), is_any_clipped)
}

fn name_in_lines(id: &str, width: usize) -> Vec<String> {
    // A line may end after the bracket, if it would otherwise end inside the first parameter.
    let is_start_too_long = id.split(' ').next().is_some_and(|start| columns_of(start) > width);
    wrapped(&if is_start_too_long { id.replacen('(', "( ", 1) } else { id.into() }, width, "  ")
}

fn legend(result: &RunResult, has_gaps: bool) -> String {
    let terms = match result.dataset {
        Some(_) => "An arm is a model with its settings, and a pull scores it on one split of the rows.",
        None => "An arm is a command with its settings, and a pull is one run of it.",
    };
    let gaps = has_gaps.then_some("\"Worse by\" is its gap to the winner on the pulls that both had, with 95% limits.");
    let meaning = words::interval_meaning(result);
    Vec::from_iter([Some(terms), gaps, Some(&meaning), words::lucky_rival(result)].into_iter().flatten()).join(" ")
}
