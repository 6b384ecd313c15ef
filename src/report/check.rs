//! The verdict of `tune check`.

use super::text::{WIDTH, clipped, finish, paragraph, table, wrapped};
use super::{machine, markdown, words};
use crate::study::check::{Check, Gap};

const WIDEST_ID: usize = 28;
const UNCHANGED: &str = "The data and the arms are unchanged.";

/// `name` says how a column's name is to be written.
fn findings(check: &Check, name: impl Fn(&str) -> String) -> Vec<String> {
    let describe = |gap: &Gap| {
        let direction = if gap.worse_by > 0.0 { "worse" } else { "better" };
        let allowed = match gap.worse_by.abs() <= check.negligible {
            true => "too little to mean anything".into(),
            false => format!("noise {}, tolerance {}", words::score(gap.noise), check.tolerance),
        };
        format!("{direction} by {} ({allowed})", words::score(gap.worse_by.abs()))
    };
    let missed = check.columns.iter().filter(|column| column.failed);
    let mut findings: Vec<_> = missed
        .map(|column| {
            format!(
                "The column {} mattered to the baseline's model, and is {}.",
                name(&column.column),
                column.change.name()
            )
        })
        .collect();
    findings.push(match check.score.worse_by {
        0.0 => format!("The best {} is unchanged.", check.metric),
        _ => format!("The best {} is {}.", check.metric, describe(&check.score)),
    });
    findings.extend(
        check.suspiciously_perfect.then(|| {
            "That is suspiciously perfect: a column may now give the target away, or rows may be copied.".into()
        }),
    );
    findings.extend(check.breaks_bounds.then(|| "No arm meets the bounds any more.".into()));
    findings.extend(check.old_winner_failed.then(|| "The old winner now fails.".into()));
    findings.extend(check.old_winner.as_ref().map(|gap| {
        let how = if gap.failed { "is now clearly beaten" } else { "lost, but not clearly" };
        format!("The old winner {how}: it is {}.", describe(gap))
    }));
    findings
}

fn outcome(check: &Check) -> &'static str {
    if check.passed { "PASS" } else { "FAIL" }
}

/// The baseline's and today's, with each id written by `name`.
fn winners(check: &Check, name: impl Fn(&str) -> String) -> [[String; 4]; 2] {
    [("baseline", &check.before), ("now", &check.after)].map(|(when, arm)| {
        [when.into(), name(&arm.id), arm.mean.map(words::score).unwrap_or_default(), words::interval(arm)]
    })
}

fn cure(check: &Check, updating: bool) -> Option<String> {
    (!check.passed && !updating).then(|| "If the change is intended, run this again with --update.".into())
}

pub(crate) fn text(check: &Check, updating: bool) -> String {
    let mut lines = vec![outcome(check).to_owned()];
    lines.extend(findings(check, |name| format!("{name:?}")).iter().flat_map(|finding| paragraph(finding)));
    lines.push(String::new());
    let rows = winners(check, |id| clipped(id, WIDEST_ID));
    lines.extend(table(["", "winner", &check.metric, "95% interval"], &[2], rows.into_iter()));
    lines.push(String::new());
    lines.push(if check.changes.is_empty() { UNCHANGED } else { "Changed:" }.into());
    lines.extend(check.changes.iter().flat_map(|change| wrapped(&format!("  {change}"), WIDTH, "    ")));
    lines.extend(cure(check, updating));
    finish(&lines)
}

/// For a pull request, or a job's summary.
pub(crate) fn markdown(check: &Check, updating: bool) -> String {
    let mut lines = vec![format!("### tune check: {}", outcome(check)), String::new()];
    lines.extend(findings(check, markdown::code).iter().map(|finding| format!("- {finding}")));
    lines.push(String::new());
    lines.push(markdown::row(&["", "winner", &check.metric, "95% interval"].map(String::from)));
    lines.push("|---|---|--:|---|".into());
    lines.extend(winners(check, markdown::code).iter().map(|row| markdown::row(row)));
    for (heading, items) in [("Changed:", &check.changes), ("Warnings:", &check.warnings)] {
        if !items.is_empty() {
            lines.extend([String::new(), heading.into(), String::new()]);
            lines.extend(items.iter().map(|item| format!("- {}", markdown::code(item))));
        }
    }
    let closing = check.changes.is_empty().then(|| UNCHANGED.into()).into_iter().chain(cure(check, updating));
    lines.extend(closing.flat_map(|sentence| [String::new(), sentence]));
    finish(&lines)
}

pub(crate) fn csv(check: &Check) -> String {
    let Check { passed, before, after, score, .. } = check;
    let row = [
        passed.to_string(),
        before.id.clone(),
        machine::cell(before.mean),
        after.id.clone(),
        machine::cell(after.mean),
        score.worse_by.to_string(),
        score.noise.to_string(),
        check.changes.join("; "),
    ];
    machine::csv(
        ["passed", "old_winner", "old_mean", "new_winner", "new_mean", "worse_by", "noise", "changes"],
        [row].into_iter(),
    )
}
