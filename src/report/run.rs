//! A search's result for a person at a terminal: what was found and what to do next, and then the evidence.

use std::path::Path;

use super::text::{WIDTH, clipped, finish, paragraph, table, wrapped};
use super::{goals, leaderboard, verdict, words};
use crate::store::folder::REPORT_FILE;
use crate::store::result::{Importance, RunResult};
use crate::support::text::shell_path;

const TOP_COLUMNS: usize = 5;
const WIDEST_COLUMN_NAME: usize = 36;

/// `folder` is where the run was saved.
pub(crate) fn text(result: &RunResult, folder: Option<&Path>, shows_all: bool) -> String {
    let mut lines = wrapped(&format!("{}: {}", goals::title(result), result.best.id), WIDTH, "      ");
    let score = [Some(words::winning_score(result)), words::perspective(result), goals::numbers_of_the_winner(result)];
    lines.extend(paragraph(&Vec::from_iter(score.into_iter().flatten()).join(" ")));
    if let Some((summary, members)) = words::blend(result) {
        lines.extend(paragraph(&summary));
        lines.extend(members.iter().flat_map(|member| wrapped(&format!("  {member}"), WIDTH, "       ")));
    }
    lines.extend(words::other_metrics(result).iter().flat_map(|sentence| paragraph(sentence)));
    lines.extend(words::model_cost(result).iter().flat_map(|sentence| paragraph(sentence)));
    lines.extend(paragraph(&verdict::in_words(result)));
    lines.extend(next_steps(result, folder));

    for section in [
        goals::front_lines(result, shows_all),
        importance(result, shows_all),
        leaderboard::lines(result, shows_all),
        footer(result),
    ] {
        if !section.is_empty() {
            lines.push(String::new());
            lines.extend(section);
        }
    }
    finish(&lines)
}

/// A command has a line to itself, so that it can be pasted.
pub(crate) fn next_steps(result: &RunResult, folder: Option<&Path>) -> Vec<String> {
    let Some(folder) = folder else {
        let to_keep = if result.best.engine.is_some() { "the model and a report" } else { "a report" };
        return vec![format!("Next: add --out DIR to keep {to_keep}.")];
    };
    let report = shell_path(&folder.join(REPORT_FILE));
    match result.model_rows {
        Some(_) => {
            vec![format!("Next: open {report}, or predict with"), format!("  tune predict {} FILE", shell_path(folder))]
        }
        None => vec![format!("Next: open {report}")],
    }
}

fn importance(result: &RunResult, shows_all: bool) -> Vec<String> {
    let Some(columns) = &result.importance else {
        return words::lack_of_importance(result).map(paragraph).unwrap_or_default();
    };
    let shown = &columns[..if shows_all { columns.len() } else { TOP_COLUMNS.min(columns.len()) }];
    let row = |column: &Importance| {
        let remark = if column.is_clear() { "" } else { "may be chance" };
        let amount = words::with_limits(column.loss_increase, Some(column.ci95), words::scale(result));
        [clipped(&column.column, WIDEST_COLUMN_NAME), amount, remark.into()]
    };
    let mut lines = paragraph(&format!("Which columns matter? {}", words::importance_meaning(result)));
    lines.extend(table(["column", "worse by", ""], &[1], shown.iter().map(row)));
    if let hidden @ [_, ..] = &columns[shown.len()..] {
        let clear = hidden.iter().filter(|column| column.is_clear()).count();
        lines.push(format!("... and {} more, of which {clear} clearly matter; --all lists them.", hidden.len()));
    }
    lines
}

fn footer(result: &RunResult) -> Vec<String> {
    let settings = words::settings(result).map(|settings| format!("The winner in full is {settings}."));
    settings.into_iter().chain([words::spending(result)]).flat_map(|sentence| paragraph(&sentence)).collect()
}
