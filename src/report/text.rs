//! A result for a person at a terminal.

use comfy_table::{CellAlignment, Table};

use super::words;
use crate::store::result::RunResult;
use crate::support::text::printable;

/// Enough for the built-in spaces. Beyond it the winner would scroll out of sight.
const SHOWN_ARMS: usize = 50;
const SHOWN_PROPOSALS: usize = 10;

pub(crate) fn run(result: &RunResult) -> String {
    let mut lines = vec![format!("Best: {}", result.best.id)];
    lines.extend(words::settings(result).into_iter().chain([words::winning_score(result), words::verdict(result)]));
    if let Some((summary, members)) = words::blend(result) {
        lines.push(summary);
        lines.extend(members.iter().map(|member| format!("  {member}")));
    }
    lines.extend(words::perspective(result));
    lines.push(String::new());

    let shown = if result.open.is_some() { SHOWN_PROPOSALS } else { SHOWN_ARMS };
    let rows = result.arms.iter().take(shown).enumerate().map(|(index, arm)| {
        let mean = arm.mean.map_or_else(|| "-".into(), words::score);
        let (rank, pulls, seconds) = ((index + 1).to_string(), arm.pulls.to_string(), format!("{:.2}", arm.seconds));
        [rank, arm.id.clone(), mean, words::interval(arm), pulls, seconds, words::status(arm)]
    });
    lines.extend(table(
        ["#", "arm", &result.metric, "95% interval", "pulls", "seconds", "status"],
        &[0, 2, 4, 5],
        rows,
    ));
    if let Some(hidden @ 1..) = result.arms.len().checked_sub(shown) {
        lines.push(format!("... and {hidden} more; --format csv lists them all."));
    }
    lines.push(String::new());

    lines.push(words::spending(result));
    lines.push(words::interval_meaning(result));
    lines.extend(words::lucky_rival(result).map(String::from));
    finish(&lines)
}

/// Aligned columns without rules; those in `numeric` are set to the right.
pub(crate) fn table<const N: usize>(
    header: [&str; N],
    numeric: &[usize],
    rows: impl Iterator<Item = [String; N]>,
) -> Vec<String> {
    let mut table = Table::new();
    table.load_style(comfy_table::presets::NOTHING).set_header(header);
    table.add_rows(rows.map(|row| row.map(|cell| printable(&cell).into_owned())));
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        if numeric.contains(&index) {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table.lines().map(|line| line.trim_end().to_owned()).collect()
}

/// The lines as one text in which nothing can steer the terminal.
pub(crate) fn finish(lines: &[String]) -> String {
    lines.iter().map(|line| format!("{}\n", printable(line))).collect()
}
